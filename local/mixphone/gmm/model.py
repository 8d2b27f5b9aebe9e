"""The acoustic model that every method shares, and edits that rearrange its three tables.

    (left, phone, right, position, place) --tree--> state --weights--> Gaussians in one pool

The edits copy, drop or renumber states and Gaussians. None changes a likelihood by itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mixphone import ragged
from mixphone.kernels.gaussians import Scorer, score_frames
from mixphone.kernels.tree import LEFT, PHONE, PLACE, POSITION, RIGHT, Tree
from mixphone.kernels.trellis import Transitions


@dataclass(frozen=True)
class AcousticModel:
    """A GMM-HMM with diagonal covariances, whose state s mixes components first[s]:first[s + 1].

    A component is a weight on a Gaussian of the pool, which other states may use too.
    """

    tree: Tree
    unit: np.ndarray  # (phones,): for phones that are trained as one, the phone that names them
    stay: np.ndarray  # (states,): the probability of the self-loop
    first: np.ndarray  # int32 (states + 1,)
    gaussian: np.ndarray  # int32 (components,): each component's row in the pool
    weight: np.ndarray  # (components,)
    mean: np.ndarray  # (gaussians, dimensions)
    variance: np.ndarray  # (gaussians, dimensions)

    @classmethod
    def flat(cls, tree: Tree, mean: np.ndarray, variance: np.ndarray) -> "AcousticModel":
        """Return a model whose states all have this mean and variance, each (dimensions,)."""
        states = ~int(min(tree.root.min(), tree.child.min(initial=0))) + 1
        return cls(
            tree,
            unit=np.arange(len(tree.root)),
            stay=np.full(states, 0.75),
            first=np.arange(states + 1, dtype=np.int32),
            gaussian=np.arange(states, dtype=np.int32),
            weight=np.ones(states),
            mean=np.tile(mean, (states, 1)),
            variance=np.tile(variance, (states, 1)),
        )

    @property
    def states(self) -> int:
        return len(self.stay)

    @property
    def gaussians(self) -> int:
        return len(self.mean)

    @property
    def parameters(self) -> int:
        """The number of means, variances and weights: 79 for a Gaussian of 39 dimensions."""
        return self.mean.size + self.variance.size + self.weight.size

    @cached_property
    def state(self) -> np.ndarray:
        """The state that owns each component, as (components,)."""
        return ragged.owners(self.first)

    @property
    def gaussian_moments(self) -> np.ndarray:
        """The moments (1, E x, E x²) of each Gaussian, as (gaussians, 1 + 2 dimensions)."""
        return np.hstack([np.ones((self.gaussians, 1)), self.mean, self.mean**2 + self.variance])

    @property
    def moments(self) -> np.ndarray:
        """The moments of each component, as (components, 1 + 2 dimensions)."""
        return self.gaussian_moments[self.gaussian]

    @cached_property
    def transitions(self) -> Transitions:
        return Transitions(np.log(self.stay).astype("f4"), np.log1p(-self.stay).astype("f4"))

    @cached_property
    def scorer(self) -> Scorer:
        scale = self.variance**-0.5
        normaliser = -0.5 * np.log(2 * np.pi * self.variance).sum(axis=1)
        return Scorer(
            self.first,
            self.gaussian,
            constant=(np.log(self.weight) + normaliser[self.gaussian]).astype("f4"),
            whitening=np.stack([scale, -self.mean * scale], axis=-1).astype("f4"),
            largest=int(np.diff(self.first).max()),
        )

    def score(self, features: np.ndarray) -> np.ndarray:
        """Return log p(frame | state) as float32 (frames, states), from (frames, dimensions)."""
        if features.ndim != 2 or features.shape[1] != self.mean.shape[1]:
            raise ValueError(f"expected (frames, {self.mean.shape[1]}), not {features.shape}")
        return score_frames(self.scorer, np.ascontiguousarray(features, np.float32))


def relabelled(tree: Tree, state: np.ndarray) -> Tree:
    """Return the tree with `state[s]` at every leaf that had state s."""

    def leaves(references: np.ndarray) -> np.ndarray:
        return np.where(references < 0, ~state[~references.clip(max=-1)], references).astype("i4")

    return tree._replace(root=leaves(tree.root), child=leaves(tree.child))


def states_below(tree: Tree, references: np.ndarray) -> np.ndarray:
    """Return the sorted states that can be reached from these branches or leaves."""
    found, level = [], np.unique(references)
    while len(level):
        found.append(~level[level < 0])
        level = np.unique(tree.child[level[level >= 0]])
    return np.unique(np.concatenate([level, *found]))


def compact(model: AcousticModel) -> AcousticModel:
    """Drop the states and Gaussians that no phone reaches, and renumber the rest."""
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
    """Renumber a tree's references, to put so many other states and branches before them."""
    return np.where(references < 0, references - states, references + branches).astype(np.int32)


def copied(tree: Tree, states: int, group: np.ndarray) -> Tree:
    """Give phone p the copy `group[p]` of the tree. In copy n, state s is n × `states` + s."""
    copy, group = np.arange(group.max() + 1)[:, None, None], group[:, None]
    return tree._replace(
        root=shifted(tree.root, group * states, group * len(tree.child)),
        question=np.tile(tree.question, len(copy)),
        child=shifted(tree.child, copy * states, copy * len(tree.child)).reshape(-1, 2),
    )


def overridden(tree: Tree, contexts: np.ndarray, state: np.ndarray) -> Tree:
    """Make the tree map the distinct `contexts` (n, 5) to `state` (n,), and others as before.

    Before each old root stands a chain of questions on the left phone. A yes leads to a chain on
    the right phone, and then to one on the place. The end of every chain leads to the old root.
    """
    keys, yes = contexts[:, [PHONE, POSITION, LEFT, RIGHT, PLACE]], ~state
    values, root = tree.answer.shape[1], tree.root.copy()
    for column in (PLACE, RIGHT, LEFT):
        order = np.lexsort(keys.T[::-1])
        keys, yes, branch = keys[order], yes[order], len(tree.child) + np.arange(len(keys))
        heads = np.diff(keys[:, :-1], axis=0, prepend=-1).any(axis=1)
        no = np.where(np.roll(heads, -1), root[keys[:, 0], keys[:, 1]], branch + 1)
        tree = tree._replace(
            question=np.append(tree.question, len(tree.column) + keys[:, -1]).astype(np.int32),
            child=np.vstack([tree.child, np.column_stack([no, yes])]).astype(np.int32),
            column=np.append(tree.column, np.full(values, column, np.int32)),
            answer=np.vstack([tree.answer, np.eye(values, dtype=bool)]),
        )
        keys, yes = keys[heads, :-1], branch[heads]
    root[keys[:, 0], keys[:, 1]] = yes
    return tree._replace(root=root)


def untied(model: AcousticModel, group: np.ndarray) -> AcousticModel:
    """Give each group of phones its own states and Gaussians. `group` is (phones,)."""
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
