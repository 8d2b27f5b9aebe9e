"""Paths through a lattice, which run from point 0 to the last point.

`source`, `target` and `score` are (links,). Each link comes after all the links into its source,
so one sweep computes α[target] = Σ_links α[source] e^score, or the maximum in place of the sum.
"""

import numpy as np

from mixphone.kernels.jit import kernel, log_add
from mixphone.kernels.trellis import Transitions


@kernel
def best_path(source: np.ndarray, target: np.ndarray, score: np.ndarray, points: int) -> np.ndarray:
    """Return the links of the path with the highest sum of `score`, in order."""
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
    """Return α[source] e^score β[target] / α[last], the share of all paths that take each link."""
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


@kernel
def state_boundaries(
    scores: np.ndarray,
    transitions: Transitions,
    states: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
) -> np.ndarray:
    """Align each link's three `states` (links, 3) to its frames start:end, by Viterbi on `scores`
    (frames, states). Return the (links, 4) frames that bound them."""
    bounds = np.empty((len(states), 4), np.int32)
    for link in range(len(states)):
        a, b, c = states[link, 0], states[link, 1], states[link, 2]
        in_a, in_b, in_c = np.float64(scores[start[link], a]), -np.inf, -np.inf
        b_began = b_before_c = c_began = end[link]
        for t in range(start[link] + 1, end[link]):
            stay, come = in_c + transitions.stay[c], in_b + transitions.leave[b]
            if come > stay:
                b_before_c, c_began = b_began, t
            in_c = max(stay, come) + scores[t, c]
            stay, come = in_b + transitions.stay[b], in_a + transitions.leave[a]
            b_began = t if come > stay else b_began
            in_b = max(stay, come) + scores[t, b]
            in_a += transitions.stay[a] + scores[t, a]
        bounds[link, 0], bounds[link, 1] = start[link], b_before_c
        bounds[link, 2], bounds[link, 3] = c_began, end[link]
    return bounds
