"""Complete linkage and K-means, both bound by pairs that must or must not merge."""

from typing import NamedTuple

import numpy as np

from mixphone.gmm.statistics import pool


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
