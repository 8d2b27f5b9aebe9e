"""From the regions of one channel to speakers' turns."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.mixture import GaussianMixture

from mixphone.audio import voices
from mixphone.audio.regions import Turn
from mixphone.audio.voices import CEPSTRA, Stretch

# MERGED from clustering
# Grouping embeddings of voices into speakers, and counting them.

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


# MERGED from resegmentation
# Each frame's speaker. An embedding spans too long a time to place a change of speaker, so
# Gaussians are fitted to the recording's cepstra, and moved towards each speaker's.

GAUSSIANS, SAMPLED_FRAMES = 8, 10_000  # and the frames that they are fitted to
RELEVANCE = 16  # frames that a Gaussian's own mean is worth against a speaker's
VOICE = 8.0  # a frame's log likelihood for each unit of its embedding's cosine
CHANGE, AT_PAUSE = 60.0, 20.0  # the cost of a change of speaker
ROUNDS = 3


def resegment(stretches: Sequence[Stretch], centres: np.ndarray) -> list[np.ndarray]:
    """For each stretch, the speaker of each of its loud frames."""
    labels = [_label(one, _voice_scores(one, centres)) for one in stretches]
    if len(centres) == 1 or sum(map(len, labels)) < 10 * GAUSSIANS:
        return labels
    mixture = _Mixture(stretches, len(centres))
    for _ in range(ROUNDS):
        total = sum(map(mixture.statistics, range(len(labels)), labels))
        for n, one in enumerate(stretches):
            others = total - mixture.statistics(n, labels[n])  # or a mistake confirms itself
            labels[n] = _label(one, _voice_scores(one, centres) + mixture.scores(n, others))
    return labels


class _Mixture:
    """Its methods take the number of a stretch."""

    def __init__(self, stretches: Sequence[Stretch], speakers: int) -> None:
        self._cepstra, self._speakers = [one.cepstra for one in stretches], np.arange(speakers)
        step = sum(map(len, self._cepstra)) // SAMPLED_FRAMES + 1
        fitted = GaussianMixture(
            GAUSSIANS, covariance_type="diag", reg_covar=1e-3, max_iter=10, random_state=0
        )
        with warnings.catch_warnings(action="ignore"):  # it need not converge
            fitted.fit(np.concatenate([own[::step] for own in self._cepstra], dtype=float))
        self._means, self._precisions = fitted.means_, fitted.precisions_
        self._shares = [fitted.predict_proba(x.astype(float)).astype("f4") for x in self._cepstra]

    def statistics(self, n: int, labels: np.ndarray) -> np.ndarray:
        """(speakers, GAUSSIANS, CEPSTRA + 1): the sums of their frames, and the count."""
        shares = (self._speakers[:, None] == labels)[:, None] * self._shares[n].T
        return shares @ np.c_[self._cepstra[n], np.ones(len(labels))]

    def scores(self, n: int, statistics: np.ndarray) -> np.ndarray:
        """(frames, speakers): log likelihoods by MAP means and weights, up to a constant."""
        sums, counts = np.split(statistics, [CEPSTRA], axis=2)
        shifts = (sums - counts * self._means) / (counts + RELEVANCE)
        slopes = shifts * self._precisions
        offsets = (slopes * (self._means + shifts / 2)).sum(axis=2, keepdims=True)
        weights = (counts + RELEVANCE) / (counts + RELEVANCE).sum(axis=1, keepdims=True)
        gains = slopes @ self._cepstra[n].T.astype(float) - offsets + np.log(weights)
        return np.einsum("sgt,tg->ts", gains, self._shares[n])


def _voice_scores(stretch: Stretch, centres: np.ndarray) -> np.ndarray:
    """(frames, speakers), from the windows that hear each frame, or else the nearest."""
    frames, middles = np.arange(len(stretch.loud)), stretch.windows.mean(axis=1)
    return VOICE * np.transpose([np.interp(frames, middles, c) for c in centres @ stretch.voices.T])


def _label(stretch: Stretch, scores: np.ndarray) -> np.ndarray:
    return best_runs(scores, np.where(np.diff(stretch.loud) > 1, AT_PAUSE, CHANGE))


def best_runs(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """A column for each row of `scores`, where a change after row t costs `costs[t]`.

    The run that gains most by leaving the best column is cut out, and so on within each part.
    """
    best, edges = scores.sum(axis=0).argmax(), np.pad(costs, 1)[:, None]
    sums = np.pad((scores - scores[:, [best]]).cumsum(axis=0), ((1, 0), (0, 0)))
    gains = sums - edges - np.minimum.accumulate(sums + edges)
    stop, column = map(int, np.unravel_index(gains.argmax(), gains.shape))
    start = int((sums + edges)[: stop + 1, column].argmin())
    if gains[stop, column] <= 0 or stop - start == len(scores):
        return np.full(len(scores), best, np.int16)
    parts = [(a, b) for a, b in [(0, start), (start, stop), (stop, len(scores))] if a < b]
    return np.concatenate([best_runs(scores[a:b], costs[a : b - 1]) for a, b in parts])


# MERGED from diarisation


def diarise(stretches: Sequence[Stretch], rate: int, count: int | None = None) -> list[Turn]:
    """The speakers are S1, S2 and so on, as they first speak. One speaks at a time."""
    if not stretches:
        return []
    found = centres(np.concatenate([one.voices for one in stretches]), count)
    names, turns = dict[int, str](), list[Turn]()
    for one, labels in zip(stretches, resegment(stretches, found), strict=True):
        firsts = np.flatnonzero(np.diff(labels)) + 1
        frames = (one.loud[firsts - 1] + one.loud[firsts]) / 2  # in the middle of any pause
        cuts = (one.start + frames * voices.STEP * rate / voices.RATE).astype(int).tolist()
        own = zip([one.start, *cuts], [*cuts, one.stop], labels[[0, *firsts]], strict=True)
        turns += (Turn(a, b, names.setdefault(who, f"S{len(names) + 1}")) for a, b, who in own)
    return turns
