"""python_speech_features' MFCCs, from its own filters, without its copies of every frame."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PRE_EMPHASIS = 0.97
LOWEST = 20  # Hz
BATCH = 128  # frames, whose spectra fit in the processor's cache


def mfcc(
    signal: np.ndarray, rate: int, frames: int, length: int, step: int, filters: int, count: int
) -> np.ndarray:
    """float32 (frames, count), with log energy in place of c0. `length` and `step` are samples."""
    from scipy.fft import rfft  # slow to import, and most jobs only read features

    emphasised = np.zeros((frames - 1) * step + length)
    emphasised[:1] = signal[:1]
    emphasised[1 : len(signal)] = signal[1:] - PRE_EMPHASIS * signal[:-1]
    windows = sliding_window_view(emphasised, length)[::step]
    size = 1 << (length - 1).bit_length()
    window, bands, transform = _tables(rate, length, size, filters, count)
    padded, energies = np.zeros((BATCH, size)), np.empty((frames, filters + 1))
    for start in range(0, frames, BATCH):
        own = windows[start : start + BATCH]
        np.multiply(own, window, out=padded[: len(own), :length])
        spectrum = rfft(padded[: len(own)])
        energies[start : start + BATCH] = (spectrum.real**2 + spectrum.imag**2) @ bands
    energies[energies == 0] = np.finfo(float).eps  # a narrow filter may have no bin
    return np.asarray(np.log(energies) @ transform, np.float32)


@cache
def _tables(rate: int, length: int, size: int, filters: int, count: int) -> list[np.ndarray]:
    """The window; from a power spectrum to the whole energy and each filter's; and from their
    logarithms to cepstra."""
    from python_speech_features import get_filterbanks, lifter
    from scipy.fft import dct

    bands = np.vstack([np.ones(size // 2 + 1), get_filterbanks(filters, size, rate, LOWEST)])
    transform = np.pad(lifter(dct(np.eye(filters), norm="ortho")[:, :count]), ((1, 0), (0, 0)))
    transform[:, 0] = np.arange(1 + filters) == 0
    return [np.hamming(length), np.ascontiguousarray(bands.T) / size, transform]
