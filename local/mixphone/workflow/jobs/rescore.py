"""The weights chosen on dev, and the best hypotheses under them."""

import json

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import chances_of_fitting, evidence, misfit
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.tuning import calibrate, choose_weights, rightness
from mixphone.files import write_text
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.stored import (
    Tuning,
    load_dev_misfit,
    load_hypotheses,
    load_tuning,
    load_vocabulary,
    references,
)


def tune_weights(
    job: Job, system: str, set: str, score_by: dict[str, str], lm_weight: float
) -> None:
    found, transcripts = load_hypotheses(system, layout.lattices(system, set)), references(set)
    tokens = Tokens(score_by, load_vocabulary(system).orthography)
    chosen, errors = choose_weights(found, transcripts, tokens, Weights(lm_weight))
    words, right = [], []
    for name, hypotheses in found.items():
        words += (best := hypotheses.best(chosen))
        right += rightness(tokens.words(transcripts[name]), tokens.words([w.word for w in best]))
    tuning = Tuning(chosen, errors, calibrate(evidence(words), np.array(right, bool)))
    tuning.save(system, misfit(hypotheses.fit for hypotheses in found.values()))


def best_path(job: Job, system: str, set: str) -> None:
    lexicon, tuning = load_vocabulary(system), load_tuning(system)
    found, lines, rows = load_hypotheses(system, layout.lattices(system, set)), [], {}
    dev_misfit = load_dev_misfit(system) or np.inf
    chances = chances_of_fitting([one.fit for one in found.values()], dev_misfit)
    fitting = dict(zip(found, chances, strict=True))
    for name in references(set):
        best = found[name].best(tuning.weights) if name in found else []
        words = [one.word for one in best]
        labels = (lexicon.label(n) if (n := lexicon.index(w)) else w.spelling for w in words)
        lines.append(" ".join([name, *labels]) + "\n")
        confidences = (
            (tuning.calibration.confidences(best) * fitting.get(name, 1)).round(4).tolist()
        )
        rows[name] = [(*word, one) for word, one in zip(words, confidences, strict=True)]
    write_text(layout.words(system, set), json.dumps(rows))
    write_text(layout.text(system, set), "".join(lines))
