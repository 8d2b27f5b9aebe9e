"""Training the timer: the small model that finds the boundaries of words and phones.

Triphones have enough parameters to learn the wrong boundaries of the alignment that they start
from. Monophones with one Gaussian a state can only learn what the boundaries have in common, and
so they mend many of those errors.
"""

from dataclasses import replace

from mixphone.audio.store import Features
from mixphone.gmm.adaptation import LdaMllt, Splicing
from mixphone.gmm.em import Trainer, flat_monophones
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import Pass
from mixphone.gmm.transforms import Projection


def train_timer(
    trainer: Trainer, source: AcousticModel, features: Features, splicing: Splicing
) -> tuple[AcousticModel, Projection]:
    """Fit monophones, and their own LDA of `features`, to `source`'s alignment of the trainer's
    speech. The trainer keeps its features and its reports."""
    flat = flat_monophones(trainer, source.unit)
    aligned = replace(trainer.align(source), tree=flat.tree)
    trainer = replace(trainer, reports=[])
    trainer.set_features(features)
    projection = LdaMllt(trainer, aligned, flat.states, splicing, source.mean.shape[1]).projection
    trainer.space = "timer"
    flat = flat_monophones(trainer, source.unit)  # with the mean and variance of the new features
    return trainer.run(flat, [Pass(realign=False)], alignments=aligned), projection
