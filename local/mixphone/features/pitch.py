"""Voicing and pitch, from the autocorrelation."""

import numpy as np
import soxr

RATE = 4000
WINDOW, STEP = 160, 40  # samples: 40 ms every 10 ms
LAGS = np.arange(RATE // 400, RATE // 60)


def voicing_and_pitch(samples: np.ndarray, rate: int, frames: int) -> np.ndarray:
    """(frames, 2): the highest correlation, and log pitch less its mean over 1.5 s. Unvoiced frames
    take their voiced neighbours' pitch."""
    low = np.pad(soxr.resample(samples - samples.mean(), rate, RATE), (30, WINDOW + STEP * 2))
    taper = np.hanning(WINDOW)
    windows = np.lib.stride_tricks.sliding_window_view(low, WINDOW)[::STEP][:frames] * taper
    own, of_taper = (np.fft.irfft(np.abs(np.fft.rfft(x, 256)) ** 2) for x in (windows, taper))
    correlation = own[:, LAGS] / (own[:, :1] + 1e-12) * of_taper[0] / of_taper[LAGS]
    best = (correlation - 0.1 * np.log(LAGS)).argmax(axis=1)  # of equal peaks, the first
    voicing, pitch = correlation[np.arange(len(best)), best], -np.log(LAGS[best])
    trust = voicing.clip(0.1, 1) ** 8 * np.sqrt(own[:, 0] + 1e-12)

    def mean(reach: int) -> np.ndarray:
        bell = np.hanning(2 * reach + 1) + 1e-9
        top, bottom = (np.convolve(x, bell)[reach:-reach] for x in (trust * pitch, trust))
        return top / bottom

    return 10 * np.column_stack([voicing, mean(5) - mean(75)])  # about the spread of a cepstrum
