"""What diarisation keeps of each stretch of speech: about 25 MB for an hour."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import soxr
from scipy.fft import dct
from scipy.ndimage import maximum_filter1d

from mixphone.segmentation.region import BATCH, Region, batched, speech_of
from mixphone.speakers import voices

WINDOW = 160  # frames that one embedding hears, as in the network's training
CEPSTRA = 24
_RANGE = 10**-2.5  # of a voice's power; fainter frames are pauses


class Stretch(NamedTuple):
    start: int  # in samples
    stop: int
    loud: np.ndarray  # the numbers of the frames that are no pause; the rest is of those alone
    cepstra: np.ndarray  # without the level
    windows: np.ndarray  # (windows, WINDOW) rows of `cepstra`, which short speech repeats
    voices: np.ndarray  # each window's embedding


def describe(regions: Iterable[Region], rate: int) -> Iterator[Stretch]:
    for batch in batched(speech_of(regions), 2 * BATCH * rate // 100):
        spectra = [voices.spectra(soxr.resample(one.samples, rate, voices.RATE)) for one in batch]
        louds = list(map(_loud, spectra))
        spectra = [own[loud] for own, loud in zip(spectra, louds, strict=True)]
        windows = [_windows(len(loud)) for loud in louds]
        heard = np.concatenate([own[rows] for own, rows in zip(spectra, windows, strict=True)])
        embedded = np.split(voices.embed(heard), np.cumsum(list(map(len, windows)))[:-1])
        cepstra = map(_cepstra, spectra)
        for one, *rest in zip(batch, louds, cepstra, windows, embedded, strict=True):
            yield Stretch(one.start, one.start + len(one.samples), *rest)


def _loud(spectra: np.ndarray) -> np.ndarray:
    power = spectra.sum(axis=1)
    return np.flatnonzero(maximum_filter1d(power, 5) >= _RANGE * maximum_filter1d(power, 100))


def _windows(frames: int) -> np.ndarray:
    starts = np.linspace(0, max(frames - WINDOW, 0), max(round(frames / WINDOW + 0.3), 1))
    return (starts.astype(int)[:, None] + np.arange(WINDOW)) % frames


def _cepstra(spectra: np.ndarray) -> np.ndarray:
    floor = 1e-6 * spectra.mean(axis=1, keepdims=True) + 1e-20
    return dct(np.log(spectra + floor), norm="ortho")[:, 1 : CEPSTRA + 1].astype(np.float16)
