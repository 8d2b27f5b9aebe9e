"""Acoustic distances between phones, states and Gaussians, and clustering by them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.gmm.alignment import AlignedBlock, StoredAlignment
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather_classes, mean_and_variance, pool
from mixphone.kernels.statistics import token_likelihoods
from mixphone.kernels.tree import PHONE, POSITION, POSITIONS

TOKENS = 50  # of each phone, as in Harju et al.
LEAST_TOKENS = 5  # with fewer, a phone is too rare to measure


@dataclass(frozen=True)
class PhoneTokens:
    """A sample of up to TOKENS occurrences of each phone in aligned speech."""

    phone: np.ndarray  # (tokens,)
    start: np.ndarray  # (tokens,): the first frame, as a row of the feature matrix
    length: np.ndarray  # (tokens,): in frames
    seen: np.ndarray  # (phones,): the occurrences in all the speech

    @property
    def measurable(self) -> np.ndarray:
        return self.seen >= LEAST_TOKENS

    @classmethod
    def of(cls, paths: StoredAlignment, phones: int) -> "PhoneTokens":
        def rows(block: AlignedBlock) -> np.ndarray:
            contexts, frames = block.contexts, block.occupancy.frame
            begins = np.flatnonzero(np.diff(contexts[:, POSITION], prepend=POSITIONS) < 0)
            lengths = np.diff(begins, append=len(frames))
            return np.column_stack([contexts[begins, PHONE], frames[begins], lengths])

        sample, seen = even_sample(paths, rows, phones, TOKENS)
        return cls(sample[:, 0], sample[:, 1], sample[:, 2], seen)


def even_sample(
    paths: StoredAlignment, rows: Callable[[AlignedBlock], np.ndarray], classes: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return up to `most` evenly spaced rows of each class, and how many each class has in all.

    `rows` gives a table for one block of the alignment, with the class in its first column. Only
    one block is in memory at a time.
    """
    labels = (rows(paths.load(n))[:, 0] for n in range(paths.blocks))
    counts = np.array([np.bincount(label, minlength=classes) for label in labels])
    seen = counts.sum(axis=0)
    # Rows are numbered as they would stand if all were sorted by class.
    first = np.cumsum(seen) - seen
    wanted = [n + spaced(total, most) for n, total in zip(first, seen, strict=True) if total]
    sample = []
    for n, before in enumerate(first + counts.cumsum(axis=0) - counts):
        table = rows(paths.load(n))
        order = np.argsort(table[:, 0], kind="stable")
        number = np.arange(len(table)) + (before - ragged.offsets(counts[n])[:-1])[table[order, 0]]
        sample.append(table[np.sort(order[np.isin(number, np.concatenate(wanted))])])
    return np.concatenate(sample), seen


def spaced(total: int, count: int) -> np.ndarray:
    """Return `count` evenly spaced indices below `total`, which repeat if it is less."""
    return np.linspace(0, total - 1, count).astype(int)


def symmetric_kl(mean: np.ndarray, variance: np.ndarray, *other: np.ndarray) -> np.ndarray:
    """Return the symmetric Kullback-Leibler distances between diagonal Gaussians:

        KL(i‖j) + KL(j‖i) = ½ Σ σi²/σj² + σj²/σi² - 2 + (μi-μj)² (1/σi² + 1/σj²)

    The arrays are (Gaussians, dimensions). With an `other` mean and variance, j is one of those.
    """

    def one_way(m1: np.ndarray, v1: np.ndarray, m2: np.ndarray, v2: np.ndarray) -> np.ndarray:
        spread = (v1 + m1**2) @ (1 / v2).T - 2 * m1 @ (m2 / v2).T + (m2**2 / v2).sum(axis=1)
        return (spread - m1.shape[1]) / 2

    if other:
        return one_way(mean, variance, *other) + one_way(other[0], other[1], mean, variance).T
    half = one_way(mean, variance, mean, variance)
    return _without_rounding(half + half.T)


def duration_weighted(
    between: np.ndarray, stay: np.ndarray, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """Return Yeh and Lee's distance from each HMM in `a` to each in `b`: Σ T_ij between[i, j].

    `a` and `b` are (HMMs, POSITIONS) states, and `between` has the distances between states. T_ij
    is the overlap of states i and j in time, when each lasts its expected 1 / (1 - stay) frames
    and both HMMs are scaled to the length 1.
    """

    def edges(states: np.ndarray) -> np.ndarray:
        ends = np.pad(1 / (1 - stay[states]), ((0, 0), (1, 0))).cumsum(axis=1)
        return ends / ends[:, -1:]

    x, y, total = edges(a)[:, None], edges(b), np.zeros((len(a), len(b)))
    for i, j in np.ndindex(POSITIONS, POSITIONS):
        overlap = np.minimum(x[..., i + 1], y[:, j + 1]) - np.maximum(x[..., i], y[:, j])
        total += overlap.clip(min=0) * between[a[:, i, None], b[:, j]]
    return total


def token_scores(
    model: AcousticModel, states: np.ndarray, matrix: np.ndarray, tokens: PhoneTokens
) -> np.ndarray:
    """Return the mean log-likelihood per frame of phone i's tokens under phone j's HMM, as (phones,
    phones). `states` is (phones, POSITIONS), and has the states of each HMM."""
    scores = np.zeros((len(states), len(states)))
    for phone in np.unique(tokens.phone):
        start, length = tokens.start[tokens.phone == phone], tokens.length[tokens.phone == phone]
        first = ragged.offsets(length)
        rows = np.arange(first[-1]) + np.repeat(start - first[:-1], length)
        totals = token_likelihoods(model.score(matrix[rows]), first, states, model.transitions)
        scores[phone] = totals / first[-1]
    return scores


def juang_rabiner(model: AcousticModel, matrix: np.ndarray, tokens: PhoneTokens) -> np.ndarray:
    """Return the distances (D(i, j) + D(j, i)) / 2 between monophones that Harju et al. use:

        D(i, j) = Σ_z [log p(X(i, z) | λi) - log p(X(i, z) | λj)] / T(i)

    X(i, z) is token z of phone i, T(i) the frames of all its tokens, and λi its HMM.
    """
    scores = token_scores(model, ~model.tree.root, matrix, tokens)
    one_way = np.diag(scores)[:, None] - scores
    return _without_rounding((one_way + one_way.T) / 2)


def single_gaussians(
    paths: StoredAlignment, matrix: np.ndarray, phones: int, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and the variances of single-Gaussian monophones, as (phones, POSITIONS ×
    dimensions). The KL distance between two rows is the sum of those between their states."""

    def moments(block: AlignedBlock) -> np.ndarray:
        state = block.contexts[:, PHONE] * POSITIONS + block.contexts[:, POSITION]
        occupancy = block.occupancy._replace(state=state)
        return gather_classes(phones * POSITIONS, matrix, occupancy).moments

    each = (moments(paths.load(n)) for n in range(paths.blocks))
    mean, variance = mean_and_variance(sum(each, next(each)))
    return mean.reshape(phones, -1), np.maximum(variance, floor).reshape(phones, -1)


def _without_rounding(distances: np.ndarray) -> np.ndarray:
    np.fill_diagonal(distances, 0)
    return distances.clip(min=0)


class Constraints(NamedTuple):
    """Which items must be in one cluster, and which must not."""

    group: np.ndarray  # (items,): items with one number must merge; numbers run from 0
    apart: np.ndarray  # bool (items, items), symmetric


def components(items: int, pairs: np.ndarray) -> np.ndarray:
    """Return a number for each item, which is the same for those that a chain of pairs joins."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), (items, items))
    return np.asarray(connected_components(edges, directed=False)[1])


def complete_linkage(
    distances: np.ndarray, count: int, constraints: Constraints, limit: float = np.inf
) -> np.ndarray:
    """Return each item's cluster, from (items, items) distances. The two clusters whose farthest
    members are nearest are joined, until `count` are left, or all are `limit` or more apart."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    member = np.eye(constraints.group.max() + 1)[constraints.group]
    share, groups = member / member.sum(axis=0), member.shape[1]
    if groups == 1:
        return constraints.group
    between, never = share.T @ distances @ share, 2 * distances.max() + 1
    between[member.T @ constraints.apart @ member > 0] = never
    steps = linkage(squareform(between, checks=False), "complete")[: max(groups - count, 0)]
    steps = steps[steps[:, 2] < min(limit, never)]
    made = np.repeat(groups + np.arange(len(steps)), 2)
    joined = np.column_stack([steps[:, :2].ravel().astype(int), made])
    return components(groups + len(steps), joined)[constraints.group]


def k_means(
    mean: np.ndarray, variance: np.ndarray, start: np.ndarray, constraints: Constraints
) -> np.ndarray:
    """Return clusters of Gaussians that lower Σ KL(item ‖ its cluster's centre), from `start`.

    The best centre has the members' pooled moments, and the sum is then Σ_clusters n/2 Σ log σ²
    plus a constant. One group moves at a time (Hartigan's method), which also frees an item that
    is close to its centre only because it drags the centre along.
    """
    moments = np.column_stack([np.ones(len(mean)), mean, variance + mean**2])
    cluster, count, moved = start.copy(), start.max() + 1, True
    while moved:
        moved = False
        for group in range(constraints.group.max() + 1):
            moving = constraints.group == group
            home, others = cluster[moving][0], pool(moments[~moving], cluster[~moving], count)
            if others[home, 0] == 0:  # it may not leave its cluster empty
                continue
            cost = _spread(others + moments[moving].sum(axis=0)) - _spread(others)
            cost[cluster[constraints.apart[moving].any(axis=0)]] = np.inf
            if cost.min() < cost[home] - 1e-6:
                cluster[moving], moved = cost.argmin(), True
    return cluster


def _spread(moments: np.ndarray) -> np.ndarray:
    """Return n/2 Σ log σ² for each row of (n, Σ x, Σ x²)."""
    first, second = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
    return moments[:, 0] / 2 * np.log(second - first**2).sum(axis=1)
