"""Reading and writing what jobs leave in the output folder: systems, features and hypotheses."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mixphone import records
from mixphone.audio.encoder import Encoder
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import Calibration, Hypotheses
from mixphone.decode.recogniser import (
    DecodeInput,
    DecodeInputs,
    PhoneAligner,
    Recogniser,
    Search,
    pack,
    unpack,
)
from mixphone.evaluate.errors import Scored, Tokens, score
from mixphone.files import write_text
from mixphone.gmm.em import PassReport
from mixphone.gmm.training_set import Speech
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lm.ngram import NGramModel
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.multilingual.units import Units
from mixphone.recipe import subsets
from mixphone.recipe.schema import Decode
from mixphone.recipe.steps.context import Built, Diagnostics
from mixphone.workflow import layout
from mixphone.workflow.jobs.data import load_recordings, load_utterances
from mixphone.workflow.jobs.features import load_features, load_front_end
from mixphone.workflow.jobs.language import load_lexicon


def save_system(
    name: str, recogniser: Recogniser, diagnostics: Diagnostics, passes: Sequence[PassReport]
) -> None:
    rows = [
        ("iteration", *PassReport._fields),
        *((n, *row) for n, row in enumerate(passes, start=1)),
    ]
    cells = ((f"{x:.3f}" if isinstance(x, float) else str(x) for x in row) for row in rows)
    write_text(layout.passes(name), "".join("\t".join(row) + "\n" for row in cells))
    records.save(layout.diagnostics(name), diagnostics)
    records.save_arrays(layout.system(name), pack(recogniser))


def load_system(name: str) -> Recogniser:
    return unpack(records.load_arrays(layout.system(name)))


def load_units(name: str) -> Units:
    return records.load(layout.units(name), Units)


def load_built(name: str, lexicon: Lexicon, shares: bool = False) -> Built:
    units = load_units(name) if shares else None
    return Built(name, load_system(name), load_diagnostics(name), lexicon, units)


def load_best() -> str:
    return layout.BEST.read_text(encoding="utf-8").strip()


def load_diagnostics(name: str) -> Diagnostics:
    return records.load(layout.diagnostics(name), Diagnostics)


def load_vocabulary(name: str) -> Lexicon:
    return load_lexicon(layout.vocabulary(load_diagnostics(name).words))


def load_ngrams(name: str) -> NGramModel:
    return NGramModel.load(layout.ngrams(load_diagnostics(name).words))


def load_search(name: str, settings: Decode, threads: int) -> Search:
    options, seconds = DecoderOptions(**settings.model_dump()), load_front_end().frame_seconds
    graph = records.load_arrays(layout.graph(name))
    return Search(load_vocabulary(name), load_ngrams(name), options, seconds, graph, threads)


def load_hypotheses(name: str, path: Path) -> dict[str, Hypotheses]:
    words = load_vocabulary(name), load_front_end().frame_seconds
    return load_system(name).hypotheses.unpack(records.load_arrays(path), *words)


class Tuning(NamedTuple):
    """The weights that dev chose for a system, its errors with them, and its confidences' scale."""

    weights: Weights
    errors: int
    calibration: Calibration

    def save(self, name: str, dev_misfit: float | None) -> None:
        more = {
            "dev_errors": self.errors,
            "calibration": self.calibration,
            "dev_misfit": dev_misfit,
        }
        write_text(layout.weights(name), json.dumps(self.weights._asdict() | more))


def load_tuning(name: str) -> Tuning:
    tuned = json.loads(layout.weights(name).read_bytes())
    weights = Weights(tuned["lm_weight"], tuned["word_penalty"])
    return Tuning(weights, tuned["dev_errors"], Calibration(*tuned["calibration"]))


def load_dev_misfit(name: str) -> float | None:
    misfit: float | None = json.loads(layout.weights(name).read_bytes())["dev_misfit"]
    return misfit


def references(subset: str, out: Path = Path()) -> dict[str, list[Word]]:
    """Return the words of each transcript of a set or subset."""
    tokeniser = Tokeniser(load_lexicon(out / layout.VOCABULARY))
    utterances = load_utterances(subsets.base(subset), out)
    return subsets.select(subset, {u.id: tokeniser(u.text, u.language) for u in utterances})


def load_inputs(
    recogniser: Recogniser, lexicon: Lexicon, subset: str, oracle: bool = False
) -> DecodeInputs:
    """Return the decoder's input for each readable utterance. An `oracle` gets the true phones."""
    features = load_features(base := subsets.base(subset), recogniser.encoder)
    speakers = {utterance.id: utterance.known_speaker for utterance in load_recordings(base)}
    # A whole set is decoded without its transcripts, so that correcting them decodes nothing.
    words = {name: list[Word]() for name in speakers} if subset == base else references(subset)
    truth = {}
    if oracle and isinstance(recogniser, PhoneAligner):
        truth = recogniser.true_phones(transcribed(recogniser.encoder, lexicon, subset))

    def load(name: str) -> DecodeInput:
        active = subsets.active_languages(subset, words[name])
        return DecodeInput(features[name], speakers[name], active, truth.get(name))

    return DecodeInputs(filter(features.spans.__contains__, words), load)


def transcribed(encoder: Encoder | None, lexicon: Lexicon, subset: str) -> Speech:
    features, words = load_features(subsets.base(subset), encoder), references(subset)
    indices = {u: list(map(lexicon.index, words[u])) for u in words if u in features.spans}
    return Speech(features, lexicon, indices)


def load_words(system: str, subset: str) -> dict[str, list[tuple[Word, float]]]:
    """Return each utterance's recognised words, with their confidences."""
    found = json.loads(layout.words(system, subset).read_bytes())
    return {name: [(Word(*word), p) for *word, p in words] for name, words in found.items()}


def score_all(tests: Mapping[str, Sequence[str]], score_by: Mapping[str, str]) -> list[Scored]:
    """Score each system on each of its sets."""
    tokens, of_set = Tokens.of(load_lexicon(layout.VOCABULARY), score_by), cache(references)

    def scored(system: str, subset: str) -> Scored:
        words = {u: [word for word, _ in found] for u, found in load_words(system, subset).items()}
        return score(system, subset, of_set(subset), words, tokens)

    return [scored(system, subset) for system in tests for subset in tests[system]]
