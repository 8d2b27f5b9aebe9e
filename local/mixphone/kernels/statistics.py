"""Kernels for training: accumulating statistics, updating transforms, and merging models."""

import numpy as np

from mixphone.kernels import simd
from mixphone.kernels.gaussians import Scorer, score_block
from mixphone.kernels.jit import inner, kernel, log_add
from mixphone.kernels.simd import WIDTH
from mixphone.kernels.trellis import Transitions

NEGLIGIBLE = 1e-6  # a Gaussian's share of a frame that is not worth adding

u = np.uint64


@inner
def _add_rows(gamma: np.ndarray, rows: np.ndarray, chosen: np.ndarray, sums: np.ndarray) -> None:
    """Add gamma @ rows to `sums`, skipping zeros. Four rows at a time save most of the stores."""
    count = 0
    for i in range(WIDTH):
        chosen[count] = i
        count += gamma[i] > 0
    for j in range(0, count - 3, 4):
        a, b, c, d = chosen[j], chosen[j + 1], chosen[j + 2], chosen[j + 3]
        p, q, r, s = gamma[a], gamma[b], gamma[c], gamma[d]
        for k in range(len(sums)):
            sums[k] += (p * rows[a, k] + q * rows[b, k]) + (r * rows[c, k] + s * rows[d, k])
    for j in range(count - count % 4, count):
        a, p = chosen[j], gamma[chosen[j]]
        for k in range(len(sums)):
            sums[k] += p * rows[a, k]


@inner
def _load(features: np.ndarray, frames: np.ndarray, block: np.ndarray, powers: np.ndarray) -> None:
    """Copy these frames into the lanes of `block`, and as rows of (1, x, x²) into `powers`."""
    for d in range(len(block)):  # across the frames first, so that their fetches overlap
        for i in range(len(frames)):
            block[d, i] = features[u(frames[i]), d]
    for i in range(len(frames)):
        t = u(frames[i])
        for d in range(len(block)):
            x = np.float64(features[t, d])
            powers[i, 1 + d], powers[i, u(1 + len(block) + d)] = x, x * x


@kernel
def _accumulate_state(
    scorer: Scorer,
    state: int,
    features: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Add a state's weighted frames to its components' rows of `moments`: (Σγ, Σγx, Σγx²).

    Returns Σ weight × log p(frame | state).
    """
    first, count = scorer.first[state], scorer.first[state + 1] - scorer.first[state]
    width = -(-moments.shape[1] // WIDTH) * WIDTH  # whole vectors
    block = simd.zeros(features.shape[1])
    powers, sums = np.ones((WIDTH, width)), np.zeros((count, width))
    shares, scores = simd.zeros(count), simd.zeros(1)
    scale, gamma, chosen = np.empty(WIDTH), np.empty(WIDTH), np.empty(WIDTH, np.uint32)
    likelihood = 0.0
    for start in range(0, len(frames), WIDTH):
        _load(features, frames[start : start + WIDTH], block, powers)
        simd.store(scores, 0, score_block(scorer, state, block, shares))
        for i in range(WIDTH):
            weight, total = np.float64(weights[start + i] if start + i < len(frames) else 0), 0.0
            for m in range(count):
                total += shares[m, i]
            likelihood += weight * scores[0, i]
            scale[i] = weight / total
        for m in range(count):
            for i in range(WIDTH):
                gamma[i] = scale[i] * shares[m, i] * (shares[m, i] > NEGLIGIBLE)
            _add_rows(gamma, powers, chosen, sums[m])
    for m in range(count):
        for k in range(moments.shape[1]):
            moments[first + m, k] += sums[m, k]
    return likelihood


@kernel
def accumulate(
    scorer: Scorer,
    states: np.ndarray,
    features: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Add these states' frames to `moments` (components, 1 + 2 dimensions), and return the
    weighted log-likelihood. State s has the `frames` and `weights` at first[s]:first[s + 1].

    States own separate rows, so threads with different states can share `moments`.
    """
    likelihood = 0.0
    for s in states:
        run = slice(first[s], first[s + 1])
        likelihood += _accumulate_state(scorer, s, features, frames[run], weights[run], moments)
    return likelihood


@kernel
def update_rows(
    w: np.ndarray,
    inverse: np.ndarray,
    g_inverse: np.ndarray,
    k: np.ndarray,
    count: float,
    rounds: int,
) -> None:
    """Raise count × log det A + Σ_d w_d·k_d - ½ w_d G_d w_d, one row of `w` = (A, b) at a time.

    This is the update of MLLT and fMLLR (Gales, 1998). `w` and `k` are (dimensions, width), and
    `g_inverse` is (dimensions, width, width), where the width is one more if there is a bias b.
    With c the row's cofactors, w_d = (α c + k_d) G_d⁻¹, where α² cG⁻¹c + α cG⁻¹k = count.
    `inverse` is A⁻¹, whose columns are the cofactors up to scale; it follows each change.
    """
    size, width = w.shape
    along, base, moved = np.empty(width), np.empty(width), np.empty(size)
    for _ in range(rounds):
        for d in range(size):
            along[:], base[:], moved[:] = 0.0, 0.0, 0.0
            for i in range(width):
                c = inverse[i, d] if i < size else 0.0
                for j in range(width):
                    along[j] += c * g_inverse[d, i, j]
                    base[j] += k[d, i] * g_inverse[d, i, j]
            quadratic = linear = 0.0
            for i in range(size):
                quadratic += inverse[i, d] * along[i]
                linear += inverse[i, d] * base[i]
            alpha = (np.sqrt(linear**2 + 4 * quadratic * count) - linear) / (2 * quadratic)
            for i in range(width):
                change = alpha * along[i] + base[i] - w[d, i]
                w[d, i] += change
                for j in range(size if i < size else 0):
                    moved[j] += change * inverse[i, j]
            for i in range(size):  # Sherman-Morrison
                factor = inverse[i, d] / (1 + moved[d])
                for j in range(size):
                    inverse[i, j] -= factor * moved[j]


@kernel
def token_likelihoods(
    scores: np.ndarray, first: np.ndarray, states: np.ndarray, transitions: Transitions
) -> np.ndarray:
    """Return Σ_z log p(token z | HMM j) for each row j of `states`, by the forward algorithm.

    A token is one spoken phone. Token z is rows first[z]:first[z + 1] of `scores` (frames, states).
    """
    totals = np.zeros(len(states))
    for z in range(len(first) - 1):
        for j in range(len(states)):
            a, b, c = states[j, 0], states[j, 1], states[j, 2]
            in_a, in_b, in_c = np.float64(scores[first[z], a]), -np.inf, -np.inf
            for t in range(first[z] + 1, first[z + 1]):
                in_c = (
                    log_add(in_c + transitions.stay[c], in_b + transitions.leave[b]) + scores[t, c]
                )
                in_b = (
                    log_add(in_b + transitions.stay[b], in_a + transitions.leave[a]) + scores[t, b]
                )
                in_a += transitions.stay[a] + scores[t, a]
            totals[j] += in_c + transitions.leave[c]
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
    """Merge Gaussian j into i, in place, and leave j no weight. With c the share of i,

    μ = c μi + (1 - c) μj        σ² = c σi² + (1 - c) σj² + c (1 - c) (μi - μj)²
    """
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
