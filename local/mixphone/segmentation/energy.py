"""Voice activity detection by energy, with a threshold set afresh for each minute."""

from collections.abc import Iterable, Iterator

import numpy as np

from mixphone.segmentation.cutting import cut, decibels
from mixphone.segmentation.region import Region

QUIET = 0.25  # a pause is below this share of the way from the floor up to loud speech
RANGE = (12.0, 60.0)  # decibels from floor to loud speech; with less, nothing stands out,
FAINT = -55.0  # and only what is below this level counts as a pause


def segment(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
    return cut(blocks, rate, _detect)


def _detect(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    level = decibels(frames)
    floor, loud = np.percentile(level, [2, 99])
    threshold = loud - (1 - QUIET) * min(loud - floor, RANGE[1])
    return level > (threshold if loud - floor >= RANGE[0] else FAINT), level
