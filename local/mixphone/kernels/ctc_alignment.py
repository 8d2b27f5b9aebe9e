"""CTC's paths through known labels: the likeliest, and the sum of all."""

import numpy as np

from mixphone.kernels.arrays import log_add
from mixphone.kernels.jit import kernel

NEGLIGIBLE = float(np.exp(-18))  # beside 1, in float32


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


@kernel
def ctc_occupancy(logprobs: np.ndarray, labels: np.ndarray, occupancy: np.ndarray) -> float:
    """log P(labels), over all paths. It adds P(label at frame | labels) to `occupancy`, unless no
    path reaches the end. Column s + 2 of α is state s, and row t + 1 is frame t:

    α[t, s] = y[t, s] (α[t - 1, s] + α[t - 1, s - 1] + α[t - 1, s - 2] if it may skip a blank)

    Each state then shares out its posterior among those three, so no β is needed."""
    frames, states = len(logprobs), 2 * len(labels) + 1
    label, skip = np.zeros(states + 2, np.int64), np.full(states + 2, -np.inf)
    for n in range(len(labels)):
        label[2 * n + 3] = labels[n]
        if n and labels[n] != labels[n - 1]:
            skip[2 * n + 3] = 0.0
    alpha = np.full((frames + 1, states + 2), -np.inf)
    alpha[0, 2] = 0.0
    for t in range(frames):
        for s in range(max(states - 2 * (frames - t), 0) + 2, min(2 * t + 2, states) + 2):
            before = log_add(alpha[t, s], log_add(alpha[t, s - 1], alpha[t, s - 2] + skip[s]))
            alpha[t + 1, s] = before + logprobs[t, label[s]]
    total = log_add(alpha[frames, states], alpha[frames, states + 1])
    if total == -np.inf:
        return total
    gamma = np.zeros(states + 2)
    for s in range(states, states + 2):
        gamma[s] = np.exp(alpha[frames, s] - total)
    for t in range(frames - 1, -1, -1):
        for s in range(2, states + 2):
            share, gamma[s] = gamma[s], 0.0
            if share > NEGLIGIBLE:
                occupancy[t, label[s]] += share
                before = alpha[t + 1, s] - logprobs[t, label[s]]
                gamma[s] = share * np.exp(alpha[t, s] - before)
                gamma[s - 1] += share * np.exp(alpha[t, s - 1] - before)
                gamma[s - 2] += share * np.exp(alpha[t, s - 2] + skip[s] - before)
    return total
