"""The one model behind every method:

context --tree--> state --weights--> Gaussians in one pool
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixphone import ragged
from mixphone.kernels.gaussians import Scorer, score_frames
from mixphone.kernels.tree import Tree
from mixphone.kernels.trellis import Transitions


@dataclass(frozen=True)
class AcousticModel:
    """State s mixes components first[s]:first[s + 1]. A component is a weight on a Gaussian of
    the pool, which other states may use too."""

    tree: Tree
    unit: np.ndarray  # (phones,): the phone that stands for each, where several are trained as one
    stay: np.ndarray  # (states,): the probability of the self-loop
    first: np.ndarray  # int32 (states + 1,)
    gaussian: np.ndarray  # int32 (components,)
    weight: np.ndarray  # (components,)
    mean: np.ndarray  # (gaussians, dimensions)
    variance: np.ndarray  # (gaussians, dimensions)

    @classmethod
    def flat(cls, tree: Tree, mean: np.ndarray, variance: np.ndarray) -> "AcousticModel":
        """Every state starts as this one Gaussian."""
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
        """Means, variances and weights: 79 for an unshared Gaussian of 39 dimensions."""
        return self.mean.size + self.variance.size + self.weight.size

    @cached_property
    def state(self) -> np.ndarray:
        """The state of each component."""
        return ragged.owners(self.first)

    @property
    def gaussian_moments(self) -> np.ndarray:
        """(1, E x, E x²) for each Gaussian."""
        return np.hstack([np.ones((self.gaussians, 1)), self.mean, self.mean**2 + self.variance])

    @property
    def moments(self) -> np.ndarray:
        """The same for each component."""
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
        """log p(frame | state), as (frames, states): all that the decoder asks of a model."""
        if features.ndim != 2 or features.shape[1] != self.mean.shape[1]:
            raise ValueError(f"expected (frames, {self.mean.shape[1]}), not {features.shape}")
        return score_frames(self.scorer, np.ascontiguousarray(features, np.float32))
