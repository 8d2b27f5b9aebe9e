"""The front end, which turns samples into a model's frames: MFCCs, or a pretrained encoder's.

Training, adaptation and transcription all get their features from `FrontEnd`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numpy as np
import scipy  # it imports `fft` at first use, and most jobs only read features
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.audio.encoder import EncoderGraph, doubled
from mixphone.parallel import ordered_map

FRAME_STEP, FRAME_LENGTH = 0.01, 0.025  # seconds
CEPSTRA = 13
DIMENSIONS = 3 * CEPSTRA  # with the first and second differences
PRE_EMPHASIS = 0.97
LOWEST = 20  # Hz
BATCH = 128  # frames, whose spectra fit in the processor's cache
# Pitch, from the autocorrelation (Boersma, 1993).
PITCH_RATE = 4000
PITCH_WINDOW = 160  # samples, so 40 ms
FINE = 4  # lags to a sample
LAGS = np.arange(FINE * PITCH_RATE // 450, FINE * PITCH_RATE // 60)
OCTAVE_COST = 0.1  # so that of equal peaks the first wins
STRAYING_COST = 0.5  # of the squared log of a lag's ratio to the voice's usual one
VOICED, FAINT = 0.6, 0.003  # the least correlation, and the least share of the power nearby
AROUND = 151  # frames


@dataclass(frozen=True)
class FrontEnd:
    rate: int = 16000
    normalise: str = "speaker"  # or "utterance", or "none"
    filters: int = 23
    speech_only: bool = False  # normalise by the loud frames alone
    variance: bool = False  # normalise the variance as well as the mean
    pitch: bool = False  # voicing and pitch replace the last two cepstra
    encoder: EncoderGraph | None = None  # its frames replace the MFCCs, and are not normalised

    @property
    def settings(self) -> dict[str, Any]:
        """Every field but the encoder, to store as JSON."""
        return {key.name: getattr(self, key.name) for key in fields(self) if key.name != "encoder"}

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
        """Return the number of frames in so many samples."""
        return 1 + max(-((self.length - samples) // self.step), 0)

    def features(
        self, sounds: Sequence[np.ndarray], speakers: Sequence[str | None], threads: int = 1
    ) -> list[np.ndarray]:
        """Return float32 (frames, dimensions) for each utterance, as a recipe makes them."""
        raw = list(ordered_map(self.raw, sounds, threads))
        together, groups = self.normalise == "speaker", defaultdict(list)
        keys = [speaker if speaker and together else n for n, speaker in enumerate(speakers)]
        for key, frames in zip(keys, raw, strict=True):
            groups[key].append(frames)
        normalisers = {key: self.normaliser(group) for key, group in groups.items()}
        return [normalisers[key](frames) for key, frames in zip(keys, raw, strict=True)]

    def raw(self, samples: np.ndarray) -> np.ndarray:
        """Return an utterance's frames before normalisation: the encoder's, or else cepstra."""
        if self.encoder:
            return doubled(self.encoder(samples, self.rate), self.frames(len(samples)))
        return self.cepstra(samples)

    def normaliser(self, raw: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function from raw frames to features, fitted to one speaker's utterances."""
        if self.encoder:
            return np.asarray
        if self.normalise == "none":
            return with_differences
        frames = np.concatenate(list(map(loud_frames, raw)) if self.speech_only else raw)
        mean, scale = frames.mean(axis=0, dtype=np.float64), np.ones(1)
        if self.variance:  # drawn towards a usual spread, since a clip may have few frames
            squares = len(frames) * frames.var(axis=0, dtype=np.float64)
            scale = np.sqrt((squares + 100) / (len(frames) + 1))
        return lambda cepstra: with_differences((cepstra - mean) / scale)

    def cepstra(self, samples: np.ndarray) -> np.ndarray:
        """Return float32 (frames, CEPSTRA), with log energy in place of c0."""
        # Noise of one 16-bit step keeps digital silence finite, and the same on every run.
        dither = np.random.default_rng(0).standard_normal(len(samples), np.float32)
        signal = 32768 * (samples - samples.mean()) + dither
        cepstra = self._mfcc(signal)
        if self.pitch:
            cepstra[:, -2:] = voicing_and_pitch(signal, self.rate, self.step, len(cepstra))
        return cepstra

    def _mfcc(self, signal: np.ndarray) -> np.ndarray:
        """Return python_speech_features' MFCCs, without its copies of every frame."""
        frames, length = self.frames(len(signal)), self.length
        emphasised = np.zeros((frames - 1) * self.step + length)
        emphasised[:1] = signal[:1]
        emphasised[1 : len(signal)] = signal[1:] - PRE_EMPHASIS * signal[:-1]
        windows = sliding_window_view(emphasised, length)[:: self.step]
        size = 1 << (length - 1).bit_length()
        taper, bands, transform = _tables(self.rate, length, size, self.filters)
        padded, energies = np.zeros((BATCH, size)), np.empty((frames, self.filters + 1))
        for start in range(0, frames, BATCH):
            batch = windows[start : start + BATCH]
            np.multiply(batch, taper, out=padded[: len(batch), :length])
            spectrum = scipy.fft.rfft(padded[: len(batch)])
            energies[start : start + BATCH] = (spectrum.real**2 + spectrum.imag**2) @ bands
        energies[energies == 0] = np.finfo(float).eps  # a narrow filter may have no bin
        return np.asarray(np.log(energies) @ transform, np.float32)


@cache
def _tables(rate: int, length: int, size: int, filters: int) -> list[np.ndarray]:
    """Return the Hamming window, the matrix from a power spectrum to the whole energy and each
    filter's, and the matrix from their logarithms to cepstra."""
    from python_speech_features import get_filterbanks, lifter

    bands = np.vstack([np.ones(size // 2 + 1), get_filterbanks(filters, size, rate, LOWEST)])
    cosines = scipy.fft.dct(np.eye(filters), norm="ortho")[:, :CEPSTRA]
    transform = np.pad(lifter(cosines), ((1, 0), (0, 0)))
    transform[:, 0] = np.arange(1 + filters) == 0
    return [np.hamming(length), np.ascontiguousarray(bands.T) / size, transform]


def loud_frames(cepstra: np.ndarray) -> np.ndarray:
    """Keep the frames in the upper half of the range of energy, and within 30 dB of its top."""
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


def voicing_and_pitch(samples: np.ndarray, rate: int, step: int, frames: int) -> np.ndarray:
    """Return (frames, 2): the correlation at the pitch, and log pitch less its mean over 1.5 s.

    Both are scaled to about the spread of a cepstrum. An unvoiced frame's pitch lies on a line
    between its voiced neighbours'.
    """
    from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d  # slow to import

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
    starts = (np.arange(frames) * step * PITCH_RATE) // rate
    low = soxr.resample(samples, rate, PITCH_RATE)
    low = np.pad(low, (30, 2 * PITCH_WINDOW))  # centred as the MFCCs are
    windows = low[starts[:, None] + np.arange(PITCH_WINDOW)]
    taper = np.hanning(PITCH_WINDOW).astype("f4")
    of_frames, of_taper = (
        scipy.fft.irfft(np.abs(scipy.fft.rfft(x, 256)) ** 2, 256 * FINE)
        for x in ((windows - windows.mean(axis=1, keepdims=True)) * taper, taper)
    )
    power = of_frames[:, 0] + 1e-12
    return of_frames[:, LAGS] / power[:, None] * (of_taper[0] / of_taper[LAGS]), power
