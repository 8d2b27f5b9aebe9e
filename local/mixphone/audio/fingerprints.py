"""Fingerprints of speech, by which a model knows the recordings that it has learnt from.

A fingerprint is the sign of a narrow band of the waveform, every 2 ms for half a second around a
loud peak. Signs so far apart follow the phases of one take, and are too few to give back its sound.
A copy has the same peaks and phases wherever it was cut, and keeps most of them through a codec.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import soxr

from mixphone.audio.samples import map_utterances
from mixphone.problems import Problems
from mixphone.utterance import Utterance

RATE = 8000  # Hz
BITS = 256
BAND = (300, 900)  # Hz, which even a telephone keeps
APART = RATE // 4  # samples on either side, among which a peak is the highest
FAINT = 0.1  # a peak below this share of the highest within two seconds is background
NEARLY = 0.8  # a codec may have put any peak of this share of the highest in its place
KNEE = 0.01  # the fainter samples below this share of a peak count less, as a codec changes them
SAME = 0.65  # the correlation with a fingerprint, above which the sound is a copy
ENOUGH, SHARE = 3, 0.1  # speech is known if half of its peaks are, or this number and this share
_PIECE = 60 * RATE  # samples that are worked on at once
_BLOCK = 4096  # fingerprints that are compared at once
_OFFSETS = 16 * np.arange(-BITS // 2, BITS // 2)
_TAPS = np.arange(-40, 41) * 2 / RATE
_FILTER = np.hamming(len(_TAPS)) * np.diff([f * np.sinc(f * _TAPS) for f in BAND], axis=0)[0]


def joined(parts: Iterable[np.ndarray] = ()) -> np.ndarray:
    """Return fingerprints in sorted order, which tells nothing of what followed what."""
    return np.unique(np.concatenate([np.empty((0, BITS // 8), np.uint8), *parts]), axis=0)


def take(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the fingerprints of some speech as rows of packed bits, one or two for each second."""
    peaks = _peaks(soxr.resample(samples, rate, RATE) if rate != RATE else samples, 1.0)
    return joined(np.packbits(around > 0, axis=1) for around, _ in peaks)


@dataclass(frozen=True, eq=False)
class KnownSpeech:
    """The fingerprints of the speech that went into a model."""

    train: np.ndarray = field(default_factory=joined)
    dev: np.ndarray = field(default_factory=joined)  # this speech only chose its settings
    complete: bool = False  # false if it was trained before models kept fingerprints

    def adding(self, utterances: Sequence[Utterance], threads: int = 1) -> Self:
        """Add those of the utterances that can be read. The caller reports the others."""
        taken = map_utterances(lambda _, x: take(x, RATE), utterances, RATE, Problems(), threads)
        return replace(self, train=joined([self.train, *(rows for _, rows in taken)]))

    def is_sound(self) -> bool:
        parts = (self.train, self.dev)
        return all(rows.dtype == np.uint8 and rows.shape[1:] == (BITS // 8,) for rows in parts)


class Index:
    """Tells whether speech is among that of some fingerprints."""

    def __init__(self, fingerprints: np.ndarray) -> None:
        self._signs = 2 * np.unpackbits(fingerprints, axis=1).view(np.int8) - 1

    def holds(self, samples: np.ndarray) -> bool:
        """Whether it holds much of this speech, which is given as samples at `RATE`."""
        known = np.concatenate([[], *(self._known(*piece) for piece in _peaks(samples, NEARLY))])
        needed = min(len(known) / 2, max(ENOUGH, SHARE * len(known)))
        return bool(0 < needed <= known.sum())

    def _known(self, around: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return, for each group of peaks, whether one of them has a fingerprint."""
        heights = np.abs(around)
        knees = np.minimum(KNEE * heights[:, BITS // 2], np.median(heights, axis=1))
        weights = np.tanh(around / (knees[:, None] + 1e-9))
        # A short sound has few signs, which may all agree by chance.
        norms = np.sqrt(BITS * np.maximum((weights**2).sum(axis=1), BITS / 2))
        best = np.zeros(len(around))
        for first in range(0, len(self._signs), _BLOCK):
            scores = weights @ self._signs[first : first + _BLOCK].T.astype(np.float32)
            best = np.maximum(best, np.abs(scores).max(axis=1))  # a copy may be inverted
        return np.bincount(group, best / norms > SAME) > 0


def _peaks(samples: np.ndarray, share: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, a minute at a time, the band's samples (peaks, BITS) around each peak that has this
    share of the highest nearby, and the number of the nearest peak that is itself the highest."""
    from scipy.ndimage import maximum_filter1d  # slow to import

    for piece in np.array_split(samples, 1 + len(samples) // _PIECE):
        band = np.convolve(np.pad(piece, 2 * APART), _FILTER.astype(np.float32), "same")
        height = np.abs(band)
        nearby, further = (maximum_filter1d(height, 2 * n + 1) for n in (APART, 2 * RATE))
        is_peak = (height > np.roll(height, 1)) & (height >= np.roll(height, -1))
        peaks = np.flatnonzero(is_peak & (height >= share * nearby) & (height > FAINT * further))
        if len(tops := peaks[height[peaks] == nearby[peaks]]):
            tops = tops[np.diff(tops, prepend=-RATE) > APART]  # a steady tone has many equal ones
            peaks = tops if share == 1 else peaks
            yield (
                band[peaks[:, None] + _OFFSETS],
                np.searchsorted((tops[1:] + tops[:-1]) / 2, peaks),
            )
