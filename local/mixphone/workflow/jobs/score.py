"""Tables of errors, and the system that has the fewest on dev."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mixphone.decode.hypotheses import FrameLanguages
from mixphone.decode.recogniser import PhoneAligner, Recogniser
from mixphone.evaluate.errors import Scored, Tokens
from mixphone.evaluate.results import (
    ALL,
    EXTRA,
    comparisons,
    extra_figures,
    precision_and_recall,
    results_table,
    switch_errors,
)
from mixphone.files import write_text
from mixphone.formats.tsv import read_tsv, write_tsv
from mixphone.gmm.training_set import phone_languages
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.language import load_lexicon
from mixphone.workflow.stored import (
    load_best,
    load_hypotheses,
    load_system,
    load_tuning,
    load_words,
    references,
    score_all,
    transcribed,
)

# MERGED from switching
# The table of how well each system finds the guest languages.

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


# MERGED from score

Tests = dict[str, list[str]]  # each system's sets


def score(job: Job, tests: Tests, score_by: dict[str, str]) -> None:
    sets = {
        name: references(name) for name in dict.fromkeys(n for own in tests.values() for n in own)
    }
    scored = score_all(tests, score_by)
    results = results_table(scored, {system: load_system(system).parameters for system in tests})
    tokens = Tokens.of(load_lexicon(layout.VOCABULARY), score_by)
    trained = {w.spelling for words in references("train").values() for w in tokens.words(words)}
    more = [
        (system, name, ALL, *extra_figures(sets[name], load_words(system, name), trained, tokens))
        for system, own in tests.items()
        for name in own
    ]
    columns = ["system", "set", "language", *EXTRA]
    write_tsv(layout.RESULTS, results.merge(pd.DataFrame(more, columns=columns), how="left"))


def compare_systems(job: Job, tests: Tests, score_by: dict[str, str], guests: list[str]) -> None:
    scored = score_all(tests, score_by)
    languages = [ALL, *(load_lexicon(layout.VOCABULARY).languages if guests else ())]
    write_tsv(layout.COMPARISONS, pd.concat(comparisons(scored, code) for code in languages))


def score_switching(job: Job, tests: Tests, score_by: dict[str, str], guests: list[str]) -> None:
    systems = map(load_system, [load_best(), *reversed(tests)])
    scored = score_all(tests, score_by) if guests else []
    write_tsv(layout.SWITCHING, switching(systems, load_lexicon(layout.VOCABULARY), scored, guests))


def select_best(job: Job, dev: str, oracles: list[str]) -> None:
    results = read_tsv(layout.RESULTS)
    overall = results[(results["set"] == dev) & (results["language"] == ALL)].set_index("system")
    errors = overall.drop(oracles, errors="ignore")[["sub", "del", "ins"]].sum(axis=1)
    write_text(layout.BEST, f"{errors.idxmin()}\n")
