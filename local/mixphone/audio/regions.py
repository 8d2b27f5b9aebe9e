"""Regions, the stretches of a recording that are decoded as utterances, and batches of them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

# In frames.
BATCH = 6000  # a minute, which is the most that is read before any of it is decoded
LONGEST = 2000  # of a region that a segmenter makes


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
        """Return its speech alone."""
        begin = self.speech.indices(len(self.samples))[0]
        samples, pauses = self.samples[self.speech].copy(), self.pauses - begin
        return Region(self.start + begin, samples, slice(None), self.speaker, pauses=pauses)

    def detected(self, step: int) -> np.ndarray:
        """Return whether the detector heard speech, at every `step`-th sample."""
        positions = np.arange(0, len(self.samples), step)
        return np.asarray(np.searchsorted(self.pauses.ravel(), positions, "right") % 2 == 0)


class Turn(NamedTuple):
    start: int  # in samples
    stop: int
    speaker: str


def speech_of(regions: Iterable[Region]) -> Iterator[Region]:
    """Trim each region to its speech, and leave out those that have none."""
    return (region for region in map(Region.trimmed, regions) if len(region.samples))


def excerpts(blocks: Iterable[np.ndarray], turns: Iterable[Turn]) -> Iterator[Region]:
    """Yield what the blocks hold of each turn, in order. The blocks are read to their end."""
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


def batched(regions: Iterable[Region], most: int) -> Iterator[list[Region]]:
    """Yield runs of regions, each closed by `ends_batch` or on reaching `most` samples."""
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
    """Yield batches of one speaker's regions, of `least` samples or more if there are so many."""
    full, filling = dict[str | None, list[Region]](), defaultdict(list)
    for region in regions:
        filling[speaker := region.speaker].append(region)
        if sum(len(held.samples) for held in filling[speaker]) >= least:
            if speaker in full:
                yield full[speaker]
            full[speaker] = filling.pop(speaker)  # held back, as the last few regions must join it
    for speaker in full | filling:
        yield full.get(speaker, []) + filling[speaker]
