"""Voicing and pitch, from the autocorrelation (Boersma, 1993)."""

import numpy as np
import soxr
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

RATE = 4000
WINDOW = 160  # samples, so 40 ms
FINE = 4  # lags to a sample
LAGS = np.arange(FINE * RATE // 450, FINE * RATE // 60)
OCTAVE_COST = 0.1  # so that of equal peaks the first wins
STRAYING_COST = 0.5  # of the squared log of a lag's ratio to the voice's usual one
VOICED, FAINT = 0.6, 0.003  # the least correlation, and the least share of the power nearby
AROUND = 151  # frames


def voicing_and_pitch(samples: np.ndarray, rate: int, step: int, frames: int) -> np.ndarray:
    """Return (frames, 2): the correlation at the pitch, and log pitch less its mean over 1.5 s.

    Both are scaled to about the spread of a cepstrum. An unvoiced frame's pitch lies on a line
    between its voiced neighbours'.
    """
    correlation, power = _correlogram(samples, rate, step, frames)
    lags, every = np.log(LAGS, dtype=np.float32), np.arange(frames)
    scores = uniform_filter1d(correlation, 3, axis=0) - OCTAVE_COST * lags
    loud = power > FAINT * maximum_filter1d(power, AROUND)

    def track(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        best = scores.argmax(axis=1)
        voicing = correlation[every, best].clip(0, 1)
        is_voiced = median_filter(loud & (voicing > VOICED), 5)
        return lags[best], voicing, np.flatnonzero(is_voiced) if is_voiced.any() else every[:1]

    lag, _, voiced = track(scores)
    usual = np.interp(every, voiced, median_filter(lag[voiced], AROUND))
    lag, voicing, voiced = track(scores - STRAYING_COST * (lags - usual[:, None]) ** 2)
    pitch = -median_filter(lag[voiced], 5)
    pitch = np.interp(every, voiced, pitch - uniform_filter1d(pitch, AROUND))
    return np.column_stack([50 * voicing, 100 * uniform_filter1d(pitch, 3)])


def _correlogram(
    samples: np.ndarray, rate: int, step: int, frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each frame's correlation at each of the LAGS, and its power."""
    starts = (np.arange(frames) * step * RATE) // rate
    low = np.pad(soxr.resample(samples, rate, RATE), (30, 2 * WINDOW))  # centred as the MFCCs are
    windows, taper = low[starts[:, None] + np.arange(WINDOW)], np.hanning(WINDOW).astype("f4")
    of_frames, of_taper = (
        fft.irfft(np.abs(fft.rfft(x, 256)) ** 2, 256 * FINE)
        for x in ((windows - windows.mean(axis=1, keepdims=True)) * taper, taper)
    )
    power = of_frames[:, 0] + 1e-12
    return of_frames[:, LAGS] / power[:, None] * (of_taper[0] / of_taper[LAGS]), power
