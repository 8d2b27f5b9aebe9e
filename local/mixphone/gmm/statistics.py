"""The sufficient statistics of Gaussian mixtures, the M step, and mixture splitting.

Moments are float64 rows of (Σγ, Σγx, Σγx²), with 1 + 2 × dimensions columns, where γ is a frame's
posterior. They add up, across threads or across machines.
"""

from dataclasses import dataclass, replace

import numpy as np

from mixphone import ragged
from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.model import AcousticModel
from mixphone.kernels.gaussians import Scorer, score_pairs
from mixphone.kernels.jit import group
from mixphone.kernels.statistics import accumulate
from mixphone.parallel import ordered_map

BLOCKS = 16  # of states; fixed, so that the thread count changes no sum
LEAST_COUNT = 1.0  # frames; with fewer, a Gaussian or a state keeps its parameters
LEAST_WEIGHT = 1e-5
STAY_RANGE = (0.05, 0.95)  # of a self-loop's probability
FRAMES_PER_GAUSSIAN = 20  # no split leaves a state fewer
STARVED = 4.0  # frames; a component with fewer makes way for a split elsewhere
POWER = 0.25  # a state's share of the Gaussians follows its occupancy to this power
PERTURBATION = 0.2  # standard deviations by which a split moves each half


@dataclass(frozen=True)
class Statistics:
    moments: np.ndarray  # (components, 1 + 2 dimensions)
    stays: np.ndarray  # (states,): the expected number of self-loops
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
    """Accumulate the statistics of the aligned rows of `matrix` (frames, dimensions)."""
    return _gather(model.scorer, matrix, occupancy, threads)


def gather_classes(
    classes: int, matrix: np.ndarray, occupancy: Occupancy, threads: int = 1
) -> Statistics:
    """Accumulate one row of moments for each class, where `occupancy.state` holds the classes."""
    single_gaussians = Scorer(
        first=np.arange(classes + 1, dtype=np.int32),
        gaussian=np.zeros(classes, np.int32),
        constant=np.zeros(classes, np.float32),
        whitening=np.zeros((1, matrix.shape[1], 2), np.float32),
        largest=1,
    )
    return _gather(single_gaussians, matrix, occupancy, threads)


def _gather(scorer: Scorer, matrix: np.ndarray, occupancy: Occupancy, threads: int) -> Statistics:
    states = len(scorer.first) - 1
    first, order = group(occupancy.state.astype(np.int64), states)
    frames, weights = occupancy.frame[order], occupancy.weight[order]
    moments = np.zeros((len(scorer.gaussian), 1 + 2 * matrix.shape[1]))

    def block(index: int) -> float:
        members = np.arange(index, states, BLOCKS)
        return accumulate(scorer, members, matrix, first, frames, weights, moments)

    likelihood = sum(ordered_map(block, range(BLOCKS), threads))
    return Statistics(moments, np.bincount(occupancy.state, occupancy.stay, states), likelihood)


def likeliest_gaussians(
    model: AcousticModel, matrix: np.ndarray, frame: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return log p(frame | state) and the likeliest Gaussian, for each (frame[i], state[i])."""
    first, order = group(state.astype(np.int64), model.states)
    score, gaussian = np.empty(len(order), np.float32), np.empty(len(order), np.int32)
    score[order], gaussian[order] = score_pairs(
        model.scorer, matrix, first, frame[order].astype(np.int64)
    )
    return score, gaussian


def mean_and_variance(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of each row of moments, or zeros where it has no frames."""
    first, second = np.split(moments[..., 1:] / np.maximum(moments[..., :1], 1e-10), 2, axis=-1)
    return first, second - first**2


def pool(moments: np.ndarray, into: np.ndarray, count: int) -> np.ndarray:
    """Sum the rows of `moments` into `count` rows, adding row i to row `into[i]`."""
    width = moments.shape[1]
    cells = into[:, None].astype(np.int64) * width + np.arange(width)
    return np.bincount(cells.ravel(), moments.ravel(), count * width).reshape(count, width)


def maximise(
    model: AcousticModel, statistics: Statistics, floor: np.ndarray, smoothing: float = 0.0
) -> tuple[AcousticModel, int]:
    """Return the re-estimated model, and the number of Gaussians that were floored or unseen.

    σ² = (n σ²_ML + τ σ²_typical) / (n + τ), where τ is `smoothing` and σ²_typical is the mean
    over all Gaussians. A few hours leave each too few frames to trust its own variance.
    """
    moments = pool(statistics.moments, model.gaussian, model.gaussians)
    mean, variance = mean_and_variance(moments)
    count = moments[:, :1]
    typical = (count * variance).sum(axis=0) / count.sum()
    variance = (count * variance + smoothing * typical) / np.maximum(count + smoothing, 1e-10)
    seen = count >= LEAST_COUNT
    floored = int(((variance < floor) | ~seen).any(axis=1).sum())

    occupancy = np.bincount(model.state, statistics.counts, model.states)
    visited, total = occupancy >= LEAST_COUNT, np.maximum(occupancy, LEAST_COUNT)
    weight = np.maximum(statistics.counts / total[model.state], LEAST_WEIGHT)
    return replace(
        model,
        stay=np.where(visited, np.clip(statistics.stays / total, *STAY_RANGE), model.stay),
        weight=_normalised(np.where(visited[model.state], weight, model.weight), model.state),
        mean=np.where(seen, mean, model.mean),
        variance=np.where(seen, np.maximum(variance, floor), model.variance),
    ), floored


def _normalised(weight: np.ndarray, state: np.ndarray) -> np.ndarray:
    return weight / np.bincount(state, weight)[state]


def allot(
    occupancy: np.ndarray, have: np.ndarray, gaussians: int, most: float = np.inf
) -> np.ndarray:
    """Return how many Gaussians each state should add, to reach `gaussians` in all.

    A state at most doubles at a time, and stops at `most`.
    """
    spare = np.clip(np.minimum(occupancy // FRAMES_PER_GAUSSIAN, most) - have, 0, have).astype(int)
    first = ragged.offsets(spare)
    state = ragged.owners(first)
    size = have[state] + np.arange(len(state)) - first[state]
    need = occupancy[state] ** POWER / (size + 0.5)
    granted = np.argsort(-need, kind="stable")[: max(gaussians - have.sum(), 0)]
    return np.bincount(state[granted], minlength=len(have))


def split(
    model: AcousticModel, counts: np.ndarray, gaussians: int, most: float = np.inf
) -> AcousticModel:
    """Drop starved components, then split the heaviest until there are `gaussians` components."""
    order = np.lexsort((-counts, model.state))
    rank = np.empty_like(order)  # within its state, heaviest first
    rank[order] = np.arange(len(order)) - model.first[model.state]
    kept = (counts >= STARVED) | (rank == 0)
    have = np.bincount(model.state[kept])
    added = allot(np.bincount(model.state, counts), have, gaussians, most)
    copies = kept.astype(int) + (rank < added[model.state])

    parent = np.repeat(np.arange(len(copies)), copies)
    halves = np.flatnonzero(copies[parent] == 2)
    gaussian = model.gaussian[parent]
    source = gaussian[halves]
    # Each pair moves apart along a random diagonal, seeded so that runs repeat.
    signs = np.random.default_rng(len(parent)).choice(
        [-1, 1], (len(halves) // 2, 1, model.mean.shape[1])
    )
    step = (signs * [[1], [-1]]).reshape(len(halves), model.mean.shape[1])
    moved = model.mean[source] + PERTURBATION * step * np.sqrt(model.variance[source])
    gaussian[halves] = model.gaussians + np.arange(len(halves))
    used, gaussian = np.unique(gaussian, return_inverse=True)
    return replace(
        model,
        first=ragged.offsets(have + added),
        gaussian=gaussian.astype(np.int32),
        weight=_normalised(model.weight[parent] / copies[parent], model.state[parent]),
        mean=np.vstack([model.mean, moved])[used],
        variance=np.vstack([model.variance, model.variance[source]])[used],
    )
