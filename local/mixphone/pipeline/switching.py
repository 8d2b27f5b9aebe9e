"""The table of how well each system finds the guest languages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mixphone.acoustic.training_set import phone_languages
from mixphone.lang.lexicon import Lexicon
from mixphone.pipeline import layout
from mixphone.pipeline.eval_sets import transcribed
from mixphone.pipeline.stored import load_hypotheses, load_tuning
from mixphone.recognition.hypotheses import FrameLanguages
from mixphone.recognition.recogniser import PhoneAligner, Recogniser
from mixphone.scoring.alignment import Scored
from mixphone.scoring.switching import precision_and_recall, switch_errors

COLUMNS = """system set language precision recall detector_precision detector_recall switch_tokens
switch_error_rate"""

Frames = Mapping[str, np.ndarray]  # the language of each frame, by utterance


def switching(
    systems: Iterable[Recogniser], lexicon: Lexicon, scored: Sequence[Scored], guests: Sequence[str]
) -> pd.DataFrame:
    """A frame's true language is by the first of `systems` that can align phones, if any."""
    aligner = next((one for one in systems if isinstance(one, PhoneAligner)), None)
    whole, rows = [one for one in scored if "." not in one.set], []
    truths = {name: _truth(aligner, lexicon, name) for name in {one.set for one in whole}}
    for one in whole:
        searched, detected = _found(one)
        for code in guests:
            n, truth = 1 + lexicon.languages.index(code), truths[one.set]
            frames = (*_agreement(searched, truth, n), *_agreement(detected, truth, n))
            rows.append((one.system, one.set, code, *frames, *switch_errors(one, code)))
    return pd.DataFrame(rows, columns=COLUMNS.split())


def _truth(aligner: Recogniser | None, lexicon: Lexicon, set: str) -> Frames:
    if not isinstance(aligner, PhoneAligner):
        return {}
    phones = aligner.true_phones(transcribed(aligner.encoder, lexicon, set))
    language = phone_languages(lexicon)
    return {name: language[own] for name, own in phones.items()}


def _found(one: Scored) -> Iterator[Frames]:
    """By the search, and then by the language detector."""
    found = load_hypotheses(one.system, layout.lattices(one.system, one.set))
    framed = {name: own for name, own in found.items() if isinstance(own, FrameLanguages)}
    weights = load_tuning(one.system).weights
    yield {name: own.languages(weights) for name, own in framed.items()}
    yield {name: own.detected for name, own in framed.items() if own.detected is not None}


def _agreement(found: Frames, truth: Frames, language: int) -> tuple[float, float]:
    if not (names := [name for name in found if name in truth]):
        return np.nan, np.nan
    masks = (np.concatenate([one[name] for name in names]) == language for one in (found, truth))
    return precision_and_recall(*masks)
