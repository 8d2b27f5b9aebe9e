"""What a segmenter takes and gives."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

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
