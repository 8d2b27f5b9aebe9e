"""The front end: MFCCs with energy in place of c0, mean normalisation, and differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

# MERGED from cepstra
# python_speech_features' MFCCs, from its own filters, without its copies of every frame.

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


# MERGED from mfcc

FRAME_STEP = 0.01  # seconds
FRAME_LENGTH = 0.025
CEPSTRA = 13
DIMENSIONS = 3 * CEPSTRA


@dataclass(frozen=True)
class FrontEnd:
    rate: int = 16000
    normalise: str = "speaker"  # or "utterance", or "none"
    filters: int = 23
    speech_only: bool = False  # normalise by the loud frames alone
    variance: bool = False  # normalise it too
    pitch: bool = False  # voicing and pitch replace the last two cepstra

    @property
    def step(self) -> int:
        """Samples from one frame to the next, rounded as python_speech_features rounds."""
        return int(FRAME_STEP * self.rate + 0.5)

    @property
    def length(self) -> int:
        """Samples in a frame."""
        return int(FRAME_LENGTH * self.rate + 0.5)

    @property
    def frame_seconds(self) -> float:
        return self.step / self.rate

    def frames(self, samples: int) -> int:
        """How many frames `cepstra` makes of so many samples."""
        return 1 + max(-((self.length - samples) // self.step), 0)

    def cepstra(self, samples: np.ndarray) -> np.ndarray:
        """float32 (frames, CEPSTRA), before normalisation."""
        # Noise of one 16-bit step keeps digital silence finite, and the same on every run.
        dither = np.random.default_rng(0).standard_normal(len(samples), np.float32)
        signal, frames = 32768 * (samples - samples.mean()) + dither, self.frames(len(samples))
        cepstra = mfcc(signal, self.rate, frames, self.length, self.step, self.filters, CEPSTRA)
        if self.pitch:
            cepstra[:, -2:] = voicing_and_pitch(signal, self.rate, self.step, frames)
        return cepstra

    def normaliser(self, cepstra: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """From cepstra to features, for these utterances, which are one speaker's."""
        if self.normalise == "none":
            return with_differences
        frames = np.concatenate([loud_frames(own) if self.speech_only else own for own in cepstra])
        mean, scale = frames.mean(axis=0, dtype=np.float64), np.ones(1)
        if self.variance:  # drawn towards a usual spread, since a clip may have few frames
            scale = np.sqrt(
                (len(frames) * frames.var(axis=0, dtype=np.float64) + 100) / (len(frames) + 1)
            )
        return lambda own: with_differences((own - mean) / scale)


def loud_frames(cepstra: np.ndarray) -> np.ndarray:
    """Those in the upper half of the utterance's range of energy, and within 30 dB of its top."""
    if not len(cepstra):
        return cepstra
    floor, top = np.percentile(cepstra[:, 0], [5, 98])
    return cepstra[cepstra[:, 0] >= top - min((top - floor) / 2, np.log(1000))]


def differences(x: np.ndarray) -> np.ndarray:
    """d[t] = Σ_n n (x[t + n] - x[t - n]) / (2 Σ_n n²) for n = 1, 2; the edges repeat."""
    x = np.pad(x, ((2, 2), (0, 0)), mode="edge")
    return (x[3:-1] - x[1:-3] + 2 * (x[4:] - x[:-4])) / 10


def with_differences(cepstra: np.ndarray) -> np.ndarray:
    first = differences(cepstra)
    return np.hstack([cepstra, first, differences(first)]).astype(np.float32)


# MERGED from pitch
# Voicing and pitch, from the autocorrelation (Boersma, 1993).

RATE = 4000
WINDOW = 160  # samples, so 40 ms
FINE = 4  # lags to a sample
LAGS = np.arange(FINE * RATE // 450, FINE * RATE // 60)
OCTAVE_COST = 0.1  # so that of equal peaks the first wins
STRAYING_COST = 0.5  # of the squared log of a lag's ratio to the voice's usual one
VOICED, FAINT = 0.6, 0.003  # the least correlation, and the least share of the power nearby
AROUND = 151  # frames


def voicing_and_pitch(samples: np.ndarray, rate: int, step: int, frames: int) -> np.ndarray:
    """(frames, 2), at about the spread of a cepstrum: the correlation at the pitch, and log pitch
    less its mean over 1.5 s. Unvoiced frames lie on a line between their voiced neighbours."""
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
    """Each frame's correlation at each of the LAGS, and its power."""
    starts = (np.arange(frames) * step * RATE) // rate
    low = np.pad(soxr.resample(samples, rate, RATE), (30, 2 * WINDOW))  # centred as the MFCCs are
    windows, taper = low[starts[:, None] + np.arange(WINDOW)], np.hanning(WINDOW).astype("f4")
    own, of_taper = (
        fft.irfft(np.abs(fft.rfft(x, 256)) ** 2, 256 * FINE)
        for x in ((windows - windows.mean(axis=1, keepdims=True)) * taper, taper)
    )
    power = own[:, 0] + 1e-12
    return own[:, LAGS] / power[:, None] * (of_taper[0] / of_taper[LAGS]), power
