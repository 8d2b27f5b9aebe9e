"""Training tied-state triphones, starting from an earlier model's alignment."""

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mixphone.gmm.alignment import StoredAlignment
from mixphone.gmm.em import Trainer, Transform
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import schedule
from mixphone.gmm.statistics import Statistics, gather_classes, maximise, pool
from mixphone.gmm.trees import Kind, Stopping, grow_tree, mapped, questions, roots, stand_ins
from mixphone.kernels.tree import LEFT, PHONE, RIGHT, states_of
from mixphone.lang.lexicon.phonetics import phone_classes
from mixphone.parallel import ordered_map


class ContextStatistics(NamedTuple):
    """Single-Gaussian statistics for each context, from which a tree is grown."""

    contexts: np.ndarray  # (contexts, 5)
    moments: np.ndarray  # (contexts, 1 + 2 dimensions)
    stays: np.ndarray  # (contexts,): the number of self-loops

    def pooled(self) -> "ContextStatistics":
        """Add up the rows that have the same context."""
        contexts, which = _distinct(self.contexts)
        moments = pool(self.moments, which, len(contexts))
        return ContextStatistics(contexts, moments, np.bincount(which, self.stays))

    def joined(self, other: "ContextStatistics") -> "ContextStatistics":
        return ContextStatistics(*map(np.concatenate, zip(self, other, strict=True))).pooled()


def _context_statistics(trainer: Trainer, alignments: StoredAlignment) -> ContextStatistics:
    matrix = trainer.speech.features.matrix

    def of_block(block: int) -> ContextStatistics:
        occupancy, contexts, _ = alignments.load(block)
        contexts, seen = _distinct(contexts)
        found = gather_classes(len(contexts), matrix, occupancy._replace(state=seen))
        return ContextStatistics(contexts, found.moments, found.stays)

    return reduce(
        ContextStatistics.joined, ordered_map(of_block, range(alignments.blocks), trainer.threads)
    )


def seen_contexts(trainer: Trainer, alignments: StoredAlignment) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct contexts (contexts, 5), and the number of frames of each."""
    seen = trainer.journal.once(
        ContextStatistics, partial(_context_statistics, trainer, alignments)
    )
    return seen.contexts, seen.moments[:, 0].astype(np.int64)


def _tie_states(
    trainer: Trainer,
    alignments: StoredAlignment,
    unit: np.ndarray,
    kind: Kind,
    stopping: Stopping,
    word_position: bool,
) -> AcousticModel:
    """Grow a tree over the units, and return its model with one Gaussian a state."""
    phones, seen = trainer.speech.lexicon.phones, _context_statistics(trainer, alignments)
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


def _distinct(contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows and the inverse, many times faster than np.unique by rows."""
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
    trees: int = 1,
    word_position: bool = True,
    alignments: StoredAlignment | None = None,
    transform: Transform | None = None,
) -> AcousticModel:
    """Grow a tree on `source`'s alignments, computed unless given, and train its states.

    With two `trees`, a model with a third of the Gaussians aligns the speech for the second, as in
    Lin et al., where 4 Gaussians a state come before 12.
    """
    model = source
    for size in [gaussians // 3] * (trees - 1) + [gaussians]:
        aligned, alignments = alignments or trainer.align(model), None
        grow = partial(_tie_states, trainer, aligned, model.unit, kind, stopping, word_position)
        model = trainer.journal.once(AcousticModel, grow)
        steps = schedule(iterations, 0.75, realign_every=3)
        model = trainer.run(
            model, steps, size, replace(aligned, tree=model.tree), transform=transform
        )
    return model
