"""The likeliest CTC path through known labels."""

import numpy as np

from mixphone.kernels.jit import kernel


@kernel
def ctc_viterbi(logprobs: np.ndarray, labels: np.ndarray, band: int) -> tuple[float, np.ndarray]:
    """Its score, and each frame's state: 2 n + 1 is label n, and the even ones are blanks. Only a
    band of states around the best is kept. The score is -inf if no path reaches the end."""
    frames, states = len(logprobs), 2 * len(labels) + 1
    band = min(band, states)
    steps, lows = np.zeros((frames, band), np.int8), np.zeros(frames, np.int64)
    score, low, leader = np.full(states, -np.inf), 0, 0
    score[0] = 0.0  # as if a blank came before the first frame
    for frame in range(frames):
        old, low = low, min(max(low, leader - band // 2), states - band)
        lows[frame], leader = low, low + band - 1
        for state in range(low + band - 1, low - 1, -1):
            label = labels[state >> 1] if state & 1 else 0
            skips = state & 1 and state > 1 and label != labels[(state >> 1) - 1]
            best = score[state]
            for step in range(1, min(3 if skips else 2, state + 1)):
                if score[state - step] > best:
                    best, steps[frame, state - low] = score[state - step], step
            score[state] = best + logprobs[frame, label]
            if score[state] > score[leader]:
                leader = state
        for state in range(old, low):
            score[state] = -np.inf
    state = states - 2 if states > 1 and score[states - 2] > score[states - 1] else states - 1
    total, path = score[state], np.zeros(frames, np.int64)
    for frame in range(frames - 1 if total > -np.inf else -1, -1, -1):
        path[frame] = state
        state -= steps[frame, state - lows[frame]]
    return total, path
