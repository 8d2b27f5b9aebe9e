"""Cutting a stream into regions, in the pauses that a detector finds."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixphone.features.mfcc import FrontEnd
from mixphone.segmentation.region import BATCH, Region

# In frames.
LONGEST = 2000
SHORTEST = 100  # unless a long pause parts it from its neighbours
PAUSE = 15  # longer than the closure of a plosive
LONG_PAUSE = 60
CLIP_PAUSE = 150  # the longest in a clip that stays whole
MARGIN = 25  # of quiet kept round the speech

# From samples shaped (frames, step) to whether each frame is speech, and a strength that is
# lowest where a cut does least harm.
Detector = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def cut(blocks: Iterable[np.ndarray], rate: int, detect: Detector) -> Iterator[Region]:
    """Regions without gaps, found a minute at a time. A short clip of speech stays whole."""
    step = FrontEnd(rate).step
    held, size, start = [], 0, 0
    for block in chain(blocks, [None]):
        if block is not None:
            held.append(block)
            size += len(block)
        while size >= (BATCH * step if block is not None else step):
            samples = np.concatenate(held)
            frames = min(len(samples) // step, BATCH)  # whatever the blocks' sizes
            speech, strength = detect(samples[: frames * step].reshape(frames, step))
            clip = start == 0 and block is None and frames <= LONGEST
            if clip and np.diff(runs(~speech)).max(initial=0) <= CLIP_PAUSE:
                spoken = slice(0, len(samples) * bool(_spoken(speech).stop))
                pauses = step * runs(np.append(~speech, True))  # with the last, partial frame
                yield Region(0, samples, spoken, pauses=pauses)
                return
            spans = _spans(speech, strength)
            if block is not None:
                spans.pop()  # it may go on in the next block
            used = spans[-1][1]
            for a, b in spans:
                own, part = _spoken(speech[a:b]), samples[a * step : b * step]
                spoken, pauses = slice(own.start * step, own.stop * step), step * runs(~speech[a:b])
                yield Region((start + a) * step, part, spoken, ends_batch=b == used, pauses=pauses)
            held, size, start = [samples[used * step :]], size - used * step, start + used


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of true values, shaped (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def decibels(frames: np.ndarray) -> np.ndarray:
    return 10 * np.log10(frames.var(axis=1, dtype=np.float64) + 1e-10)


def _spans(speech: np.ndarray, strength: np.ndarray) -> list[tuple[int, int]]:
    pauses, cuts = runs(~speech), [0, len(speech)]
    for begin, end in sorted(pauses[np.diff(pauses)[:, 0] >= PAUSE].tolist(), key=np.ptp)[::-1]:
        middle, inner = (begin + end) // 2, begin > 0 and end < len(speech)
        if min(abs(middle - cut) for cut in cuts) >= SHORTEST or inner * (end - begin) > LONG_PAUSE:
            cuts.append(middle)
    around = uniform_filter1d(strength, PAUSE, mode="nearest")
    waiting, spans = list(pairwise(sorted(cuts))), []
    while waiting:
        a, b = waiting.pop(0)
        if b - a > LONGEST:  # no pause, so the weakest moment will do
            cut = a + SHORTEST + int(around[a + SHORTEST : b - SHORTEST].argmin())
            waiting[:0] = [(a, cut), (cut, b)]
        else:
            spans.append((a, b))
    return spans


def _spoken(speech: np.ndarray) -> slice:
    if len(active := np.flatnonzero(speech)) < 5:  # a click
        return slice(0, 0)
    return slice(max(int(active[0]) - MARGIN, 0), min(int(active[-1]) + MARGIN, len(speech)))
