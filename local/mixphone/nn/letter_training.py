"""The letter network from transcribed speech, or fine-tuned on a little more."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixphone.audio.store import Features
from mixphone.decode.ctc.network import LetterNetwork, shapes
from mixphone.gmm.em import Report, Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.lang.lexicon.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.nn.ctc_training import RATE, CtcCourse, Example, Learner
from mixphone.problems import InputError

SAMPLE = 100_000  # frames, for their mean and variance, and the means of their utterances
DROPOUT = 0.2  # when training goes on from a stored network


class Examples(NamedTuple):
    utterances: list[Example]
    mean: np.ndarray
    scale: np.ndarray
    voices: np.ndarray


def train_letters(
    trainer: Trainer,
    alphabet: Alphabet,
    width: int,
    blocks: int,
    dropout: float,
    epochs: int,
    aligner: AcousticModel | None = None,
) -> LetterNetwork:
    """It also learns the phone of each frame, if there is an `aligner` of the same features."""
    phones, count = _phones(trainer, aligner) if aligner else ({}, 0)
    examples = _examples(trainer, alphabet)
    examples.utterances[:] = [e._replace(phones=phones.get(e.name)) for e in examples.utterances]
    layers = shapes(len(examples.mean), width, blocks, len(alphabet.symbols))
    course = CtcCourse(*examples, layers, dropout, epochs, trainer.threads, phones=count)
    return _run(trainer, course, course.start)


def fine_tune(trainer: Trainer, alphabet: Alphabet, network: LetterNetwork) -> LetterNetwork:
    return _resumed(trainer, _examples(trainer, alphabet), network, epochs=6, rate=RATE / 6)


def self_train(
    trainer: Trainer,
    alphabet: Alphabet,
    network: LetterNetwork,
    features: Features,
    heard: Mapping[str, Sequence[Word]],
    epochs: int,
) -> LetterNetwork:
    """On the trainer's speech, and on further `features` with the words that were `heard` there."""
    own = _examples(trainer, alphabet)
    more = _utterances(alphabet, trainer.speech.lexicon, heard, features)
    both = own._replace(utterances=[*own.utterances, *more])
    return _resumed(trainer, both, network, epochs, RATE)


def least_frames(labels: Sequence[int]) -> int:
    """Of 50 a second. A doubled letter needs a blank between."""
    return max(len(labels) + int((np.diff(labels) == 0).sum()), 1)


def _phones(trainer: Trainer, model: AcousticModel) -> tuple[dict[str, np.ndarray], int]:
    """Of each utterance that aligns, and how many there are. Those that share a unit are one."""
    paths, (units, number) = trainer.paths(model), np.unique(model.unit, return_inverse=True)
    each = (one for block in range(paths.blocks) for one in trainer.labels(paths, block))
    return {name: number[phones].astype(np.int16) for name, _, phones in each}, len(units)


def _utterances(
    alphabet: Alphabet,
    lexicon: Lexicon,
    transcripts: Mapping[str, Sequence[int | Word]],
    features: Features,
) -> list[Example]:
    """Those that are long enough for their letters."""
    labels = {
        name: [label for label in alphabet.sentence(lexicon, words) if label != LACKING]
        for name, words in transcripts.items()
    }
    each = (Example(features, name, own) for name, own in labels.items())
    return [one for one in each if one.frames >= least_frames(one.labels)]


def _examples(trainer: Trainer, alphabet: Alphabet) -> Examples:
    """It notes in `trainer.failed` the utterances that are too short for their letters."""
    speech = trainer.speech
    usable = _utterances(alphabet, speech.lexicon, speech.transcripts, speech.features)
    if not any(one.labels for one in usable):
        advice = "check that they belong together"
        raise InputError(f"{trainer.label}: no transcript's letters fit its audio; {advice}")
    kept = {one.name for one in usable}
    trainer.failed = [name for name in speech.transcripts if name not in kept]
    taken = {name: speech.transcripts[name] for name in sorted(speech.sample(SAMPLE))}
    sample = replace(speech, transcripts=taken)
    standard = sample.mean.astype("f4"), (sample.variance**-0.5).astype("f4")
    voices = np.array([speech.features[name].mean(axis=0) for name in taken])
    return Examples(usable, *standard, voices)


def _resumed(
    trainer: Trainer, examples: Examples, network: LetterNetwork, epochs: int, rate: float
) -> LetterNetwork:
    layers = [one.shape for one in network]
    course = CtcCourse(*examples, layers, DROPOUT, epochs, trainer.threads, rate)
    return _run(trainer, course, partial(course.resume, network))


def _run(trainer: Trainer, course: CtcCourse, start: Callable[[], Learner]) -> LetterNetwork:
    learner = trainer.journal.repeat(Learner, start, course.epoch, course.epochs, trainer.label)
    counts = (trainer.speech.frames, len(trainer.failed), 0, 0)
    for fit, seconds in learner.history.tolist():
        trainer.reports.append(Report("ctc", 0, 0, fit, *counts, seconds))
    return course.finished(learner)
