"""Embeddings of voices, by Resemblyzer's network: three LSTM layers trained with the GE2E loss."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct
from scipy.ndimage import maximum_filter1d

from mixphone.audio.regions import BATCH, Region, batched, speech_of
from mixphone.pretrained.runtime import weights

# MERGED from voices

RATE, STEP, LENGTH = 16000, 160, 400  # of its frames, in samples
BANDS, WIDTH, LAYERS = 40, 256, 3
POWER = 1.5  # of a window's mean frame, as in speech 24 dB below full scale


def spectra(samples: np.ndarray) -> np.ndarray:
    """The network's input: the power in mel bands, shaped (len(samples) // STEP + 1, BANDS)."""
    frames = sliding_window_view(np.pad(samples - samples.mean(), LENGTH // 2), LENGTH)[::STEP]
    power = np.abs(np.fft.rfft(frames * np.hanning(LENGTH + 1)[:-1].astype(np.float32))) ** 2
    return power @ _mel_filters()


def embed(windows: np.ndarray) -> np.ndarray:
    """From spectra shaped (windows, frames, BANDS) to unit vectors, whatever their level."""
    level = windows.sum(axis=2, keepdims=True).mean(axis=1, keepdims=True)
    x = np.ascontiguousarray((windows * POWER / (level + 1e-20)).swapaxes(0, 1))
    layers, (matrix, bias) = _parameters()
    for layer in layers:
        x = _lstm(x, *layer)
    voices = np.maximum(x[-1] @ matrix.T + bias, 0)
    return voices / (np.linalg.norm(voices, axis=1, keepdims=True) + 1e-10)


def _lstm(x: np.ndarray, inward: np.ndarray, recurrent: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """x is (frames, windows, inputs). Each step is taken for all the windows at once."""
    hidden = cell = np.zeros((x.shape[1], WIDTH), np.float32)
    outputs = np.empty((*x.shape[:2], WIDTH), np.float32)
    for frame, output in zip(x, outputs, strict=True):
        enter, keep, new, leave = np.hsplit(frame @ inward.T + hidden @ recurrent.T + bias, 4)
        cell = _sigmoid(keep) * cell + _sigmoid(enter) * np.tanh(new)
        hidden = output[:] = _sigmoid(leave) * np.tanh(cell)
    return outputs


def _sigmoid(x: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * x)


@cache
def _parameters() -> tuple[list[tuple[np.ndarray, ...]], tuple[np.ndarray, np.ndarray]]:
    """In the order of the makers' file, where two floats' worth of header part its three arrays."""
    sizes = [WIDTH, 2, WIDTH**2, 2, *(4 * WIDTH * n for n in [BANDS] + [WIDTH] * (2 * LAYERS - 1))]
    floats = np.frombuffer(weights("voices.bin"), "<f4")
    bias, _, matrix, _, *matrices, biases = np.split(floats, np.cumsum(sizes))
    matrices = [one.reshape(4 * WIDTH, -1) for one in matrices]
    sums = biases.reshape(LAYERS, 2, -1).sum(axis=1)
    layers = zip(matrices[::2], matrices[1::2], sums, strict=True)
    return list(layers), (matrix.reshape(WIDTH, WIDTH), bias)


@cache
def _mel_filters() -> np.ndarray:
    """Slaney's: triangles of equal area, evenly spaced up to 1 kHz and logarithmically above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(step * (mels - 15)))
    hertz, corners = np.fft.rfftfreq(LENGTH, 1 / RATE), sliding_window_view(edges, 3)
    filters = [np.interp(hertz, own, [0, 2 / np.ptp(own), 0]) for own in corners]
    return np.array(filters, np.float32).T


# MERGED from stretches
# What diarisation keeps of each stretch of speech: about 25 MB for an hour.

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
        spectra = [spectra(soxr.resample(one.samples, rate, RATE)) for one in batch]
        louds = list(map(_loud, spectra))
        spectra = [own[loud] for own, loud in zip(spectra, louds, strict=True)]
        windows = [_windows(len(loud)) for loud in louds]
        heard = np.concatenate([own[rows] for own, rows in zip(spectra, windows, strict=True)])
        embedded = np.split(embed(heard), np.cumsum(list(map(len, windows)))[:-1])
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
