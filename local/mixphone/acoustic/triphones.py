"""Tied-state triphones, from an earlier model's alignment."""

from dataclasses import replace

import numpy as np

from mixphone.acoustic.alignment import Alignment, Occupancy
from mixphone.acoustic.em import Trainer, Transform, schedule
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.questions import questions
from mixphone.acoustic.statistics import Statistics, gather_classes, pool
from mixphone.acoustic.trees import Kind, Stopping, grow_tree, mapped, roots, stand_ins
from mixphone.acoustic.update import maximise
from mixphone.kernels.tree import LEFT, PHONE, RIGHT, states_of
from mixphone.lang.phonetics import phone_classes


def tie(
    trainer: Trainer,
    alignment: Alignment,
    unit: np.ndarray,
    kind: Kind,
    stopping: Stopping,
    word_position: bool,
) -> tuple[AcousticModel, Occupancy]:
    """A new tree over these units, with one Gaussian a state, and the alignment in its states."""
    speech, phones = trainer.speech, trainer.speech.lexicon.phones
    contexts = alignment.contexts()
    heard = np.bincount(contexts[:, PHONE], minlength=len(phones)) > 0
    stand_in = stand_ins(phones, unit, heard)
    contexts[:, [LEFT, PHONE, RIGHT]] = stand_in[contexts[:, [LEFT, PHONE, RIGHT]]]
    contexts, seen = distinct(contexts)
    occupancy = alignment.occupancy()._replace(state=seen)
    untied = gather_classes(len(contexts), speech.features.matrix, occupancy, trainer.threads)

    classes = np.array(list(phone_classes(phones).values()))
    asked = questions(contexts, untied.moments, classes, word_position)
    root = roots(kind, stand_in == np.arange(len(phones)))
    tree = mapped(
        grow_tree(root, contexts, untied.moments, asked, trainer.floor, stopping), stand_in
    )

    model = replace(AcousticModel.flat(tree, speech.mean, speech.variance), unit=unit)
    state = states_of(tree, contexts)
    stays = np.bincount(state, untied.stays, model.states)
    tied = Statistics(pool(untied.moments, state, model.states), stays, 0.0)
    model, _ = maximise(model, tied, trainer.floor, trainer.smoothing)
    return model, occupancy._replace(state=state[seen])


def distinct(contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique by rows, which is many times quicker on rows packed into one number."""
    shape = tuple(contexts.max(axis=0) + 1)
    keys, seen = np.unique(np.ravel_multi_index(tuple(contexts.T), shape), return_inverse=True)
    return np.column_stack(np.unravel_index(keys, shape)), seen


def train_triphones(
    trainer: Trainer,
    source: AcousticModel,
    kind: Kind,
    stopping: Stopping,
    gaussians: int,
    iterations: int,
    passes: int = 1,
    word_position: bool = True,
    alignment: Alignment | None = None,
    transform: Transform | None = None,
) -> AcousticModel:
    """With two `passes`, a first model of a third the size aligns the speech for the second tree,
    as paper C's 4 Gaussians a state do for its 12. `alignment` is that of `source`, if known."""
    model = source
    for size in [gaussians // 3] * (passes - 1) + [gaussians]:
        aligned, alignment = alignment or trainer.viterbi(model), None
        model, occupancy = tie(trainer, aligned, model.unit, kind, stopping, word_position)
        steps = schedule(iterations, 0.75, realign_every=3)
        model = trainer.run(model, steps, size, occupancy, transform=transform)
    return model
