"""The likeliest CTC path through known labels."""

import numpy as np

from mixphone.kernels.jit import kernel


@kernel
def ctc_viterbi(logprobs: np.ndarray, labels: np.ndarray) -> tuple[float, np.ndarray]:
    """Its score, and each frame's state: 2 n + 1 is label n, and the even ones are blanks. The
    score is -inf if no path reaches the end."""
    frames, states = len(logprobs), 2 * len(labels) + 1
    steps, score = np.zeros((frames, states), np.int8), np.full(states, -np.inf)
    score[0] = 0.0  # as if a blank came before the first frame
    for frame in range(frames):
        for state in range(states - 1, -1, -1):
            label = labels[state >> 1] if state & 1 else 0
            skips = state & 1 and state > 1 and label != labels[(state >> 1) - 1]
            best = score[state]
            for step in range(1, min(3 if skips else 2, state + 1)):
                if score[state - step] > best:
                    best, steps[frame, state] = score[state - step], step
            score[state] = best + logprobs[frame, label]
    state = states - 2 if states > 1 and score[states - 2] > score[states - 1] else states - 1
    total, path = score[state], np.zeros(frames, np.int64)
    for frame in range(frames - 1 if total > -np.inf else -1, -1, -1):
        path[frame] = state
        state -= steps[frame, state]
    return total, path
