"""The weights chosen on dev, and the hypotheses that they give."""

import json

import numpy as np

from mixphone.files import write_text
from mixphone.pipeline import layout
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.pipeline.stored import Tuning, load_tuning
from mixphone.pipeline.testing import references
from mixphone.scoring.confidence import calibrate, rightness
from mixphone.scoring.tuning import choose_weights
from mixphone.search.lattice import Weights, load_lattices
from mixphone.search.words import evidence, path_words


def tune(job: Job, system: str, set: str, score_by: dict[str, str], lm_weight: float) -> None:
    lexicon, lattices = load_lexicon(layout.VOCABULARY), load_lattices(layout.lattices(system, set))
    said = references(lexicon, set)
    chosen, errors = choose_weights(lattices, said, lexicon, score_by, Weights(lm_weight))
    found = {name: path_words(lattice, chosen) for name, lattice in lattices.items()}
    heard = {name: [lexicon.words[one.word] for one in words] for name, words in found.items()}
    right = np.array([one for name in found for one in rightness(said[name], heard[name])], bool)
    calibration = calibrate(evidence([one for words in found.values() for one in words]), right)
    Tuning(chosen, errors, calibration).save(system)


def rescore(job: Job, system: str, set: str) -> None:
    lexicon, tuning = load_lexicon(layout.VOCABULARY), load_tuning(system)
    lattices, lines, confidences = load_lattices(layout.lattices(system, set)), [], {}
    for name in references(lexicon, set):
        words = path_words(lattices[name], tuning.weights) if name in lattices else []
        lines.append(" ".join([name, *(lexicon.label(one.word) for one in words)]) + "\n")
        confidences[name] = tuning.calibration.confidences(words).round(4).tolist()
    write_text(layout.confidences(system, set), json.dumps(confidences))
    write_text(layout.text(system, set), "".join(lines))
