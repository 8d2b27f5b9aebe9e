"""Forward-backward and Viterbi over one utterance's HMM, with a beam.

    α[t, j] = b_j(x_t) Σ_i α[t - 1, i] a_ij        β[t, i] = Σ_j a_ij b_j(x_t+1) β[t + 1, j]

Viterbi takes the largest term in place of the sum. All values are logs. Nodes are numbered left
to right, so those inside the beam form a band, and only the band is stored or scored.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels import simd
from mixphone.kernels.arrays import grown, log_add
from mixphone.kernels.gaussians import Scorer, load_block, score_block
from mixphone.kernels.jit import inner, kernel
from mixphone.kernels.simd import WIDTH

CELL = np.dtype([("alpha", "f8"), ("emission", "f8")])
# `stay` is the part of `weight` that goes on to take the self-loop.
VISIT = np.dtype([("frame", "i4"), ("node", "i4"), ("weight", "f4"), ("stay", "f4")])
FAINT = -25.0  # the backward pass drops a node whose log posterior is lower

u = np.uint32  # an unsigned index skips numba's wrap-around


class Hmm(NamedTuple):
    """Emitting nodes. Each has a self-loop, and leaves by arcs first[n]:first[n + 1]."""

    state: np.ndarray  # int32 (nodes,)
    initial: np.ndarray  # float32 (nodes,): log weight of starting here
    final: np.ndarray  # float32 (nodes,): log weight of ending, after leaving
    first: np.ndarray  # int32 (nodes + 1,)
    target: np.ndarray  # int32 (arcs,)
    weight: np.ndarray  # float32 (arcs,)


class Transitions(NamedTuple):
    stay: np.ndarray  # float32 (states,): log probabilities
    leave: np.ndarray


class Band(NamedTuple):
    """Frame t holds nodes low[t]:high[t]; node n is cells[base[t] + n]."""

    low: np.ndarray
    high: np.ndarray
    base: np.ndarray
    cells: np.ndarray


@inner
def _combine(a: float, b: float, best_only: bool) -> float:
    return max(a, b) if best_only or a == -np.inf else log_add(a, b)


@kernel
def _forward(
    hmm: Hmm, scorer: Scorer, moves: Transitions, features: np.ndarray, beam: float, best_only: bool
) -> Band:
    frames, nodes = len(features), len(hmm.state)
    lows, highs, base = (
        np.empty(frames, np.int64),
        np.empty(frames, np.int64),
        np.empty(frames, np.int64),
    )
    cells, used = np.empty(16 * frames, CELL), 0
    block = np.empty((features.shape[1], WIDTH), np.float32)
    shares = np.empty((scorer.largest, WIDTH), np.float32)
    scores = np.empty((len(moves.stay), WIDTH), np.float32)
    scored_at = np.full(len(moves.stay), -1)  # the block that a state's scores belong to
    arriving = hmm.initial.astype(np.float64)
    low, high = 0, nodes
    for t in range(frames):
        if t % WIDTH == 0 and scorer.largest:
            load_block(features, t, block)
        if used + high - low > len(cells):
            cells = grown(cells, used + high - low)
        lows[t], highs[t], base[t] = low, high, used - low
        best = -np.inf
        for n in range(low, high):
            cell, state = cells[np.uint64(used + n - low)], u(hmm.state[u(n)])
            cell.alpha, cell.emission = arriving[n], 0.0
            if arriving[n] > -np.inf:
                if scorer.largest and scored_at[state] != t // WIDTH:
                    scored_at[state] = t // WIDTH
                    simd.store(scores, state, score_block(scorer, int(state), block, shares))
                cell.emission = scores[state, t % WIDTH] if scorer.largest else features[t, state]
                cell.alpha += cell.emission
                best = max(best, cell.alpha)
                arriving[n] = -np.inf
        used += high - low
        low, high = nodes, 0
        for n in range(lows[t], highs[t]):
            cell, state = cells[np.uint64(base[t] + n)], u(hmm.state[u(n)])
            if cell.alpha <= best - beam:
                cell.alpha = -np.inf
                continue
            arriving[n] = _combine(arriving[n], cell.alpha + moves.stay[state], best_only)
            low, high = min(low, n), max(high, n + 1)
            for arc in range(hmm.first[n], hmm.first[n + 1]):
                j, score = hmm.target[arc], cell.alpha + moves.leave[state] + hmm.weight[arc]
                arriving[j] = _combine(arriving[j], score, best_only)
                low, high = min(low, j), max(high, j + 1)
    return Band(lows, highs, base, cells)


@inner
def _to(hmm: Hmm, moves: Transitions, i: int, j: int) -> float:
    """log a_ij, where j = -1 is the end."""
    if i == j:
        return moves.stay[hmm.state[i]]
    weight = hmm.final[i] if j < 0 else -np.inf
    for arc in range(hmm.first[i], hmm.first[i + 1]):
        if hmm.target[arc] == j:
            weight = max(weight, hmm.weight[arc])
    return weight + moves.leave[hmm.state[i]]


@kernel
def viterbi(
    hmm: Hmm, scorer: Scorer, moves: Transitions, features: np.ndarray, beam: float
) -> tuple[float, np.ndarray]:
    """The best path's log score and one VISIT a frame; -inf if the beam holds no whole path."""
    band = _forward(hmm, scorer, moves, features, beam, True)
    path = np.empty(len(features), VISIT)
    after, total = -1, -np.inf
    for t in range(len(features) - 1, -1, -1):
        node, best = -1, -np.inf
        for n in range(band.low[t], band.high[t]):
            score = band.cells[band.base[t] + n].alpha + _to(hmm, moves, n, after)
            if score > best:
                node, best = n, score
        if node < 0:
            return -np.inf, path[:0]
        if after < 0:
            total = best
        path[t].frame, path[t].node, path[t].weight, path[t].stay = t, node, 1.0, node == after
        after = node
    return total, path


@kernel
def forward_backward(
    hmm: Hmm, scorer: Scorer, moves: Transitions, features: np.ndarray, beam: float, least: float
) -> tuple[float, np.ndarray]:
    """log p(features), and a VISIT for every γ[t, n] = α β / p above `least`, last frame first."""
    band = _forward(hmm, scorer, moves, features, beam, False)
    last, total = len(features) - 1, -np.inf
    visits, used = np.empty(4 * len(features), VISIT), 0
    for n in range(band.low[last], band.high[last]):
        total = log_add(total, band.cells[band.base[last] + n].alpha + _to(hmm, moves, n, -1))
    if total == -np.inf:
        return total, visits[:0]
    onward = np.full(len(hmm.state), -np.inf)  # b_j(x_t+1) β[t + 1, j]
    beta, floor = onward.copy(), np.log(least)
    for t in range(last, -1, -1):
        if used + band.high[t] - band.low[t] > len(visits):
            visits = grown(visits, used + band.high[t] - band.low[t])
        for n in range(band.low[t], band.high[t]):
            alpha, state = band.cells[np.uint64(band.base[t] + n)].alpha, u(hmm.state[u(n)])
            beta[n] = -np.inf
            leave = hmm.final[n] if t == last else -np.inf
            for arc in range(hmm.first[n], hmm.first[n + 1]):
                leave = _combine(leave, hmm.weight[arc] + onward[hmm.target[arc]], False)
            stay, leave = moves.stay[state] + onward[n], moves.leave[state] + leave
            if alpha + max(stay, leave) - total <= min(floor, FAINT):
                continue
            beta[n] = log_add(stay, leave)
            if alpha + beta[n] - total > floor:
                visit = visits[used]
                visit.frame, visit.node = t, n
                visit.weight = np.exp(alpha + beta[n] - total)
                visit.stay = np.exp(alpha + stay - total)
                used += 1
        if t < last:
            onward[band.low[t + 1] : band.high[t + 1]] = -np.inf
        for n in range(band.low[t], band.high[t]):
            onward[n] = beta[n] + band.cells[band.base[t] + n].emission
    return total, visits[:used].copy()
