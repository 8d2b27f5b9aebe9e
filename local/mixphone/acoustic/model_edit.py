"""Rearranging a model's three tables. None of this changes a likelihood by itself."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mixphone import ragged
from mixphone.acoustic.model import AcousticModel
from mixphone.kernels.tree import Tree


def relabelled(tree: Tree, state: np.ndarray) -> Tree:
    """The tree with `state[s]` wherever it had state s."""

    def leaves(references: np.ndarray) -> np.ndarray:
        return np.where(references < 0, ~state[~references.clip(max=-1)], references).astype("i4")

    return tree._replace(root=leaves(tree.root), child=leaves(tree.child))


def states_below(tree: Tree, references: np.ndarray) -> np.ndarray:
    found, level = [], np.unique(references)
    while len(level):
        found.append(~level[level < 0])
        level = np.unique(tree.child[level[level >= 0]])
    return np.unique(np.concatenate([level, *found]))


def compact(model: AcousticModel) -> AcousticModel:
    """Without the states and Gaussians that no phone reaches, which are no parameters."""
    kept = states_below(model.tree, model.tree.root)
    number = np.zeros(model.states, int)
    number[kept] = np.arange(len(kept))
    _, components = ragged.members(model.first, kept)
    used, gaussian = np.unique(model.gaussian[components], return_inverse=True)
    return replace(
        model,
        tree=relabelled(model.tree, number),
        stay=model.stay[kept],
        first=ragged.offsets(np.diff(model.first)[kept]),
        gaussian=gaussian.astype(np.int32),
        weight=model.weight[components],
        mean=model.mean[used],
        variance=model.variance[used],
    )


def shifted(references: np.ndarray, states: ArrayLike, branches: ArrayLike) -> np.ndarray:
    """The references, once so many states and branches stand before theirs."""
    return np.where(references < 0, references - states, references + branches).astype(np.int32)


def copied(tree: Tree, states: int, group: np.ndarray) -> Tree:
    """A copy of the tree for each group of phones. In copy n, state s is n × `states` + s."""
    copy, group = np.arange(group.max() + 1)[:, None, None], group[:, None]
    return tree._replace(
        root=shifted(tree.root, group * states, group * len(tree.child)),
        question=np.tile(tree.question, len(copy)),
        child=shifted(tree.child, copy * states, copy * len(tree.child)).reshape(-1, 2),
    )


def untied(model: AcousticModel, group: np.ndarray) -> AcousticModel:
    """Each group of phones gets its own copy of all that it shared with the others."""
    tree, copies = copied(model.tree, model.states, group), int(group.max()) + 1
    copy = np.arange(copies)
    return compact(
        AcousticModel(
            tree,
            unit=np.arange(len(group)),
            stay=np.tile(model.stay, copies),
            first=ragged.offsets(np.tile(np.diff(model.first), copies)),
            gaussian=(model.gaussian + model.gaussians * copy[:, None]).ravel(),
            weight=np.tile(model.weight, copies),
            mean=np.tile(model.mean, (copies, 1)),
            variance=np.tile(model.variance, (copies, 1)),
        )
    )
