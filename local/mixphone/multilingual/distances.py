"""Acoustic distances between phones, states and Gaussians."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mixphone import ragged
from mixphone.gmm.alignment import Block, Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather_classes, mean_and_variance
from mixphone.kernels.mixtures import token_likelihoods
from mixphone.kernels.tree import PHONE, POSITION, POSITIONS
from mixphone.lang.lexicon.lexicon import Phone
from mixphone.lang.lexicon.phonetics import phone_distances

# MERGED from sampling
# Even samples of an alignment that is read a block at a time.

TOKENS = 50  # of each phone, as in Harju et al.
LEAST_TOKENS = 5  # with fewer, a phone is too rare to measure


@dataclass(frozen=True)
class Tokens:
    """Stretches of aligned speech that are one phone, up to TOKENS of each."""

    phone: np.ndarray
    start: np.ndarray  # rows of the feature matrix
    length: np.ndarray
    seen: np.ndarray  # how many each phone has in all the speech

    @classmethod
    def of(cls, paths: Paths, phones: int) -> "Tokens":
        def rows(block: Block) -> np.ndarray:
            contexts, frames = block.contexts, block.occupancy.frame
            begins = np.flatnonzero(np.diff(contexts[:, POSITION], prepend=POSITIONS) < 0)
            lengths = np.diff(begins, append=len(frames))
            return np.column_stack([contexts[begins, PHONE], frames[begins], lengths])

        sample, seen = even_sample(paths, rows, phones, TOKENS)
        return cls(sample[:, 0], sample[:, 1], sample[:, 2], seen)


def even_sample(
    paths: Paths, rows: Callable[[Block], np.ndarray], classes: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` evenly spaced rows of each class, and how many each has in all. A row begins
    with its class."""
    each = (rows(paths.load(n))[:, 0] for n in range(paths.blocks))
    counts = np.array([np.bincount(own, minlength=classes) for own in each])
    seen = counts.sum(axis=0)
    # Rows are numbered as they would stand if all were sorted by class.
    first = np.cumsum(seen) - seen
    wanted = [n + spaced(total, most) for n, total in zip(first, seen, strict=True) if total]
    sample = []
    for n, before in enumerate(first + counts.cumsum(axis=0) - counts):
        own = rows(paths.load(n))
        order = np.argsort(own[:, 0], kind="stable")
        number = np.arange(len(own)) + (before - ragged.offsets(counts[n])[:-1])[own[order, 0]]
        sample.append(own[np.sort(order[np.isin(number, np.concatenate(wanted))])])
    return np.concatenate(sample), seen


def spaced(total: int, count: int) -> np.ndarray:
    """`count` evenly spaced indices below `total`, which repeat if it is less."""
    return np.linspace(0, total - 1, count).astype(int)


# MERGED from distances


def symmetric_kl(mean: np.ndarray, variance: np.ndarray, *other: np.ndarray) -> np.ndarray:
    """KL(i‖j) + KL(j‖i) = ½ Σ σi²/σj² + σj²/σi² - 2 + (μi-μj)² (1/σi² + 1/σj²), between all rows,
    or from them to the rows of an `other` mean and variance."""

    def one_way(m1: np.ndarray, v1: np.ndarray, m2: np.ndarray, v2: np.ndarray) -> np.ndarray:
        spread = (v1 + m1**2) @ (1 / v2).T - 2 * m1 @ (m2 / v2).T + (m2**2 / v2).sum(axis=1)
        return (spread - m1.shape[1]) / 2

    if other:
        return one_way(mean, variance, *other) + one_way(other[0], other[1], mean, variance).T
    half = one_way(mean, variance, mean, variance)
    return _without_rounding(half + half.T)


def model_distances(
    between: np.ndarray, stay: np.ndarray, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """Yeh and Lee's distance from each HMM in `a` to each in `b`: Σ T_ij between[state i,
    state j], where T_ij is the overlap of their expected durations, 1 / (1 - stay), scaled to
    sum to 1."""

    def edges(states: np.ndarray) -> np.ndarray:
        ends = np.pad(1 / (1 - stay[states]), ((0, 0), (1, 0))).cumsum(axis=1)
        return ends / ends[:, -1:]

    x, y, total = edges(a)[:, None], edges(b), np.zeros((len(a), len(b)))
    for i, j in np.ndindex(POSITIONS, POSITIONS):
        overlap = np.minimum(x[..., i + 1], y[:, j + 1]) - np.maximum(x[..., i], y[:, j])
        total += overlap.clip(min=0) * between[a[:, i, None], b[:, j]]
    return total


def token_scores(
    model: AcousticModel, states: np.ndarray, matrix: np.ndarray, tokens: Tokens
) -> np.ndarray:
    """[i, j] = Σ_z log p(X(i, z) | λj) / T(i), where λj has the states in row j of `states`."""
    scores = np.zeros((len(states), len(states)))
    for phone in np.unique(tokens.phone):
        own = np.flatnonzero(tokens.phone == phone)
        first = ragged.offsets(tokens.length[own])
        rows = np.arange(first[-1]) + np.repeat(tokens.start[own] - first[:-1], tokens.length[own])
        totals = token_likelihoods(model.score(matrix[rows]), first, states, model.transitions)
        scores[phone] = totals / first[-1]
    return scores


def likelihood_distances(model: AcousticModel, matrix: np.ndarray, tokens: Tokens) -> np.ndarray:
    """Harju et al.'s measure between monophones, made symmetric:

    D(i, j) = Σ_z [log p(X(i, z) | λi) - log p(X(i, z) | λj)] / T(i)
    """
    scores = token_scores(model, ~model.tree.root, matrix, tokens)
    one_way = np.diag(scores)[:, None] - scores
    return _without_rounding((one_way + one_way.T) / 2)


def single_gaussians(
    paths: Paths, matrix: np.ndarray, phones: int, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each phone's single-Gaussian HMM, with its three states' means side by side in one row,
    and their variances. The KL distance between rows is then the sum of the states'."""

    def moments(block: Block) -> np.ndarray:
        state = block.contexts[:, PHONE] * POSITIONS + block.contexts[:, POSITION]
        occupancy = block.occupancy._replace(state=state)
        return gather_classes(phones * POSITIONS, matrix, occupancy).moments

    each = (moments(paths.load(n)) for n in range(paths.blocks))
    mean, variance = mean_and_variance(sum(each, next(each)))
    return mean.reshape(phones, -1), np.maximum(variance, floor).reshape(phones, -1)


def measured_twins(phones: Sequence[Phone], measured: np.ndarray) -> np.ndarray:
    """Whose measurements each phone goes by: its own, or the phonetically nearest one's."""
    nearest = np.where(measured, phone_distances(phones), np.inf).argmin(axis=1)
    return np.where(measured, np.arange(len(phones)), nearest)


def _without_rounding(distances: np.ndarray) -> np.ndarray:
    np.fill_diagonal(distances, 0)
    return distances.clip(min=0)
