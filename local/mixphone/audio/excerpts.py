"""Finding known speech in other recordings, even after it was cut, converted or made louder.

Contours of loudness are cheap to compare everywhere. Where two agree, the waveforms decide.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.audio.recording import excerpt
from mixphone.problems import FileError
from mixphone.utterance import Utterance

RATE = 8000  # Hz, of all the samples in this module
STEP = RATE // 100  # samples in a frame of a contour
PIECE = 4 * RATE  # an utterance is sought in pieces of about this length
SPAN = 100  # frames round a piece's loudest, whose contour stands for the piece
BLOCK = 10_000  # how many places are tried at once
ALIKE = 0.95  # the correlation of two contours, above which the waveforms are compared
NEARLY_BEST = 0.01  # how far that may be below the best of any piece at the same place
SAME = 0.8  # the correlation of a waveform with a copy; that of two readings is far lower
SAME_BACKGROUND = 0.1  # the same, in their quietest frames


class Occurrence(NamedTuple):
    """Where a piece of a known utterance is in other samples, in seconds."""

    utterance: Utterance
    start: float
    end: float


class _Piece(NamedTuple):
    utterance: Utterance
    sound: np.ndarray
    loudest: int  # the first frame of its loudest second


class Excerpts:
    """An index of known utterances, each of which is given with its samples at `RATE`."""

    def __init__(self, sounds: Iterable[tuple[Utterance, np.ndarray]]) -> None:
        self._pieces, contours = [], []
        for utterance, samples in sounds:
            for sound in np.array_split(samples, max(1, round(len(samples) / PIECE))):
                contour = _contour(np.pad(sound, (0, max(0, SPAN * STEP - len(sound)))))
                first = int(np.clip(contour.argmax() - SPAN // 2, 0, len(contour) - SPAN))
                self._pieces.append(_Piece(utterance, sound.astype(np.float16), first))
                contours.append(contour[first : first + SPAN])
        self._contours = _standardised(np.array(contours, np.float32).reshape(-1, SPAN))

    def inside(self, samples: np.ndarray) -> Iterator[Occurrence]:
        """Yield the place of each known piece that these samples hold."""
        if not self._pieces:
            return
        margin = SPAN * STEP  # for a copy that was trimmed, or that lasts less than a second
        padded = np.pad(samples, margin)
        windows = sliding_window_view(_contour(padded), SPAN)
        for first in range(0, len(windows), BLOCK):
            scores = _standardised(windows[first : first + BLOCK]) @ self._contours.T
            for index in np.flatnonzero(scores.max(axis=0) > ALIKE):
                frame = scores[:, index].argmax()
                if scores[frame, index] > scores[frame].max() - NEARLY_BEST:
                    piece = self._pieces[index]
                    offset = _exact_offset(piece, padded, first + frame) - margin
                    start, end = max(offset, 0), min(offset + len(piece.sound), len(samples))
                    if start < end and is_copy(
                        piece.sound[start - offset : end - offset], samples[start:end]
                    ):
                        yield Occurrence(piece.utterance, start / RATE, end / RATE)


def loudest_part(samples: np.ndarray, seconds: int) -> np.ndarray:
    """Return the seconds around the loudest frame, which are much the same in a trimmed copy."""
    start = max(0, int(_contour(samples).argmax()) * STEP - seconds * RATE // 2)
    return samples[start : start + seconds * RATE]


def is_copy(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two aligned waveforms of one length are the same take.

    A copy shares the background noise too, unlike two recordings in which one tune is played.
    """
    count = len(first) // (2 * STEP)
    a, b = (x[: count * 2 * STEP].reshape(count, 2 * STEP).astype(float) for x in (first, second))
    a, b = (x - x.mean(axis=1, keepdims=True) for x in (a, b))
    products, energy_a, energy_b = (a * b).sum(axis=1), (a * a).sum(axis=1), (b * b).sum(axis=1)
    if count < 10 or abs(products.sum()) <= SAME * np.sqrt(energy_a.sum() * energy_b.sum()):
        return False
    energies = np.sqrt(energy_a * energy_b)
    sounding = np.flatnonzero(energies)  # digital silence has no background
    quietest = sounding[np.argsort(energies[sounding])[: max(5, len(sounding) // 8)]]
    return bool(abs(np.mean(products[quietest] / energies[quietest])) > SAME_BACKGROUND)


def _exact_offset(piece: _Piece, samples: np.ndarray, frame: int) -> int:
    """Return the sample at which a piece begins, if its loudest second begins near this frame."""
    second = piece.sound[piece.loudest * STEP :][: SPAN * STEP].astype(np.float32)
    earliest = max(0, (int(frame) - 1) * STEP)
    nearby = samples[earliest : earliest + len(second) + 2 * STEP]
    return earliest + int(np.abs(np.correlate(nearby, second)).argmax()) - piece.loudest * STEP


def _contour(samples: np.ndarray) -> np.ndarray:
    """Return the loudness of each 10 ms frame together with its two neighbours."""
    frames = samples[: len(samples) // STEP * STEP].reshape(-1, STEP).astype(np.float32, copy=False)
    return np.sqrt(np.convolve(np.einsum("ij,ij->i", frames, frames), np.ones(3, "f4"), "same"))


def _standardised(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12))


def begin_alike(first: Path, second: Path) -> bool:
    """Tell whether most of the first 20 s of one file are in the other, as after a conversion."""
    try:
        known, other = (excerpt(str(path), RATE, 0, 20) for path in (first, second))
    except FileError:
        return False
    places = Excerpts([(Utterance("", str(first), "", ""), known)]).inside(other)
    return sum(place.end - place.start for place in places) > len(known) / RATE / 2
