"""Segmenters, which find the speech in a recording and cut it into regions in the pauses."""

import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import scipy  # it imports `ndimage` at first use, which keeps the command line quick to start
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.audio.front_end import FrontEnd
from mixphone.pretrained.runtime import Unavailable, weights
from mixphone.pretrained.silero import CONTEXT, HOP, RATE, Silero
from mixphone.problems import InputError

# Regions, the stretches of a recording that are decoded as utterances, and batches of them.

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


# From mono blocks of any size and their rate to regions in order, in constant memory.
Segmenter = Callable[[Iterable[np.ndarray], int], Iterator[Region]]
# From samples shaped (frames, step) to whether each frame is speech, and a strength that is
# lowest where a cut does least harm.
Detector = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

SEGMENTERS = ("silero", "energy")  # the default first
# Cutting, in frames.
SHORTEST = 100  # of a region, unless a long pause parts it from its neighbours
PAUSE, LONG_PAUSE = 15, 60  # the first is longer than the closure of a plosive
CLIP_PAUSE = 150  # the longest in a clip that stays whole
MARGIN = 25  # of quiet kept round the speech
# Detection by energy.
QUIET = 0.25  # a pause is below this share of the way from the floor up to loud speech
RANGE = (12.0, 60.0)  # decibels from floor to loud speech; with less, nothing stands out,
FAINT = -55.0  # and only what is below this level counts as a pause
# Detection by Silero's network.
LEVEL, AROUND = 0.05, 31  # the loudest of so many hops is brought to this amplitude
# Speech is a run above POSSIBLE, with FEW frames above LIKELY, NEAR a frame above SURE.
# Music and noise give lone runs that are not sure.
POSSIBLE, LIKELY, SURE = 0.25, 0.5, 0.9
FEW, NEAR = 9, 200  # frames


def find_segmenter(name: str) -> Segmenter:
    if name not in SEGMENTERS:
        raise InputError(f"no segmenter is called {name!r}; choose from {', '.join(SEGMENTERS)}")
    return segment_by_silero if name == "silero" else segment_by_energy


def segment_by_energy(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
    """Take what is loud for speech, with a threshold that is set afresh for each minute."""

    def detect(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = _decibels(frames)
        floor, loud = np.percentile(level, [2, 99])
        threshold = loud - (1 - QUIET) * min(loud - floor, RANGE[1])
        return level > (threshold if loud - floor >= RANGE[0] else FAINT), level

    return _cut(blocks, rate, detect)


def segment_by_silero(blocks: Iterable[np.ndarray], rate: int) -> Iterator[Region]:
    """Find speech at any level by Silero's network, or by energy if that cannot run."""
    try:
        _silero()
    except Unavailable as cause:
        effect = "speech is found by loudness alone, so music and noise will get words"
        warnings.warn(f"{effect}. The trained detector cannot run: {cause}", stacklevel=2)
        return segment_by_energy(blocks, rate)

    def detect(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hops = _probabilities(soxr.resample(frames.ravel(), rate, RATE))
        middles = (np.arange(len(frames)) + 0.5) * frames.shape[1] * RATE / rate
        chance = np.interp(middles / HOP - 0.5, np.arange(len(hops)), hops)
        return decide(chance), _decibels(frames) + 100 * chance

    return _cut(blocks, rate, detect)


@cache
def _silero() -> Silero:
    return Silero(weights("silero.onnx"))


def _probabilities(samples: np.ndarray) -> np.ndarray:
    """Return each hop's probability of speech. The network doubts quiet speech, so it is raised."""
    hops = np.pad(samples - samples.mean(), (0, -len(samples) % HOP)).reshape(-1, HOP)
    loudest = scipy.ndimage.maximum_filter1d(_decibels(hops), AROUND)
    gains = LEVEL / 10 ** (scipy.ndimage.uniform_filter1d(loudest, AROUND // 2) / 20)
    # A sample's gain lies on a line between those at the middles of the two nearest hops.
    shares = np.maximum(1 - abs(np.arange(HOP) / HOP - 0.5 - np.c_[-1:2]), 0)
    around = sliding_window_view(np.pad(gains, 1, "edge"), 3).astype(np.float32)
    even = np.multiply(hops, around @ shares.astype(np.float32), dtype=np.float32)
    even = np.pad(even.ravel(), (CONTEXT, 0))
    return _silero()(sliding_window_view(even, CONTEXT + HOP)[::HOP])


def decide(chance: np.ndarray) -> np.ndarray:
    """Return whether each frame is speech, from the network's probabilities."""
    run, _ = scipy.ndimage.label(chance > POSSIBLE)
    # A clip of a word or two was cut for its speech, so there likely is enough.
    enough = SURE if len(chance) > 2 * NEAR else LIKELY
    near = scipy.ndimage.maximum_filter1d(chance, 2 * NEAR) > enough
    return (np.bincount(run, (chance > LIKELY) & near) >= FEW)[run]


def _cut(blocks: Iterable[np.ndarray], rate: int, detect: Detector) -> Iterator[Region]:
    """Yield regions without gaps, found a minute at a time. A short clip stays whole."""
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
            is_clip = start == 0 and block is None and frames <= LONGEST
            if is_clip and np.diff(_runs(~speech)).max(initial=0) <= CLIP_PAUSE:
                spoken = slice(0, len(samples) * bool(_spoken(speech, step).stop))
                pauses = step * _runs(np.append(~speech, True))  # with the last, partial frame
                yield Region(0, samples, spoken, pauses=pauses)
                return
            spans = _spans(speech, strength)
            if block is not None:
                spans.pop()  # it may go on in the next block
            used = spans[-1][1]
            for a, b in spans:
                part, spoken = samples[a * step : b * step], _spoken(speech[a:b], step)
                pauses = step * _runs(~speech[a:b])
                yield Region((start + a) * step, part, spoken, ends_batch=b == used, pauses=pauses)
            held, size, start = [samples[used * step :]], size - used * step, start + used


def _spans(speech: np.ndarray, strength: np.ndarray) -> list[tuple[int, int]]:
    """Cut frames in the middles of pauses, the longest first, and return the parts' bounds."""
    pauses, cuts = _runs(~speech), [0, len(speech)]
    for begin, end in sorted(pauses[np.diff(pauses)[:, 0] >= PAUSE].tolist(), key=np.ptp)[::-1]:
        middle, inner = (begin + end) // 2, begin > 0 and end < len(speech)
        if min(abs(middle - cut) for cut in cuts) >= SHORTEST or inner * (end - begin) > LONG_PAUSE:
            cuts.append(middle)
    around = scipy.ndimage.uniform_filter1d(strength, PAUSE, mode="nearest")
    waiting, spans = list(pairwise(sorted(cuts))), []
    while waiting:
        a, b = waiting.pop(0)
        if b - a > LONGEST:  # no pause, so the weakest moment will do
            cut = a + SHORTEST + int(around[a + SHORTEST : b - SHORTEST].argmin())
            waiting[:0] = [(a, cut), (cut, b)]
        else:
            spans.append((a, b))
    return spans


def _spoken(speech: np.ndarray, step: int) -> slice:
    """Return the samples from the first frame of speech to the last, with a margin."""
    if len(active := np.flatnonzero(speech)) < 5:  # a click
        return slice(0, 0)
    first, last = max(int(active[0]) - MARGIN, 0), min(int(active[-1]) + MARGIN, len(speech))
    return slice(first * step, last * step)


def _runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of true values, shaped (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _decibels(frames: np.ndarray) -> np.ndarray:
    return 10 * np.log10(frames.var(axis=1, dtype=np.float64) + 1e-10)
