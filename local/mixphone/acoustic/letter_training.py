"""The letter network from transcribed speech, or fine-tuned on a little more. Needs the `neural`
extra."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixphone.acoustic.ctc_training import CtcCourse, Learner
from mixphone.acoustic.em import Report, Trainer
from mixphone.acoustic.letter_network import LetterNetwork, shapes
from mixphone.features.store import Derived, Features, in_a_row
from mixphone.lang.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.problems import InputError

SAMPLE = 100_000  # frames, for their mean and variance


class Examples(NamedTuple):
    features: Features
    labels: dict[str, list[int]]
    mean: np.ndarray
    scale: np.ndarray


def train_letters(
    trainer: Trainer, alphabet: Alphabet, width: int, blocks: int, dropout: float, epochs: int
) -> LetterNetwork:
    examples = _examples(trainer, alphabet)
    layers = shapes(len(examples.mean), width, blocks, len(alphabet.symbols))
    course = CtcCourse(*examples, layers, dropout, epochs, trainer.threads)
    return _run(trainer, course, course.start)


def fine_tune(trainer: Trainer, alphabet: Alphabet, network: LetterNetwork) -> LetterNetwork:
    examples, layers = _examples(trainer, alphabet), [one.shape for one in network]
    course = CtcCourse(*examples, layers, dropout=0.15, epochs=6, threads=trainer.threads, rate=0.1)
    return _run(trainer, course, partial(course.resume, network))


def self_train(
    trainer: Trainer,
    alphabet: Alphabet,
    network: LetterNetwork,
    features: Features,
    heard: Mapping[str, Sequence[Word]],
    epochs: int,
) -> LetterNetwork:
    """On the trainer's speech, and on further `features` with the words that were `heard` there."""
    own, layers = _examples(trainer, alphabet), [one.shape for one in network]
    more = _labels(alphabet, trainer.speech.lexicon, heard, features)
    # No id begins with a space, so the two sets' stay apart.
    labels = own.labels | {f" {name}": more[name] for name in more}
    stores = {name: (features if name[0] == " " else own.features) for name in labels}
    spans = in_a_row({name: stores[name].length(name.lstrip()) for name in labels})
    both = Derived(lambda name: stores[name][name.lstrip()], spans)
    course = CtcCourse(both, labels, own.mean, own.scale, layers, 0.15, epochs, trainer.threads)
    return _run(trainer, course, partial(course.resume, network))


def least_frames(labels: Sequence[int]) -> int:
    """Of the encoder. A doubled letter needs a blank between."""
    return max(len(labels) + int((np.diff(labels) == 0).sum()), 1)


def _labels(
    alphabet: Alphabet,
    lexicon: Lexicon,
    transcripts: Mapping[str, Sequence[int | Word]],
    features: Features,
) -> dict[str, list[int]]:
    """Of the utterances that are long enough for their letters."""
    labels = {
        name: [label for label in alphabet.sentence(lexicon, words) if label != LACKING]
        for name, words in transcripts.items()
    }
    return {u: own for u, own in labels.items() if features.length(u) >= 2 * least_frames(own)}


def _examples(trainer: Trainer, alphabet: Alphabet) -> Examples:
    """It notes in `trainer.failed` the utterances that are too short for their letters."""
    speech = trainer.speech
    labels = _labels(alphabet, speech.lexicon, speech.transcripts, speech.features)
    if not any(labels.values()):
        advice = "check that they belong together"
        raise InputError(f"{trainer.label}: no transcript's letters fit its audio; {advice}")
    trainer.failed = [name for name in speech.transcripts if name not in labels]
    taken = {name: speech.transcripts[name] for name in sorted(speech.sample(SAMPLE))}
    sample = replace(speech, transcripts=taken)
    standard = sample.mean.astype("f4"), (sample.variance**-0.5).astype("f4")
    return Examples(speech.features, labels, *standard)


def _run(trainer: Trainer, course: CtcCourse, start: Callable[[], Learner]) -> LetterNetwork:
    learner = trainer.journal.repeat(Learner, start, course.epoch, course.epochs, trainer.label)
    counts = (trainer.speech.frames, len(trainer.failed), 0, 0)
    for fit, seconds in learner.history.tolist():
        trainer.reports.append(Report("ctc", 0, 0, fit, *counts, seconds))
    return course.finished(learner)
