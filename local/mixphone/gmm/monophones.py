"""Monophones from a flat start."""

from dataclasses import replace

import numpy as np

from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel, compact
from mixphone.gmm.schedules import FLAT_START, schedule
from mixphone.gmm.trees import mapped, monophone_tree, stand_ins


def flat_start(trainer: Trainer, unit: np.ndarray | None = None) -> AcousticModel:
    """One Gaussian a state, and three states for each unit; by default, for each phone."""
    speech, phones = trainer.speech, trainer.speech.lexicon.phones
    unit = np.arange(len(phones)) if unit is None else unit
    model = AcousticModel.flat(monophone_tree(len(phones)), *trainer.spread)
    tree = mapped(model.tree, stand_ins(phones, unit, speech.phone_counts > 0))
    return trainer.run(compact(replace(model, tree=tree, unit=unit)), FLAT_START)


def grow_mixtures(
    trainer: Trainer, model: AcousticModel, gaussians: int, iterations: int
) -> AcousticModel:
    return trainer.run(model, schedule(iterations, 0.85, realign_every=2), gaussians)
