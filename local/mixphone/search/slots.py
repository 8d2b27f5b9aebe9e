"""What the index keeps of speech: a slot for each sound, with the labels that it might have.

A label is a network's letter or an HMM's phone. A cost is how far a label's log probability falls
short of the best one's, counted in steps of 1 / UNIT.
"""

import numpy as np
from numpy.typing import ArrayLike

BLANK, SPACE = 0, 1  # the labels for no sound and for a word's edge, as in an `Alphabet`
UNIT, MOST = 8, 127  # two costs can be added in a byte
CHOICES = 12  # the labels that a slot keeps
FAINT = 4.6  # a frame in which only the blank has a hundredth of the best probability is left out
INSERTED, PARTED = 6, 2  # the most that a word pays to pass over a sound, and over a space
PAUSE = 0.3  # seconds of blanks that part two words; a network writes no space between sentences
SLOT = np.dtype(
    [
        ("start", "<f4"),  # seconds
        ("end", "<f4"),
        ("labels", "<u2", CHOICES),  # the likeliest first
        ("costs", "u1", CHOICES),
        ("space", "u1"),  # the cost of taking it as a word's edge
        ("skip", "u1"),  # the cost of taking it as no sound
    ]
)


def in_steps(costs: ArrayLike) -> np.ndarray:
    return np.asarray(np.rint(np.multiply(costs, UNIT)).clip(0, MOST), np.uint8)


def pause(times: ArrayLike) -> np.ndarray:
    """Return a slot for a pause at each time."""
    slots = np.array([(0, 0, SPACE, MOST, 0, INSERTED * UNIT)], SLOT).repeat(np.size(times))
    slots["start"] = slots["end"] = times
    return slots


def slots_of(scores: np.ndarray, start: float, frame_seconds: float) -> np.ndarray:
    """Return the slots of a stretch of speech that begins at `start`, and a pause after them.

    `scores` are log probabilities, as (frames, labels). A slot is a run of frames whose best label,
    apart from the blank, is the same. Each label has its least cost in the run.
    """
    costs = scores.max(axis=1, keepdims=True) - scores
    frames = np.flatnonzero(costs[:, SPACE:].min(axis=1) < FAINT)
    costs, last = costs[frames], pause(start + len(scores) * frame_seconds)
    if not len(frames):
        return last
    best = costs[:, SPACE:].argmin(axis=1)
    runs = np.flatnonzero((np.diff(best, prepend=-1) != 0) | (np.diff(frames, prepend=-1) > 1))
    least, blank = np.minimum.reduceat(costs, runs), np.add.reduceat(costs[:, BLANK], runs)
    slots = last.repeat(len(runs))
    slots["start"] = start + frame_seconds * frames[runs]
    slots["end"] = start + frame_seconds * (np.maximum.reduceat(frames, runs) + 1)
    labels = SPACE + np.argsort(least[:, SPACE:], axis=1, kind="stable")[:, :CHOICES]
    slots["labels"][:, : labels.shape[1]] = labels
    slots["costs"][:, : labels.shape[1]] = in_steps(np.take_along_axis(least, labels, axis=1))
    slots["space"] = in_steps(least[:, SPACE])
    slots["skip"] = in_steps(np.minimum(blank, least[:, SPACE] + PARTED).clip(max=INSERTED))
    pauses = np.flatnonzero(slots["start"][1:] - slots["end"][:-1] > PAUSE)
    return np.concatenate([np.insert(slots, pauses + 1, pause(slots["end"][pauses])), last])
