"""Sufficient statistics. They add up, whether across threads or across machines."""

from dataclasses import dataclass

import numpy as np

from mixphone.acoustic.alignment import Occupancy
from mixphone.acoustic.model import AcousticModel
from mixphone.kernels.arrays import group
from mixphone.kernels.gaussians import Scorer, score_pairs
from mixphone.kernels.moments import accumulate
from mixphone.parallel import ordered_map

BLOCKS = 16  # of states; fixed, so that the thread count changes no sum


@dataclass(frozen=True)
class Statistics:
    moments: np.ndarray  # float64 (components, 1 + 2 dimensions): Σγ, Σγx, Σγx²
    stays: np.ndarray  # (states,): self-loops taken
    log_likelihood: float  # Σ γ log p(frame | state)

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.moments + other.moments,
            self.stays + other.stays,
            self.log_likelihood + other.log_likelihood,
        )

    @property
    def counts(self) -> np.ndarray:
        return self.moments[:, 0]


def gather(
    model: AcousticModel, matrix: np.ndarray, occupancy: Occupancy, threads: int = 1
) -> Statistics:
    return _gather(model.scorer, matrix, occupancy, threads)


def gather_classes(
    classes: int, matrix: np.ndarray, occupancy: Occupancy, threads: int = 1
) -> Statistics:
    """One row for each of any classes of frames, which `occupancy.state` gives. Needs no model."""
    one_each = Scorer(
        first=np.arange(classes + 1, dtype=np.int32),
        gaussian=np.zeros(classes, np.int32),
        constant=np.zeros(classes, np.float32),
        whitening=np.zeros((1, matrix.shape[1], 2), np.float32),
        largest=1,
    )
    return _gather(one_each, matrix, occupancy, threads)


def _gather(scorer: Scorer, matrix: np.ndarray, occupancy: Occupancy, threads: int) -> Statistics:
    states = len(scorer.first) - 1
    first, order = group(occupancy.state.astype(np.int64), states)
    frames, weights = occupancy.frame[order], occupancy.weight[order]
    moments = np.zeros((len(scorer.gaussian), 1 + 2 * matrix.shape[1]))

    def block(index: int) -> float:
        own = np.arange(index, states, BLOCKS)
        return accumulate(scorer, own, matrix, first, frames, weights, moments)

    likelihood = sum(ordered_map(block, range(BLOCKS), threads))
    return Statistics(moments, np.bincount(occupancy.state, occupancy.stay, states), likelihood)


def likeliest_gaussians(
    model: AcousticModel, matrix: np.ndarray, frame: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For pairs of a frame and a state: log p(frame | state), and its likeliest Gaussian."""
    first, order = group(state.astype(np.int64), model.states)
    score, gaussian = np.empty(len(order), np.float32), np.empty(len(order), np.int32)
    score[order], gaussian[order] = score_pairs(
        model.scorer, matrix, first, frame[order].astype(np.int64)
    )
    return score, gaussian


def mean_and_variance(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each row; zero where it has no frames."""
    first, second = np.split(moments[..., 1:] / np.maximum(moments[..., :1], 1e-10), 2, axis=-1)
    return first, second - first**2


def pool(moments: np.ndarray, into: np.ndarray, count: int) -> np.ndarray:
    """Row k of the result is the sum of the rows for which `into` is k."""
    width = moments.shape[1]
    cells = into[:, None].astype(np.int64) * width + np.arange(width)
    return np.bincount(cells.ravel(), moments.ravel(), count * width).reshape(count, width)
