"""Each frame's speaker. An embedding spans too long a time to place a change of speaker, so
Gaussians are fitted to the recording's cepstra, and moved towards each speaker's."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.mixture import GaussianMixture

from mixphone.speakers.stretches import CEPSTRA, Stretch

GAUSSIANS, SAMPLE = 8, 10_000  # and the frames that they are fitted to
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
        step = sum(map(len, self._cepstra)) // SAMPLE + 1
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
