"""The full scale of audio that is stored as floats, and the samples that are too large to be sound.

Most programs keep floats within [-1, 1], but some keep an integer's range, and a float recorder
may exceed 1. The peak alone cannot tell which, since one corrupt sample may have any size. The
samples of a real sound fill each octave up to its peak, whereas corrupt ones stand apart.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_OCTAVES = 256  # a float32's exponent has 8 bits
_USUAL = 127  # the octave from 1 to 2, which overshoot reaches
_IMPOSSIBLE = 160  # from this octave on, samples exceed the range of a 32-bit integer
_FEWEST = 16  # samples that an octave of real sound holds
_HEADROOM = 8  # a sample up to so many times the full scale is clipped; a larger one is corrupt


class FloatRange(NamedTuple):
    scale: float = 1.0  # what samples are divided by
    limit: float = np.inf  # a larger sample is corrupt


def float_range(blocks: Iterable[np.ndarray]) -> FloatRange:
    """Of blocks of float32."""
    counts, peaks = np.zeros(_OCTAVES, int), np.zeros(_OCTAVES)
    for block in blocks:
        magnitudes = np.abs(block.ravel())
        octaves = magnitudes.view(np.uint32) >> 23
        counts += np.bincount(octaves, minlength=_OCTAVES)
        large = (octaves > _USUAL) & (octaves < _IMPOSSIBLE)
        np.maximum.at(peaks, octaves[large], magnitudes[large].astype(peaks.dtype))
    # Random bytes spread evenly over the octaves, so the impossible ones tell how many to discount.
    filled = counts >= _FEWEST + 2 * counts[_IMPOSSIBLE:-1].mean()
    possible = counts[1:_IMPOSSIBLE].cumsum()  # octave 0 is digital silence
    top = max(_USUAL, 1 + int(possible.searchsorted(possible[-1] / 2)))
    while top + 1 < _IMPOSSIBLE and filled[top + 1]:
        top += 1
    if top == _USUAL:
        return FloatRange(1.0, _HEADROOM)
    scale = float(peaks[: top + 2].max())
    return FloatRange(scale, _HEADROOM * scale)
