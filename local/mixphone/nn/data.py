"""What a network learns from: augmented utterances for CTC, or single frames with their states."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol, Self

import numpy as np
import torch

from mixphone import ragged
from mixphone.audio.store import Features
from mixphone.nn.graph import Head

PARTS = 2  # a batch is cut into so many, each with its own thread or process
UNALIGNED = -1  # stands for the class of a frame that has none
CTC_STRIDE = 2  # the frames of 20 ms that one step of a CTC network reads and labels

CTC_BATCH = 3200  # frames of 20 ms
LEAST_BATCHES = 48  # in an epoch, since a small corpus needs more steps than full batches give
STRETCH = 0.2  # the most that the log of an utterance's speed changes
TIME_MASKING, CHANNEL_MASKING = 1.5, 0.5  # the shares that are masked, over the dropout rate
LONGEST_MASK = 8  # frames of 20 ms

FRAME_BATCH = 1024  # frames
SHUFFLED = 200_000  # the frames of speech that are shuffled together


class Batch(NamedTuple):
    """Frames with their targets. Utterances run end to end, so that no padding is computed."""

    frames: torch.Tensor  # (frames, inputs), standardised
    classes: Mapping[Head, np.ndarray]  # each frame's class, or UNALIGNED
    lengths: Sequence[int] = ()  # the frames of each utterance, for CTC
    labels: Sequence[Sequence[int]] = ()  # each utterance's letters, for CTC
    consistency: float = 0  # if it has this weight, its two halves are versions of the same speech


# Makes one part of a batch, with a random generator of its own, in the thread that will use it.
BatchMaker = Callable[[np.random.Generator], Batch]


class Dataset(Protocol):
    def epoch(self, random: np.random.Generator) -> Iterator[tuple[float, list[BatchMaker]]]:
        """Yield the parts of each batch, after the share of the epoch that is done by then."""


class Standardisation(NamedTuple):
    """A network is trained on `(frames - mean) * scale`. Both are float32 of shape (inputs,)."""

    mean: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, variance: np.ndarray) -> Self:
        return cls(mean.astype(np.float32), (variance**-0.5).astype(np.float32))


class CtcExample(NamedTuple):
    """An utterance with its letters."""

    features: Features
    name: str
    frames: int  # its length in frames of 20 ms
    labels: Sequence[int]
    phones: np.ndarray | None = None  # the phone of each frame of 10 ms


class Regularisation(NamedTuple):
    """What keeps a network from learning its few utterances by heart."""

    dropout: float
    mixing: float = 0  # the greatest size of another utterance's frames, added as noise
    consistency: float = 0  # the weight of the disagreement between two versions of an utterance


@dataclass(frozen=True)
class CtcDataset:
    """Whole utterances, which are augmented afresh in each epoch."""

    examples: Sequence[CtcExample]
    standardisation: Standardisation
    voices: np.ndarray  # (utterances, inputs): the mean frames of some utterances
    regularisation: Regularisation
    processes: int = 1  # each beyond PARTS adds a part to the batch

    def epoch(self, random: np.random.Generator) -> Iterator[tuple[float, list[BatchMaker]]]:
        frames = np.array([example.frames for example in self.examples])
        order = random.permutation(len(frames))
        starts = ragged.offsets(frames[order])
        count = max(self.processes, PARTS)
        size = max(min(CTC_BATCH // PARTS, starts[-1] // LEAST_BATCHES // count), 1)
        parts = np.split(order, np.flatnonzero(np.diff(starts[:-1] // size)) + 1)
        # Parts of like length go together, since a step waits for its longest part.
        parts.sort(key=lambda part: frames[part].sum())
        firsts = random.permutation(range(0, len(parts), count))
        for n, first in enumerate(firsts):
            makers = [partial(self._batch, part) for part in parts[first : first + count]]
            yield (n + 0.5) / len(firsts), list(makers)

    def _batch(self, chosen: np.ndarray, random: np.random.Generator) -> Batch:
        consistency = self.regularisation.consistency
        timed = [(self.examples[n], _times(self.examples[n].frames, random)) for n in chosen]
        timed *= 2 if consistency else 1
        frames, phones = zip(*(self._augment(*pair, random) for pair in timed), strict=True)
        labels = [example.labels for example, _ in timed]
        classes: dict[Head, np.ndarray] = {"phone": np.concatenate(phones)}
        return Batch(torch.cat(frames), classes, list(map(len, frames)), labels, consistency)

    def _augment(
        self, example: CtcExample, times: np.ndarray, random: np.random.Generator
    ) -> tuple[torch.Tensor, np.ndarray]:
        """Return an utterance's standardised frames at these `times`, and their phones. It is moved
        by the difference of two voices, mixed with another, and masked in time and channels."""

        def resampled(rows: np.ndarray) -> np.ndarray:
            return np.asarray(rows[(times * len(rows)).astype(int)])

        (mean, scale), (dropout, mixing, _) = self.standardisation, self.regularisation
        muted, count = CHANNEL_MASKING * dropout, len(times)
        frames = torch.from_numpy(resampled(example.features.stored(example.name))).float()
        frames -= torch.from_numpy(mean + np.subtract(*random.choice(self.voices, 2)))
        if mixing:
            other = self.examples[int(random.integers(len(self.examples)))]
            rows = other.features.stored(other.name)
            rows = rows.take(np.arange(count) + random.integers(len(rows)), axis=0, mode="wrap")
            size = random.uniform(0, mixing)
            frames += size * (torch.from_numpy(rows).float() - torch.from_numpy(mean))
            frames /= math.hypot(1, size)
        frames *= torch.from_numpy(scale * (random.random(len(scale)) >= muted) / (1 - muted))
        masks = random.poisson(2 * TIME_MASKING * dropout * count / LONGEST_MASK)
        offsets = np.arange(count)[:, None] - random.integers(count, size=masks)
        masked = (offsets >= 0) & (offsets < random.integers(LONGEST_MASK + 1, size=masks))
        frames.numpy()[masked.any(axis=1)] = 0
        phones = np.array([UNALIGNED]) if example.phones is None else example.phones
        return frames, resampled(phones)


def _times(frames: int, random: np.random.Generator) -> np.ndarray:
    """Return where to read an utterance, as shares of its length, so that its speed changes."""
    speed = math.exp(random.uniform(-STRETCH, STRETCH))
    count = CTC_STRIDE * math.ceil(frames / (CTC_STRIDE * speed))
    return np.linspace(random.uniform(0, 1 / count), 1, count, endpoint=False)


@dataclass(frozen=True)
class FrameDataset:
    """Shuffled frames of 10 ms. An epoch has the odd or the even frames of each utterance."""

    features: Features
    classes: Mapping[str, np.ndarray]  # by utterance, (frames, 2): each frame's state and language
    standardisation: Standardisation

    def epoch(self, random: np.random.Generator) -> Iterator[tuple[float, list[BatchMaker]]]:
        total, done = sum(map(len, self.classes.values())), 0
        size = min(FRAME_BATCH, total // 128 + 8)  # a small corpus needs more steps
        names = random.permutation(list(self.classes))
        for group in np.array_split(names, min(math.ceil(total / SHUFFLED), len(names))):
            halves = {name: slice(random.integers(2), None, 2) for name in group.tolist()}
            frames = np.concatenate([self.features[name][half] for name, half in halves.items()])
            classes = np.concatenate([self.classes[name][half] for name, half in halves.items()])
            for rows in np.array_split(random.permutation(len(frames)), -(-len(frames) // size)):
                done += len(rows)
                parts = np.array_split(rows, min(PARTS, len(rows)))
                makers = [partial(self._batch, frames[part], classes[part]) for part in parts]
                yield done / (total / 2 + len(names)), list(makers)

    def _batch(self, frames: np.ndarray, classes: np.ndarray, _: np.random.Generator) -> Batch:
        mean, scale = self.standardisation
        states, languages = classes.T
        standard = torch.from_numpy((frames - mean) * scale)
        return Batch(standard, {"state": states, "language": languages})
