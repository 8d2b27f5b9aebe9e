"""What one job leaves about a system, and others read."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mixphone import records
from mixphone.acoustic.em import Report
from mixphone.features.encoded import load_encoded
from mixphone.features.encoder import Encoder
from mixphone.features.store import Features
from mixphone.files import write_text
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon import Lexicon
from mixphone.lang.ngram import NGramModel
from mixphone.pipeline import layout
from mixphone.pipeline.jobs.features import load_front_end
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.pipeline.recipe import Decode
from mixphone.recognition.hypotheses import Calibration, Hypotheses
from mixphone.recognition.recogniser import Recogniser, Search, pack, unpack
from mixphone.search.lattice import Weights
from mixphone.sharing.units import Units
from mixphone.steps.context import Built
from mixphone.steps.diagnostics import Diagnostics


def save_system(
    name: str, recogniser: Recogniser, diagnostics: Diagnostics, passes: Sequence[Report]
) -> None:
    rows = [("iteration", *Report._fields), *((n, *one) for n, one in enumerate(passes, start=1))]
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
    """What dev chose."""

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


def load_features(set: str, encoder: Encoder | None) -> Features:
    """The MFCCs, or the encoder's features in their rows."""
    features = Features.load(layout.features(set))
    return load_encoded(layout.encoded(set), features.spans) if encoder else features
