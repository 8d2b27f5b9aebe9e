"""The front end: MFCCs with energy in place of c0, mean normalisation, and differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixphone.features.cepstra import mfcc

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
            from mixphone.features.pitch import voicing_and_pitch  # slow to import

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
