"""Scoring diagonal Gaussian mixtures.

    log p(x | state) = log Σ_m weight_m N(x; μ_m, σ²_m)

Frames are scored in blocks of WIDTH, one to a lane, so mixtures of any size fill the registers.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels import simd
from mixphone.kernels.jit import inner, kernel
from mixphone.kernels.simd import WIDTH, Lanes

BLOCKS = 8  # a state scores so many blocks at once, while its Gaussians are in the nearest cache


class Scorer(NamedTuple):
    """A model's mixtures, prepared for scoring. State s owns components first[s]:first[s + 1].

    With z = scale x + shift, a component's weighted log density is constant - |z|² / 2.
    """

    first: np.ndarray  # int32 (states + 1,)
    gaussian: np.ndarray  # int32 (components,)
    constant: np.ndarray  # float32 (components,): log weight and normaliser
    whitening: np.ndarray  # float32 (gaussians, dimensions, 2): scale, shift
    largest: int  # the most components in one state


# Stands for a scorer where the features are already (frames, states) log-likelihoods.
GIVEN = Scorer(
    np.zeros(0, "i4"), np.zeros(0, "i4"), np.zeros(0, "f4"), np.zeros((0, 0, 2), "f4"), 0
)


@inner
def load_block(features: np.ndarray, start: int, block: np.ndarray) -> None:
    """Set block[d, i] = features[start + i, d]. The last frame fills the spare lanes."""
    for i in range(WIDTH):
        t = min(start + i, len(features) - 1)
        for d in range(features.shape[1]):
            block[d, i] = features[t, d]


@inner
def _add_square(total: Lanes, x: Lanes, whitening: np.ndarray, g: np.uint64, d: int) -> Lanes:
    z = simd.fma(x, whitening[g, d, 0], whitening[g, d, 1])
    return simd.fma(z, z, total)


@inner
def _log_densities(scorer: Scorer, state: int, block: np.ndarray, out: np.ndarray) -> int:
    """Set out[m] = log (weight × density) for each of the state's components, and count them."""
    first, count = scorer.first[state], scorer.first[state + 1] - scorer.first[state]
    gaussian, constant = scorer.gaussian[first:], scorer.constant[first:]
    whitening, u = scorer.whitening, np.uint64
    for m in range(0, count - 3, 4):  # four independent sums hide each other's latency
        g0, g1, g2, g3 = u(gaussian[m]), u(gaussian[m + 1]), u(gaussian[m + 2]), u(gaussian[m + 3])
        s0 = s1 = s2 = s3 = simd.fill(0.0)
        for d in range(len(block)):
            x = simd.load(block, d)
            s0 = _add_square(s0, x, whitening, g0, d)
            s1 = _add_square(s1, x, whitening, g1, d)
            s2 = _add_square(s2, x, whitening, g2, d)
            s3 = _add_square(s3, x, whitening, g3, d)
        simd.store(out, m, simd.fma(s0, -0.5, constant[m]))
        simd.store(out, m + 1, simd.fma(s1, -0.5, constant[m + 1]))
        simd.store(out, m + 2, simd.fma(s2, -0.5, constant[m + 2]))
        simd.store(out, m + 3, simd.fma(s3, -0.5, constant[m + 3]))
    for m in range(count - count % 4, count):  # and here two, of every other dimension
        g0, s0, s1 = u(gaussian[m]), simd.fill(0.0), simd.fill(0.0)
        for d in range(len(block) // 2):
            s0 = _add_square(s0, simd.load(block, 2 * d), whitening, g0, 2 * d)
            s1 = _add_square(s1, simd.load(block, 2 * d + 1), whitening, g0, 2 * d + 1)
        if len(block) % 2:
            s0 = _add_square(s0, simd.load(block, len(block) - 1), whitening, g0, len(block) - 1)
        simd.store(out, m, simd.fma(simd.add(s0, s1), -0.5, constant[m]))
    return count


@inner
def _of_four_blocks(scorer: Scorer, state: int, blocks: np.ndarray, out: np.ndarray) -> int:
    """Do `_log_densities` for four blocks, which share each load of a Gaussian's values."""
    first, count = scorer.first[state], scorer.first[state + 1] - scorer.first[state]
    b0, b1, b2, b3, whitening = blocks[0], blocks[1], blocks[2], blocks[3], scorer.whitening
    for m in range(count):
        g, constant = np.uint64(scorer.gaussian[first + m]), scorer.constant[first + m]
        s0 = s1 = s2 = s3 = simd.fill(0.0)
        for d in range(len(b0)):
            s0 = _add_square(s0, simd.load(b0, d), whitening, g, d)
            s1 = _add_square(s1, simd.load(b1, d), whitening, g, d)
            s2 = _add_square(s2, simd.load(b2, d), whitening, g, d)
            s3 = _add_square(s3, simd.load(b3, d), whitening, g, d)
        simd.store(out[0], m, simd.fma(s0, -0.5, constant))
        simd.store(out[1], m, simd.fma(s1, -0.5, constant))
        simd.store(out[2], m, simd.fma(s2, -0.5, constant))
        simd.store(out[3], m, simd.fma(s3, -0.5, constant))
    return count


@inner
def _shares(count: int, shares: np.ndarray) -> tuple[Lanes, Lanes]:
    """Turn log densities into ratios to the largest. Return the largest's log, and their sum."""
    top = simd.load(shares, 0)
    for m in range(1, count):
        top = simd.maximum(top, simd.load(shares, m))
    total = simd.fill(0.0)
    for m in range(count):
        share = simd.exp(simd.subtract(simd.load(shares, m), top))
        simd.store(shares, m, share)
        total = simd.add(total, share)
    return top, total


@inner
def score_block(scorer: Scorer, state: int, block: np.ndarray, shares: np.ndarray) -> Lanes:
    """Return log p(frame | state), and leave each component's ratio to the largest in `shares`."""
    top, total = _shares(_log_densities(scorer, state, block, shares), shares)
    return simd.add(top, simd.log(total))


@inner
def _score_blocks(
    scorer: Scorer, state: int, blocks: np.ndarray, shares: np.ndarray, out: np.ndarray
) -> None:
    """Do `score_block` for all a stage at a time, so that one block's latency hides another's."""
    for b in range(0, len(blocks) - 3, 4):
        count = _of_four_blocks(scorer, state, blocks[b:], shares[b:])
    for b in range(len(blocks) - len(blocks) % 4, len(blocks)):
        count = _log_densities(scorer, state, blocks[b], shares[b])
    for b in range(len(blocks)):
        top, total = _shares(count, shares[b])
        simd.store(out, b, top)
        simd.store(shares[b], 0, total)
    for b in range(len(blocks)):
        simd.store(out, b, simd.add(simd.load(out, b), simd.log(simd.load(shares[b], 0))))


@inner
def _score_part(
    scorer: Scorer, blocks: np.ndarray, shares: np.ndarray, tile: np.ndarray, scores: np.ndarray
) -> None:
    """Score every state, in tiles of WIDTH states that fill whole cache lines of `scores`."""
    for low in range(0, scores.shape[1], WIDTH):
        size = min(WIDTH, scores.shape[1] - low)
        for s in range(size):
            _score_blocks(scorer, low + s, blocks, shares, tile[s])
        for t in range(len(scores)):
            row = scores[t, low:]
            for s in range(size):
                row[s] = tile[s, t // WIDTH, t % WIDTH]


@kernel
def score_frames(scorer: Scorer, features: np.ndarray) -> np.ndarray:
    """Return log p(frame | state) as float32 (frames, states), from (frames, dimensions)."""
    scores = np.empty((len(features), len(scorer.first) - 1), np.float32)
    blocks = simd.zeros(BLOCKS * features.shape[1]).reshape(BLOCKS, -1, WIDTH)
    shares = simd.zeros(BLOCKS * scorer.largest).reshape(BLOCKS, -1, WIDTH)
    tile = simd.zeros(WIDTH * BLOCKS).reshape(WIDTH, BLOCKS, WIDTH)
    for start in range(0, len(features), BLOCKS * WIDTH):
        part = scores[start : start + BLOCKS * WIDTH]
        used = -(-len(part) // WIDTH)
        for b in range(used):
            load_block(features, start + b * WIDTH, blocks[b])
        _score_part(scorer, blocks[:used], shares, tile, part)
    return scores


@kernel
def score_pairs(
    scorer: Scorer, features: np.ndarray, first: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return log p(frame | state) and the likeliest Gaussian for each of `frames`, which are rows
    of `features`. State s has frames[first[s]:first[s + 1]]."""
    scores, best = np.empty(len(frames), np.float32), np.empty(len(frames), np.int32)
    block, shares, totals = simd.zeros(features.shape[1]), simd.zeros(scorer.largest), simd.zeros(1)
    for s in range(len(first) - 1):
        for start in range(first[s], first[s + 1], WIDTH):
            size = min(WIDTH, first[s + 1] - start)
            for i in range(size):
                for d in range(len(block)):
                    block[d, i] = features[frames[start + i], d]
            simd.store(totals, 0, score_block(scorer, s, block, shares))
            for i in range(size):
                top = 0
                for m in range(1, scorer.first[s + 1] - scorer.first[s]):
                    top = m if shares[m, i] > shares[top, i] else top
                scores[start + i] = totals[0, i]
                best[start + i] = scorer.gaussian[scorer.first[s] + top]
    return scores, best
