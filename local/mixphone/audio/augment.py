"""Speed and noise augmentation.

A copy of an utterance is named by its original's name and a suffix, such as ` speed 0.9`.
"""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np
import soxr


def original(name: str) -> str:
    return name.partition(" ")[0]


def suffixes(speeds: Sequence[float], noises: Sequence[float]) -> list[str]:
    """Return the original's empty suffix, and each copy's. `noises` are ratios in decibels."""
    return ["", *(f" speed {speed:g}" for speed in speeds), *(f" noise {db:g}" for db in noises)]


def copies(samples: np.ndarray, rate: int, suffixes: Iterable[str]) -> dict[str, np.ndarray]:
    """Return the sound that each suffix stands for."""

    def copy(kind: str, amount: str) -> np.ndarray:
        return {"speed": at_speed, "noise": in_noise}[kind](samples, rate, float(amount))

    return {suffix: copy(*suffix.split()) if suffix else samples for suffix in suffixes}


def at_speed(samples: np.ndarray, rate: int, speed: float) -> np.ndarray:
    """Change tempo, pitch and formants together, as on a tape."""
    return soxr.resample(samples, rate * speed, rate)


def in_noise(samples: np.ndarray, rate: int, decibels: float) -> np.ndarray:
    """Add steady noise, between white and brown. The samples seed it, so that runs repeat."""
    random = np.random.default_rng(zlib.crc32(samples.tobytes()))
    size = 1 << len(samples).bit_length()
    tilt = np.maximum(np.fft.rfftfreq(size, 1 / rate), 100) ** -random.uniform(0, 1)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * tilt)[: len(samples)]
    noisy = samples + noise * samples.std() / noise.std() * 10 ** (-decibels / 20)
    return noisy.astype(np.float32)
