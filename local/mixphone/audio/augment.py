"""Speed and noise augmentation. A copy's name is its original's, a space and more."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import soxr

Change = Callable[[np.ndarray, int], np.ndarray]  # of samples and their rate


def original(name: str) -> str:
    return name.partition(" ")[0]


def changes(speeds: Sequence[float], noises: Sequence[float]) -> dict[str, Change]:
    faster = {f"speed {speed:g}": partial(at_speed, speed=speed) for speed in speeds}
    return {**faster, **{f"noise {db:g}": partial(in_noise, decibels=db) for db in noises}}


def versions(samples: np.ndarray, rate: int, each: Mapping[str, Change]) -> dict[str, np.ndarray]:
    """The original and its copies, by what they add to its name."""
    return {"": samples, **{f" {name}": change(samples, rate) for name, change in each.items()}}


def at_speed(samples: np.ndarray, rate: int, speed: float) -> np.ndarray:
    """Tempo, pitch and formants change together, as on a tape."""
    return soxr.resample(samples, rate * speed, rate)


def in_noise(samples: np.ndarray, rate: int, decibels: float) -> np.ndarray:
    """Steady noise, between white and brown. The samples seed it, so that runs repeat."""
    random = np.random.default_rng(zlib.crc32(samples.tobytes()))
    size = 1 << len(samples).bit_length()
    slope = np.maximum(np.fft.rfftfreq(size, 1 / rate), 100) ** -random.uniform(0, 1)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * slope)[: len(samples)]
    return (samples + noise * samples.std() / noise.std() * 10 ** (-decibels / 20)).astype(
        np.float32
    )
