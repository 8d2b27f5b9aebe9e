"""Monophones from a flat start."""

from dataclasses import replace

import numpy as np

from mixphone.acoustic.em import Trainer, schedule
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.trees import backed_off, monophone_tree, phones_heard


def train_monophones(trainer: Trainer, gaussians: int, iterations: int) -> AcousticModel:
    speech = trainer.speech
    tree = monophone_tree(len(speech.lexicon.phones))
    model = AcousticModel.flat(tree, speech.mean, speech.variance)
    model = trainer.run(model, schedule(iterations, (0.2, 0.85), realign_every=1), gaussians)
    heard = phones_heard(speech)
    return replace(model, tree=backed_off(model.tree, speech.lexicon.phones, heard))
