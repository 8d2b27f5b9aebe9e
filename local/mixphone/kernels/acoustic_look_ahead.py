"""Acoustic look-ahead: how well the rest of an utterance can go from each state.

It is a backward Viterbi pass over a loop of the tied states, which knows no words:

    future[t, i] = max_j (log a_ij + scores[t, j] + future[t + 1, j])

A search that compares paths by score plus future drops those that are about to fail.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import kernel


class StateLoop(NamedTuple):
    """Arcs from a column to a state that may come next. The columns are the states, then one for
    being about to enter each phone, and last one for being about to enter any."""

    source: np.ndarray  # uint32 (arcs,)
    target: np.ndarray  # uint32
    crosses: np.ndarray  # bool: from one phone's last state into another phone
    states: int
    columns: int


@kernel
def future_scores(
    loop: StateLoop, weight: np.ndarray, stay: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """`future`, less a constant in each row. Row `frames` is zero, and a further row is the same
    but for the states, which a path may not enter when no frame is left."""
    frames, states = len(scores), loop.states
    future = np.empty((frames + 2, loop.columns), np.float32)
    future[frames:] = 0.0
    future[frames + 1, :states] = -np.inf
    onward = np.empty(states, np.float32)
    for t in range(frames - 1, -1, -1):
        row, top = future[t], np.float32(-np.inf)
        for s in range(states):
            onward[s] = scores[t, s] + future[t + 1, s]
            top = max(top, onward[s])
        for s in range(states):
            onward[s] -= top
            row[s] = onward[s] + stay[s]
        row[states:] = -np.inf
        for arc in range(len(weight)):
            column = loop.source[arc]
            row[column] = max(row[column], onward[loop.target[arc]] + weight[arc])
    return future
