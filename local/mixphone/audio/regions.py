"""What a segmenter takes and gives."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple, Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixphone.audio.mfcc import FrontEnd

# MERGED from region

BATCH = 6000  # frames, so a minute: the most that is read before any of it is decoded


class Region(NamedTuple):
    """A stretch of a recording, decoded as one utterance. Positions count samples."""

    start: int
    samples: np.ndarray
    speech: slice  # of its own samples; empty if it has none
    speaker: str | None = None
    ends_batch: bool = False  # set where the segmenter must read on before its next region
    # The start and stop of each pause that the detector found, from the region's own start.
    pauses: np.ndarray = np.zeros((0, 2), int)

    def trimmed(self) -> "Region":
        """Its speech alone."""
        begin = self.speech.indices(len(self.samples))[0]
        samples, pauses = self.samples[self.speech].copy(), self.pauses - begin
        return Region(self.start + begin, samples, slice(None), self.speaker, pauses=pauses)

    def detected(self, step: int) -> np.ndarray:
        """Whether the detector heard speech, at every `step`-th sample."""
        positions = np.arange(0, len(self.samples), step)
        return np.asarray(np.searchsorted(self.pauses.ravel(), positions, "right") % 2 == 0)


def speech_of(regions: Iterable[Region]) -> Iterator[Region]:
    """Each one trimmed, if it has any speech."""
    return (one for one in map(Region.trimmed, regions) if len(one.samples))


class Segmenter(Protocol):
    def __call__(self, blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
        """Regions in order and without overlap, from mono blocks of any size, in constant
        memory."""


def batched(regions: Iterable[Region], most: int) -> Iterator[list[Region]]:
    """Runs of regions, each closed by `ends_batch` or on reaching `most` samples."""
    batch, size = [], 0
    for region in regions:
        batch.append(region)
        size += len(region.samples)
        if region.ends_batch or size >= most:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def by_speaker(regions: Iterable[Region], least: int) -> Iterator[list[Region]]:
    """Batches of one speaker's regions, with `least` samples or more if the speaker has them."""
    full, filling = dict[str | None, list[Region]](), defaultdict(list)
    for region in regions:
        filling[speaker := region.speaker].append(region)
        if sum(len(one.samples) for one in filling[speaker]) >= least:
            if speaker in full:
                yield full[speaker]
            full[speaker] = filling.pop(speaker)  # held back, as the last few regions must join it
    for speaker in full | filling:
        yield full.get(speaker, []) + filling[speaker]


# MERGED from cutting
# Cutting a stream into regions, in the pauses that a detector finds.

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


# MERGED from turns
# Regions from times that are already known.


class Turn(NamedTuple):
    start: int  # in samples
    stop: int
    speaker: str


def excerpts(blocks: Iterable[np.ndarray], turns: Iterable[Turn]) -> Iterator[Region]:
    """What the stream has of each turn, in order. It is read to its end."""
    waiting, held, first, read = deque(sorted(turns)), list[np.ndarray](), 0, 0
    for block in chain(blocks, [None]):
        if block is not None:
            held.append(block)
            read += len(block)
        while waiting and waiting[0].start < read and (block is None or waiting[0].stop <= read):
            start, stop, speaker = waiting.popleft()
            held = [np.concatenate(held)[start - first :]]
            first = start
            yield Region(start, held[0][: stop - start], slice(None), speaker)
        if not waiting or waiting[0].start >= read:
            held, first = [], read
