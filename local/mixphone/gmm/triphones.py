"""Tied-state triphones, from an earlier model's alignment."""

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mixphone.gmm.alignment import Paths
from mixphone.gmm.em import Trainer, Transform
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import schedule
from mixphone.gmm.statistics import Statistics, gather_classes, maximise, pool
from mixphone.gmm.trees import Kind, Stopping, grow_tree, mapped, questions, roots, stand_ins
from mixphone.kernels.tree import LEFT, PHONE, RIGHT, states_of
from mixphone.lang.lexicon.phonetics import phone_classes
from mixphone.parallel import ordered_map


class Untied(NamedTuple):
    """Statistics for each of some contexts."""

    contexts: np.ndarray
    moments: np.ndarray
    stays: np.ndarray

    def pooled(self) -> "Untied":
        """With each context once."""
        contexts, which = distinct(self.contexts)
        moments = pool(self.moments, which, len(contexts))
        return Untied(contexts, moments, np.bincount(which, self.stays))

    def joined(self, other: "Untied") -> "Untied":
        return Untied(*map(np.concatenate, zip(self, other, strict=True))).pooled()


def untied(trainer: Trainer, paths: Paths) -> Untied:
    matrix = trainer.speech.features.matrix

    def of(block: int) -> Untied:
        occupancy, contexts, _ = paths.load(block)
        contexts, seen = distinct(contexts)
        found = gather_classes(len(contexts), matrix, occupancy._replace(state=seen))
        return Untied(contexts, found.moments, found.stays)

    return reduce(Untied.joined, ordered_map(of, range(paths.blocks), trainer.threads))


def seen_contexts(trainer: Trainer, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """The distinct contexts, and the frames of each."""
    seen = trainer.journal.once(Untied, partial(untied, trainer, paths))
    return seen.contexts, seen.moments[:, 0].astype(np.int64)


def tie(
    trainer: Trainer,
    paths: Paths,
    unit: np.ndarray,
    kind: Kind,
    stopping: Stopping,
    word_position: bool,
) -> AcousticModel:
    """A new tree over these units, with one Gaussian a state."""
    phones, seen = trainer.speech.lexicon.phones, untied(trainer, paths)
    is_seen = np.bincount(seen.contexts[:, PHONE], minlength=len(phones)) > 0
    stand_in = stand_ins(phones, unit, is_seen)
    seen.contexts[:, [LEFT, PHONE, RIGHT]] = stand_in[seen.contexts[:, [LEFT, PHONE, RIGHT]]]
    contexts, moments, stays = seen.pooled()

    classes = np.array(list(phone_classes(phones).values()))
    asked = questions(contexts, moments, classes, word_position)
    root = roots(kind, stand_in == np.arange(len(phones)))
    tree = mapped(grow_tree(root, contexts, moments, asked, trainer.floor, stopping), stand_in)

    model = replace(AcousticModel.flat(tree, *trainer.spread), unit=unit)
    state = states_of(tree, contexts)
    sums = pool(moments, state, model.states), np.bincount(state, stays, model.states)
    return maximise(model, Statistics(*sums, 0.0), trainer.floor, trainer.smoothing)[0]


def distinct(contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique by rows, which is many times quicker on rows packed into one number."""
    shape = tuple(contexts.max(axis=0, initial=0) + 1)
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
    paths: Paths | None = None,
    transform: Transform | None = None,
) -> AcousticModel:
    """With two `passes`, a first model of a third the size aligns the speech for the second tree,
    as Lin's 4 Gaussians a state do for 12. `paths` are those of `source`, if known."""
    model = source
    for size in [gaussians // 3] * (passes - 1) + [gaussians]:
        aligned, paths = paths or trainer.paths(model), None
        grow = partial(tie, trainer, aligned, model.unit, kind, stopping, word_position)
        model = trainer.journal.once(AcousticModel, grow)
        steps = schedule(iterations, 0.75, realign_every=3)
        model = trainer.run(
            model, steps, size, replace(aligned, tree=model.tree), transform=transform
        )
    return model
