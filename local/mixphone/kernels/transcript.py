"""From a transcript's words to its HMM: all pronunciations, optional silence, and contexts
that cross words."""

from typing import Any, NamedTuple

import numpy as np

from mixphone.kernels.arrays import group
from mixphone.kernels.jit import kernel
from mixphone.kernels.tree import BEGIN, END, INSIDE, POSITIONS, Tree, state_of
from mixphone.kernels.trellis import Hmm

ANY = -1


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
    """Rows of (phone, place, index of the word or -1), edges (from, to), and their weights.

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
    """Rows of (phone row, edge in, edge out, three states): a copy of each phone for each pair
    of neighbours, or one copy for ANY where the neighbours make no difference."""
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
    """The HMM, and (phone, place, index of the word or -1) for each run of POSITIONS nodes."""
    phones, edges, edge_weights = _phone_graph(words, lexicon, silence)
    copies = _in_context(phones, edges, tree)
    first_copy, _ = group(copies[:, 0].copy(), len(phones))
    first_out, edges_out = group(edges[:, 0].copy(), len(phones))
    count = len(copies) - 2
    state, first = np.empty(POSITIONS * count, np.int32), np.zeros(POSITIONS * count + 1, np.int32)
    initial = np.full(len(state), -np.inf, np.float32)
    final, labels = initial.copy(), np.empty((count, 3), np.int32)
    targets, weights = [np.int32(0)][:0], [np.float32(0)][:0]
    for u in range(count + 1):
        row, last = copies[u, 0], POSITIONS * u - 1
        for k in range(POSITIONS if u else 0):
            node = POSITIONS * (u - 1) + k
            state[node], first[node], labels[u - 1, k] = (
                copies[u, 3 + k],
                len(targets),
                phones[row, k],
            )
            if node < last:
                targets.append(np.int32(node + 1))
                weights.append(np.float32(0))
        for edge in edges_out[first_out[row] : first_out[row + 1]]:
            for v in range(first_copy[edges[edge, 1]], first_copy[edges[edge, 1] + 1]):
                if copies[u, 2] not in (ANY, edge) or copies[v, 1] not in (ANY, edge):
                    continue
                if u and v <= count:
                    targets.append(np.int32(POSITIONS * (v - 1)))
                    weights.append(np.float32(edge_weights[edge]))
                elif u:
                    final[last] = edge_weights[edge]
                elif v <= count:
                    initial[POSITIONS * (v - 1)] = edge_weights[edge]
    first[-1] = len(targets)
    return Hmm(state, initial, final, first, np.array(targets), np.array(weights)), labels
