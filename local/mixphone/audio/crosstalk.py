"""Crosstalk: each speaker's microphone hears the others too, only more faintly."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixphone.audio import voice_activity
from mixphone.audio.mfcc import FrontEnd

# In frames: what counts as a quick change, and over how long two channels are compared.
QUICK, SPAN = 30, 100
ALIKE = 0.5  # the correlation of quick changes above which two channels hear one sound
# In decibels: by which its own channel is louder, and between two speakers' sides.
LOUDER, SIDES = 3, 10
RANGE, SILENT = 20, 35  # of speech; the level of the front end's dither is below this


def outline(blocks: Iterable[np.ndarray], rate: int) -> np.ndarray:
    """Each frame's log energy and first few cepstra."""
    front_end, parts = FrontEnd(rate), [np.zeros((1, 6), np.float32)]  # so that it is never empty
    for region in voice_activity.segment_by_energy(blocks, rate):
        frames = np.arange(len(region.samples) // front_end.step)
        parts.append(front_end.cepstra(region.samples)[:, :6].take(frames, axis=0, mode="clip"))
    return np.concatenate(parts)


def find_crosstalk(outlines: Sequence[np.ndarray]) -> tuple[np.ndarray, bool]:
    """For each channel, the frames in which it only overhears another. Also whether two
    channels are so alike that neither is anyone's own."""
    changes = [own - uniform_filter1d(own, QUICK, axis=0) for own in outlines]
    changes = [own / (own.std(axis=0) + 1e-6) for own in changes]
    levels = [10 * np.log10(_smooth(np.exp(own[:, 0], dtype=float), QUICK)) for own in outlines]
    overheard, twins = np.zeros((len(outlines), len(levels[0])), bool), False
    for a, b in combinations(range(len(outlines)), 2):
        ab, aa, bb = ((changes[i] * changes[j]).sum(axis=1) for i, j in [(a, b), (a, a), (b, b)])
        alike = _smooth(ab, SPAN) > ALIKE * np.sqrt(_smooth(aa, SPAN) * _smooth(bb, SPAN))
        lead, both = levels[a] - levels[b], levels[a] + levels[b]
        loud = both > max(np.percentile(both, 95) - 2 * RANGE, 2 * SILENT)
        if (alike & loud).any():
            low, high = np.percentile(lead[alike & loud], [5, 95])
            if high - low > SIDES:  # the two gains may differ
                lead -= (low + high) / 2
            twins |= np.mean((alike & (np.abs(lead) < LOUDER))[loud]) > 0.5
        overheard[a] |= alike & (lead < -LOUDER)
        overheard[b] |= alike & (lead > LOUDER)
    return overheard, bool(twins)


def muted(blocks: Iterable[np.ndarray], frames: np.ndarray, rate: int) -> Iterator[np.ndarray]:
    step, start = FrontEnd(rate).step, 0
    for block in blocks:
        yield block * ~frames.take(np.arange(start, start + len(block)) // step, mode="clip")
        start += len(block)


def _smooth(values: np.ndarray, frames: int) -> np.ndarray:
    return uniform_filter1d(values, frames).clip(1e-9)
