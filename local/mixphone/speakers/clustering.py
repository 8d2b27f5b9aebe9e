"""Grouping embeddings of voices into speakers, and counting them."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

SAMPLE = 2000  # windows that are clustered, so that time and memory stay linear
GROUPS = 40  # to start from, which are then merged
SAME = 0.92  # the likeness above which two groups are one speaker's
SLACK = 0.25  # added for a group of one window, and less for more: it proves little
BLEND, RARE = 0.06, 0.05  # or added for a group with so small a share: it may be a blend of two
USUAL, PRIOR = 0.76, 6  # the cosine of one speaker's windows, and the pairs that this is worth


def centres(voices: np.ndarray, count: int | None) -> np.ndarray:
    """A unit vector for each speaker. Without a `count`, as many as sound unlike."""
    voices = voices[np.linspace(0, len(voices) - 1, min(len(voices), SAMPLE)).astype(int)]
    if len(voices) < 2:
        return voices
    groups = max(min(len(voices) // 3, GROUPS), count or 2)
    labels = fcluster(linkage(voices, "ward"), groups, "maxclust")
    while True:
        sums, sizes = _sums(voices, labels := np.unique(labels, return_inverse=True)[1])
        if len(sums) <= (count or 1):
            break
        alike = _likeness(sums, sizes)
        a, b = np.unravel_index(alike.argmax(), alike.shape)
        if not count and alike[a, b] < SAME:
            break
        labels[labels == b] = a
        moved = (voices @ _units(_sums(voices, labels)[0]).T).argmax(axis=1)
        if len(set(moved.tolist())) == len(sums) - 1:
            labels = moved
    return _units(sums)


def _likeness(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The mean cosine between two groups, over that within them. This is the cosine that their
    centres would have with endless speech, so one threshold suits any length."""
    products = sums @ sums.T
    within = (products.diagonal() - sizes + PRIOR * USUAL) / (sizes * (sizes - 1) + PRIOR)
    scale = sizes * np.sqrt(within.clip(1e-6, USUAL))  # a tighter group repeats some words
    smaller = np.minimum.outer(sizes, sizes)
    slack = np.maximum(SLACK / smaller, BLEND * np.minimum(RARE * sizes.sum() / smaller, 1))
    alike = products / np.outer(scale, scale) + slack
    np.fill_diagonal(alike, -np.inf)
    return alike


def _sums(voices: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    members = np.unique(labels)[:, None] == labels
    return members @ voices, members.sum(axis=1)


def _units(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-10)
