"""Segmentation: finding the speech in a recording."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import label, maximum_filter1d, uniform_filter1d

from mixphone.audio.regions import Region, cut, decibels
from mixphone.pretrained.runtime import Unavailable, session, weights
from mixphone.problems import InputError

if TYPE_CHECKING:
    from mixphone.audio.regions import Segmenter


# MERGED from segmentation

# Modules here that have a `segment`, the default first. Each is imported only when it is used.
SEGMENTERS = ("silero", "energy")


def find_segmenter(name: str) -> "Segmenter":
    if name not in SEGMENTERS:
        raise InputError(f"no segmenter is called {name!r}; choose from {', '.join(SEGMENTERS)}")
    return segment_by_silero if name == "silero" else segment_by_energy


# MERGED from energy
# Voice activity detection by energy, with a threshold set afresh for each minute.

QUIET = 0.25  # a pause is below this share of the way from the floor up to loud speech
RANGE = (12.0, 60.0)  # decibels from floor to loud speech; with less, nothing stands out,
FAINT = -55.0  # and only what is below this level counts as a pause


def segment_by_energy(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
    return cut(blocks, rate, _detect)


def _detect(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    level = decibels(frames)
    floor, loud = np.percentile(level, [2, 99])
    threshold = loud - (1 - QUIET) * min(loud - floor, RANGE[1])
    return level > (threshold if loud - floor >= RANGE[0] else FAINT), level


# MERGED from silero
# Voice activity detection by Silero's trained network, at any level.

WEIGHTS = "silero.onnx"
RATE, HOP, CONTEXT = 16000, 512, 64  # the network's, in samples
LEVEL, AROUND = 0.05, 31  # the loudest hop of each second is brought to this amplitude
# Speech is a run above POSSIBLE, with a few frames above LIKELY, near a frame above SURE.
# Music and noise give lone runs that are not sure.
POSSIBLE, LIKELY, SURE = 0.25, 0.5, 0.9
FEW, NEAR = 9, 200  # frames


def segment_by_silero(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
    try:
        _silero()
    except Unavailable as cause:
        effect = "speech is found by loudness alone, so music and noise will get words"
        warnings.warn(f"{effect}. The trained detector cannot run: {cause}", stacklevel=2)
        return segment_by_energy(blocks, rate)

    def detect(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hops = probabilities(soxr.resample(frames.ravel(), rate, RATE))
        middles = (np.arange(len(frames)) + 0.5) * frames.shape[1] * RATE / rate
        chance = np.interp(middles / HOP - 0.5, np.arange(len(hops)), hops)
        return decide(chance), decibels(frames) + 100 * chance

    return cut(blocks, rate, detect)


@cache
def _silero() -> Any:
    return session(weights(WEIGHTS))


def probabilities(samples: np.ndarray) -> np.ndarray:
    """Of speech, in each hop. The network is less sure of quiet speech, so it hears none."""
    hops = np.pad(samples - samples.mean(), (0, -len(samples) % HOP)).reshape(-1, HOP)
    loudest = uniform_filter1d(maximum_filter1d(decibels(hops), AROUND), AROUND // 2)
    times, gains = np.arange(hops.size) / HOP - 0.5, LEVEL / 10 ** (loudest / 20)
    even = np.pad(hops.ravel() * np.interp(times, np.arange(len(hops)), gains), (CONTEXT, 0))
    windows = sliding_window_view(even, CONTEXT + HOP)[::HOP].astype(np.float32)
    state = np.zeros((1, 1, 128), np.float32)
    (found,) = _silero().run(["speech_probs"], {"input": windows, "h": state, "c": state})
    return found.ravel()


def decide(chance: np.ndarray) -> np.ndarray:
    run, _ = label(chance > POSSIBLE)
    # A clip of a word or two was cut for its speech, so there likely is enough.
    near = maximum_filter1d(chance, 2 * NEAR) > (SURE if len(chance) > 2 * NEAR else LIKELY)
    return (np.bincount(run, (chance > LIKELY) & near) >= FEW)[run]
