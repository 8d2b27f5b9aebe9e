"""Finding known utterances in other recordings, such as the originals that they were cut from."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.importers.copies import sounds_the_same
from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems

SPAN = 100  # hundredths of a second, round an utterance's loudest, that stand for it
ALIKE = 0.9  # the correlation of two contours of loudness, above which the waveforms are compared
BLOCK = 10_000  # places that are tried at once

Place = tuple[Utterance, float, float]  # with its start and end in the other recording


class Excerpts:
    def __init__(self, utterances: Sequence[Utterance], rate: int, threads: int = 1) -> None:
        self._rate, self._step = rate, rate // 100
        read = map_utterances(self._sample, utterances, rate, Problems(), threads)
        self._known = [(one, *sample) for one, sample in read if sample]
        contours = [self._contour(sound) for _, sound, _ in self._known]
        self._contours = _standard(np.reshape(contours, (-1, SPAN)))

    def inside(self, samples: np.ndarray) -> Iterator[Place]:
        """Each one that these samples hold."""
        if len(contour := self._contour(samples)) < SPAN:
            return
        windows, step = sliding_window_view(contour, SPAN), self._step
        for first in range(0, len(windows), BLOCK):
            scores = _standard(windows[first : first + BLOCK]) @ self._contours.T
            for n in np.flatnonzero(scores.max(axis=0) > ALIKE):
                (one, sound, edges), at = self._known[n], (first + scores[:, n].argmax()) * step
                if sounds_the_same(sound, samples[at : at + SPAN * step]):
                    start, end = ((at + edges) / self._rate).tolist()
                    yield one, start, end

    def _sample(self, _: Utterance, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Some of its sound, and where the whole begins and ends, counted from there."""
        if len(contour := self._contour(samples)) < SPAN:
            return None
        at = np.clip(contour.argmax() - SPAN // 2, 0, len(contour) - SPAN) * self._step
        return samples[at : at + SPAN * self._step].copy(), np.array([-at, len(samples) - at])

    def _contour(self, samples: np.ndarray) -> np.ndarray:
        frames = samples[: len(samples) // self._step * self._step].reshape(-1, self._step)
        return np.sqrt(uniform_filter1d(np.einsum("ij,ij->i", frames, frames), 3).clip(0))


def _standard(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12))
