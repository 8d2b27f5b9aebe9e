"""Viterbi through a text that fits its recording only in parts. The text is a chain of nodes:

    short gap -> long gap -> a word's own nodes -> pause -> the next word's short gap -> ...

Every node has a self-loop, and a path may pass by pauses and gaps. A gap holds sound that the text
lacks, and from it a path may skip to any later word.
"""

from typing import Any, NamedTuple

import numpy as np

from mixphone.kernels.jit import inner, kernel


class Chain(NamedTuple):
    """A text's nodes, in which word w has first[w]:first[w + 1], and the costs of leaving it."""

    first: np.ndarray  # int32 (words + 1,): each word's short gap is its first node
    column: np.ndarray  # uint32 (nodes,): where each node's scores are
    cost: np.ndarray  # (words,): of going into the word's short gap, or of skipping to the word
    follows: np.ndarray  # bool (words,): whether it comes straight after the chain's word before
    long: float  # the cost of going on into a long gap
    skip: float  # the cost of passing over words, however many


@inner
def _better(a: tuple[float, int], b: tuple[float, int]) -> tuple[float, int]:
    return b if b[0] > a[0] else a


@kernel
def advance(chain: Chain, scores: np.ndarray, value: np.ndarray, came: np.ndarray) -> None:
    """Advance each node's best score, `value` (nodes,), by the frames of `scores`, in place.

        value[t, n] = max_m (value[t - 1, m] - cost(m, n)) + scores[t, column[n]]

    came[t, n] gets the best m. If no path is wanted, `came` may have just one row.
    """
    u, none = np.uint64, (-np.inf, 0)
    for t in range(len(scores)):
        row, back = scores[t], came[t % len(came)]
        ended = waited = none
        for w in range(len(chain.cost)):
            gap: Any = np.int64(chain.first[w])
            pause, cost = chain.first[w + 1] - 1, chain.cost[w]
            ended = ended if chain.follows[w] else none
            short, long = (value[gap], gap), (value[gap + 1], gap + 1)
            waiting, skipped = _better(short, long), (waited[0] - chain.skip - cost, waited[1])
            best, source = _better(_better(waiting, ended), skipped)
            waited = _better(waited, waiting)
            value[gap], back[gap] = _better(short, (ended[0] - cost, ended[1]))
            value[gap + 1], back[gap + 1] = _better(long, (short[0] - chain.long, gap))
            value[gap] += row[chain.column[gap]]
            value[gap + 1] += row[chain.column[gap + 1]]
            ended = _better((value[pause - 1], pause - 1), (value[pause], pause))
            for n in range(gap + 2, pause + 1):
                old = value[u(n)]
                back[u(n)] = source if best > old else n
                value[u(n)] = max(best, old) + row[chain.column[u(n)]]
                best, source = old, n


@kernel
def free_loop(scores: np.ndarray, change: float) -> np.ndarray:
    """Return what each frame adds to the best path through `scores` (frames, columns), where

    value[t, s] = max(value[t - 1, s], max_r value[t - 1, r] - change) + scores[t, s]
    """
    gains, value = np.empty(len(scores), np.float32), np.zeros(scores.shape[1], np.float32)
    floor, best = np.float32(-change), np.float32(0)
    for t in range(len(scores)):
        for s in range(len(value)):
            value[s] = max(value[s] - best, floor) + scores[t, s]
        best = value[0]
        for s in range(len(value)):
            best = max(best, value[s])
        gains[t] = best
    return gains


@kernel
def trace(came: np.ndarray, node: int) -> np.ndarray:
    """Return the (frames + 1,) nodes of the path that ends at `node`, from before frame 0."""
    path = np.empty(len(came) + 1, np.int64)
    path[-1] = node
    for t in range(len(came) - 1, -1, -1):
        path[t] = came[t, path[t + 1]]
    return path
