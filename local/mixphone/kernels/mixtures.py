"""Comparing phone models on tokens, and merging Gaussians."""

import numpy as np

from mixphone.kernels.arrays import log_add
from mixphone.kernels.jit import kernel
from mixphone.kernels.trellis import Transitions


@kernel
def token_likelihoods(
    scores: np.ndarray, first: np.ndarray, states: np.ndarray, moves: Transitions
) -> np.ndarray:
    """Σ_z log p(token z | HMM j) for each row j of `states`, by the forward algorithm.

    Token z is the rows first[z]:first[z + 1] of `scores` (frames, states).
    """
    totals = np.zeros(len(states))
    for z in range(len(first) - 1):
        for j in range(len(states)):
            a, b, c = states[j, 0], states[j, 1], states[j, 2]
            in_a, in_b, in_c = np.float64(scores[first[z], a]), -np.inf, -np.inf
            for t in range(first[z] + 1, first[z + 1]):
                in_c = log_add(in_c + moves.stay[c], in_b + moves.leave[b]) + scores[t, c]
                in_b = log_add(in_b + moves.stay[b], in_a + moves.leave[a]) + scores[t, b]
                in_a += moves.stay[a] + scores[t, a]
            totals[j] += in_c + moves.leave[c]
    return totals


@kernel
def bhattacharyya(mean: np.ndarray, variance: np.ndarray, i: int, j: int) -> float:
    """-log ∫ √(p_i p_j) = Σ (μi - μj)² / (8 σ²) + ½ log (σ² / (σi σj)), σ² = (σi² + σj²) / 2"""
    total = 0.0
    for d in range(mean.shape[1]):
        both = (variance[i, d] + variance[j, d]) / 2
        total += (mean[i, d] - mean[j, d]) ** 2 / (8 * both)
        total += np.log(both**2 / (variance[i, d] * variance[j, d])) / 4
    return total


@kernel
def merge_pair(weight: np.ndarray, mean: np.ndarray, variance: np.ndarray, i: int, j: int) -> None:
    """j joins i, keeping two moments: μ = cμi + (1-c)μj, σ² = cσi² + (1-c)σj² + c(1-c)(μi-μj)²"""
    c = weight[i] / (weight[i] + weight[j])
    for d in range(mean.shape[1]):
        spread = c * (1 - c) * (mean[i, d] - mean[j, d]) ** 2
        variance[i, d] = c * variance[i, d] + (1 - c) * variance[j, d] + spread
        mean[i, d] = c * mean[i, d] + (1 - c) * mean[j, d]
    weight[i], weight[j] = weight[i] + weight[j], 0.0


@kernel
def reduce_mixtures(
    first: np.ndarray, weight: np.ndarray, mean: np.ndarray, variance: np.ndarray, most: int
) -> None:
    """In each mixture first[s]:first[s + 1], merge the closest pair until `most` have weight."""
    for s in range(len(first) - 1):
        base, size = first[s], first[s + 1] - first[s]
        distance = np.full((size, size), np.inf)  # above the diagonal
        for i in range(size if size > most else 0):
            for j in range(i + 1, size):
                distance[i, j] = bhattacharyya(mean, variance, base + i, base + j)
        for _ in range(size - most):
            i, j = divmod(int(np.argmin(distance)), size)
            merge_pair(weight, mean, variance, base + i, base + j)
            for k in range(size):
                distance[j, k] = distance[k, j] = np.inf
                if k != i and weight[base + k] > 0:
                    found = bhattacharyya(mean, variance, base + i, base + k)
                    distance[min(i, k), max(i, k)] = found
