"""A hybrid network from an alignment: epochs until dev stops gaining, and then realignment."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mixphone.audio.store import Features
from mixphone.decode.hmm.state_network import StateNetwork
from mixphone.gmm.alignment import align
from mixphone.gmm.em import Report, Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import phone_languages
from mixphone.kernels.gaussians import GIVEN
from mixphone.nn.backpropagation import Course, Learner, Weights, resting
from mixphone.problems import InputError
from mixphone.progress import progress

PATIENCE = 2  # epochs with no gain on dev


class Labels(NamedTuple):
    """Each frame's state and language, for the utterances that have a path."""

    utterances: np.ndarray
    ends: np.ndarray
    frames: np.ndarray
    failed: np.ndarray

    def by_name(self) -> dict[str, np.ndarray]:
        return dict(zip(self.utterances.tolist(), np.split(self.frames, self.ends), strict=False))


class Epoch(NamedTuple):
    learner: Learner
    dev: float  # log P(the true state | frame)
    seconds: float


def train_hybrid(
    trainer: Trainer,
    dev: Trainer,
    model: AcousticModel,
    project: Callable[[np.ndarray], np.ndarray],
    hidden: int,
    dropout: float,
    rounds: list[int],
) -> StateNetwork:
    """For the states of `model`, which aligns `project`ed features. Each of `rounds` is a number
    of epochs; before every round but the first, the network itself realigns the speech."""
    journal, speech, (mean, variance) = trainer.journal, trainer.speech, trainer.spread
    standard = mean.astype("f4"), (variance**-0.5).astype("f4")
    course = Course(model.states, dropout, *standard, trainer.threads)
    weights = course.start(hidden, 1 + len(speech.lexicon.languages)).weights
    hybrid: StateNetwork | None = None

    def epoch(learner: Learner, number: int, epochs: int) -> Epoch:
        start = time.perf_counter()
        learner = course.epoch(learner, speech, known.by_name(), number, epochs)
        fit = course.log_likelihood(learner.weights, dev.speech, held_out.by_name())
        return Epoch(learner, fit, time.perf_counter() - start)

    for epochs in rounds:
        known, held_out = (
            journal.once(Labels, partial(_labels, one, model, project, hybrid))
            for one in (trainer, dev)
        )
        trainer.failed, learner, fits = known.failed.tolist(), resting(weights), list[float]()
        for number in progress(range(epochs), trainer.label, epochs, "epoch"):
            learner, fit, seconds = journal.once(Epoch, partial(epoch, learner, number, epochs))
            counts = (len(known.frames), len(known.failed), 0, 0)
            trainer.reports.append(Report("network", model.states, 0, fit, *counts, seconds))
            fits.append(fit)
            weights = learner.weights if fit == max(fits) else weights
            if number - np.argmax(fits) >= PATIENCE:
                break
        hybrid = _finished(course, weights, known.frames[:, 0])
    assert hybrid
    return hybrid


def _labels(
    trainer: Trainer,
    model: AcousticModel,
    project: Callable[[np.ndarray], np.ndarray],
    hybrid: StateNetwork | None,
) -> Labels:
    speech, language = trainer.speech, phone_languages(trainer.speech.lexicon)
    features: Features = speech.features.mapped(hybrid.score if hybrid else project)
    frames, failed = {}, []
    for block in speech.blocks:
        hmms, settings = speech.hmms(model.tree, block), (trainer.beam, trainer.threads)
        found = align(model, features, hmms, "viterbi", *settings, scorer=GIVEN if hybrid else None)
        failed += found.failed
        for name in found.visits:
            state = found.only([name]).occupancy().state
            frames[name] = np.column_stack([state, language[found.phones(name)]]).astype(np.int32)
    if not frames:
        raise InputError(
            f"{trainer.label}: no utterance could be aligned with its transcript; check that they "
            "belong together, or raise the system's `beam`"
        )
    ends, joined = np.cumsum(list(map(len, frames.values()))), np.concatenate([*frames.values()])
    return Labels(np.array(list(frames)), ends, joined, np.array(failed, str))


def _finished(course: Course, weights: Weights, states: np.ndarray) -> StateNetwork:
    """With the standardisation folded into the first layer."""
    first = weights.hidden[:-1] * course.scale[:, None]
    hidden = np.vstack([first, weights.hidden[-1] - course.mean @ first])
    count = np.bincount(states, minlength=course.states) + 10  # or a rare state would win anywhere
    of_states, of_languages = (one.copy() for one in np.hsplit(weights.output, [course.states]))
    return StateNetwork(hidden, of_states, of_languages, np.log(count / count.sum()).astype("f4"))
