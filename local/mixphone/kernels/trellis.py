"""One utterance's HMM: compiling it from a transcript, and forward-backward and Viterbi on it.

    α[t, j] = b_j(x_t) Σ_i α[t - 1, i] a_ij        β[t, i] = Σ_j a_ij b_j(x_t+1) β[t + 1, j]

Viterbi takes the largest term in place of the sum. All values are logs. Nodes are numbered left
to right, so those inside the beam form a band, and only the band is stored or scored.
"""

from typing import Any, NamedTuple

import numpy as np

from mixphone.kernels import simd
from mixphone.kernels.gaussians import Scorer, load_block, score_block
from mixphone.kernels.jit import group, grown, inner, kernel, log_add
from mixphone.kernels.simd import WIDTH
from mixphone.kernels.tree import BEGIN, END, INSIDE, POSITIONS, Tree, state_of

CELL = np.dtype([("alpha", "f8"), ("emission", "f8")])
# `weight` is a node's posterior in a frame, and `stay` the part that goes on to take the self-loop.
VISIT = np.dtype([("frame", "i4"), ("node", "i4"), ("weight", "f4"), ("stay", "f4")])
FAINT = -25.0  # the backward pass drops a node whose log posterior is lower
ANY = -1  # in place of a neighbour that makes no difference to a phone's states

u = np.uint32


class Hmm(NamedTuple):
    """An HMM whose nodes all emit. Node n has a self-loop, and the arcs first[n]:first[n + 1]."""

    state: np.ndarray  # int32 (nodes,)
    initial: np.ndarray  # float32 (nodes,): log weight of starting here
    final: np.ndarray  # float32 (nodes,): log weight of ending, after leaving
    first: np.ndarray  # int32 (nodes + 1,)
    target: np.ndarray  # int32 (arcs,)
    weight: np.ndarray  # float32 (arcs,)


class Transitions(NamedTuple):
    """The log probabilities of each state's self-loop, and of leaving it."""

    stay: np.ndarray  # float32 (states,)
    leave: np.ndarray


class Band(NamedTuple):
    """The trellis inside the beam. Frame t holds nodes low[t]:high[t], at cells[base[t] + node]."""

    low: np.ndarray
    high: np.ndarray
    base: np.ndarray
    cells: np.ndarray


@inner
def _combine(a: float, b: float, best_only: bool) -> float:
    return max(a, b) if best_only or a == -np.inf else log_add(a, b)


@kernel
def _forward(
    hmm: Hmm,
    scorer: Scorer,
    transitions: Transitions,
    features: np.ndarray,
    beam: float,
    best_only: bool,
) -> Band:
    """Compute α. A state is scored for WIDTH frames at a time, when it is first needed."""
    frames, nodes = len(features), len(hmm.state)
    lows, highs = np.empty(frames, np.int64), np.empty(frames, np.int64)
    base = np.empty(frames, np.int64)
    cells, used = np.empty(16 * frames, CELL), 0
    block, shares = simd.zeros(features.shape[1]), simd.zeros(scorer.largest)
    scores = np.empty((len(transitions.stay), WIDTH), np.float32)
    scored_at = np.full(len(transitions.stay), -1)  # the block that a state's scores belong to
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
            arriving[n] = _combine(arriving[n], cell.alpha + transitions.stay[state], best_only)
            low, high = min(low, n), max(high, n + 1)
            for arc in range(hmm.first[n], hmm.first[n + 1]):
                j, score = hmm.target[arc], cell.alpha + transitions.leave[state] + hmm.weight[arc]
                arriving[j] = _combine(arriving[j], score, best_only)
                low, high = min(low, j), max(high, j + 1)
    return Band(lows, highs, base, cells)


@inner
def _to(hmm: Hmm, transitions: Transitions, i: int, j: int) -> float:
    """Return log a_ij, where j = -1 is the end."""
    if i == j:
        return transitions.stay[hmm.state[i]]
    weight = hmm.final[i] if j < 0 else -np.inf
    for arc in range(hmm.first[i], hmm.first[i + 1]):
        if hmm.target[arc] == j:
            weight = max(weight, hmm.weight[arc])
    return weight + transitions.leave[hmm.state[i]]


@kernel
def viterbi(
    hmm: Hmm, scorer: Scorer, transitions: Transitions, features: np.ndarray, beam: float
) -> tuple[float, np.ndarray]:
    """Return the best path's score and a VISIT for each frame, or -∞ if the beam loses all."""
    band = _forward(hmm, scorer, transitions, features, beam, True)
    path = np.empty(len(features), VISIT)
    after, total = -1, -np.inf
    for t in range(len(features) - 1, -1, -1):
        node, best = -1, -np.inf
        for n in range(band.low[t], band.high[t]):
            score = band.cells[band.base[t] + n].alpha + _to(hmm, transitions, n, after)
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
    hmm: Hmm,
    scorer: Scorer,
    transitions: Transitions,
    features: np.ndarray,
    beam: float,
    least: float,
) -> tuple[float, np.ndarray]:
    """Return log p(features), and a VISIT for each γ = α β / p above `least`, last frame first."""
    band = _forward(hmm, scorer, transitions, features, beam, False)
    last, total = len(features) - 1, -np.inf
    visits, used = np.empty(4 * len(features), VISIT), 0
    for n in range(band.low[last], band.high[last]):
        total = log_add(total, band.cells[band.base[last] + n].alpha + _to(hmm, transitions, n, -1))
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
            stay, leave = transitions.stay[state] + onward[n], transitions.leave[state] + leave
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


class Pronunciations(NamedTuple):
    """Word w has pronunciations of_word[w]:of_word[w + 1], and pronunciation p has
    phones[first[p]:first[p + 1]]."""

    of_word: np.ndarray  # int32
    first: np.ndarray  # int32
    phones: np.ndarray  # int32
    logprob: np.ndarray  # float32


@kernel
def _phone_graph(
    words: np.ndarray, lexicon: Pronunciations, silence: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rows of (phone, place, index of the word or -1), edges (from, to), and weights.

    The first and last rows only give the ends of the utterance a context. Silence may repeat,
    so that a long pause need not sound the same throughout.
    """
    phones: list[Any] = [(silence, INSIDE, -1)]
    edges, weights, ends = [(0, 0)][:0], [0.0][:0], [0]
    for i in range(len(words) + 1):
        ends.append(len(phones))
        for end in ends:
            edges.append((end, len(phones)))
            weights.append(0.0)
        phones.append((silence, INSIDE, -1))
        if i == len(words):
            break
        starts, ends = ends, ends[:0]
        for p in range(lexicon.of_word[words[i]], lexicon.of_word[words[i] + 1]):
            first, last = lexicon.first[p], lexicon.first[p + 1] - 1
            for k in range(first, last + 1):
                for before in starts if k == first else [len(phones) - 1]:
                    edges.append((before, len(phones)))
                    weights.append(lexicon.logprob[p] if k == first else 0.0)
                place = BEGIN * (k == first) + END * (k == last)
                phones.append((np.int64(lexicon.phones[k]), place, i))
            ends.append(len(phones) - 1)
    for end in ends:
        edges.append((end, len(phones)))
        weights.append(0.0)
    phones.append((silence, INSIDE, -1))
    return np.array(phones), np.array(edges), np.array(weights)


@kernel
def _in_context(phones: np.ndarray, edges: np.ndarray, tree: Tree) -> np.ndarray:
    """Return rows of (phone row, edge in, edge out, three states). Each phone has a copy for each
    pair of neighbours, or one copy for ANY where the neighbours make no difference."""
    first_in, edges_in = group(edges[:, 1].copy(), len(phones))
    first_out, edges_out = group(edges[:, 0].copy(), len(phones))
    copies: list[Any] = [(0, ANY, ANY, 0, 0, 0)]
    for row in range(1, len(phones) - 1):
        start, same = len(copies), True
        phone, place = phones[row, 0], phones[row, 1]
        for a in edges_in[first_in[row] : first_in[row + 1]]:
            for b in edges_out[first_out[row] : first_out[row + 1]]:
                left, right = phones[edges[a, 0], 0], phones[edges[b, 1], 0]
                s = [np.int64(state_of(tree, (left, phone, right, k, place))) for k in range(3)]
                copies.append((row, a, b, s[0], s[1], s[2]))
                same = same and copies[-1][3:] == copies[start][3:]
        if same:
            copies[start] = (row, ANY, ANY, *copies[start][3:])
            while len(copies) > start + 1:
                copies.pop()
    copies.append((len(phones) - 1, ANY, ANY, 0, 0, 0))
    return np.array(copies)


@kernel
def transcript_hmm(
    words: np.ndarray, lexicon: Pronunciations, tree: Tree, silence: int
) -> tuple[Hmm, np.ndarray]:
    """Compile the words' HMM, with all pronunciations, optional silence and cross-word context.

    Also returns a row of (phone, place, index of the word or -1) for each run of POSITIONS nodes.
    """
    phones, edges, edge_weights = _phone_graph(words, lexicon, silence)
    copies = _in_context(phones, edges, tree)
    first_copy, _ = group(copies[:, 0].copy(), len(phones))
    first_out, edges_out = group(edges[:, 0].copy(), len(phones))
    count = len(copies) - 2
    state, first = np.empty(POSITIONS * count, np.int32), np.zeros(POSITIONS * count + 1, np.int32)
    initial = np.full(len(state), -np.inf, np.float32)
    final, labels = initial.copy(), np.empty((count, 3), np.int32)
    targets, weights = [np.int32(0)][:0], [np.float32(0)][:0]
    for copy in range(count + 1):
        row, last = copies[copy, 0], POSITIONS * copy - 1
        for k in range(POSITIONS if copy else 0):
            node = POSITIONS * (copy - 1) + k
            state[node], first[node] = copies[copy, 3 + k], len(targets)
            labels[copy - 1, k] = phones[row, k]
            if node < last:
                targets.append(np.int32(node + 1))
                weights.append(np.float32(0))
        for edge in edges_out[first_out[row] : first_out[row + 1]]:
            for to in range(first_copy[edges[edge, 1]], first_copy[edges[edge, 1] + 1]):
                if copies[copy, 2] not in (ANY, edge) or copies[to, 1] not in (ANY, edge):
                    continue
                if copy and to <= count:
                    targets.append(np.int32(POSITIONS * (to - 1)))
                    weights.append(np.float32(edge_weights[edge]))
                elif copy:
                    final[last] = edge_weights[edge]
                elif to <= count:
                    initial[POSITIONS * (to - 1)] = edge_weights[edge]
    first[-1] = len(targets)
    return Hmm(state, initial, final, first, np.array(targets), np.array(weights)), labels
