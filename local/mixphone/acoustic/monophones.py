"""Monophones from a flat start."""

from dataclasses import replace

from mixphone.acoustic.em import Pass, Trainer, schedule
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.trees import backed_off, monophone_tree, phones_heard

# While all states are alike no beam prunes, and one Gaussian a state needs few frames.
FLAT_START = [Pass(frames=75_000)] * 4 + [Pass(frames=150_000)] * 4 + [Pass()]


def train_monophones(trainer: Trainer, gaussians: int, iterations: int) -> AcousticModel:
    speech = trainer.speech
    tree = monophone_tree(len(speech.lexicon.phones))
    model = AcousticModel.flat(tree, speech.mean, speech.variance)
    passes = FLAT_START + schedule(iterations, 0.85, realign_every=2)
    model = trainer.run(model, passes, gaussians)
    heard = phones_heard(speech)
    return replace(model, tree=backed_off(model.tree, speech.lexicon.phones, heard))
