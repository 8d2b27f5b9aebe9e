"""Paths through a lattice. Each link comes after all the links into its source, and paths run
from point 0 to the last point."""

import numpy as np

from mixphone.kernels.arrays import log_add
from mixphone.kernels.jit import kernel


@kernel
def best_path(source: np.ndarray, target: np.ndarray, score: np.ndarray, points: int) -> np.ndarray:
    """The links of the path with the highest sum of `score`, in order."""
    best, came_by = np.full(points, -np.inf), np.full(points, -1)
    best[0] = 0.0
    for link in range(len(score)):
        if best[source[link]] + score[link] > best[target[link]]:
            best[target[link]], came_by[target[link]] = best[source[link]] + score[link], link
    path, start, link = np.empty(points, np.int64), points, came_by[points - 1]
    while link >= 0:
        start -= 1
        path[start], link = link, came_by[source[link]]
    return path[start:]


@kernel
def link_posteriors(
    source: np.ndarray, target: np.ndarray, score: np.ndarray, points: int
) -> np.ndarray:
    """α[source] e^score β[target] / α[last]: the share of all paths that take each link."""
    alpha, beta = np.full(points, -np.inf), np.full(points, -np.inf)
    alpha[0] = beta[-1] = 0.0
    for link in range(len(score)):
        alpha[target[link]] = log_add(alpha[target[link]], alpha[source[link]] + score[link])
    posteriors = np.empty(len(score))
    for link in range(len(score) - 1, -1, -1):
        onward = score[link] + beta[target[link]]
        beta[source[link]] = log_add(beta[source[link]], onward)
        posteriors[link] = np.exp(alpha[source[link]] + onward - alpha[-1])
    return posteriors
