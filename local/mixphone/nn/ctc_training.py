"""Training the letter network by CTC (Graves et al., 2006), and by an HMM's phones if given."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from mixphone import ragged
from mixphone.audio.store import Features
from mixphone.decode.ctc.network import KERNEL, STRIDE, LetterNetwork
from mixphone.kernels.ctc_alignment import ctc_occupancy
from mixphone.kernels.ctc_search import BLANK
from mixphone.nn.layers import Layer, Weight, affine, auxiliary, chain, dropout, layer_norm
from mixphone.nn.optimisers import adam, muon, scheduled

PARTS = 2  # of a batch; fixed, so that the cores change no sum
BATCH = 3200  # frames, of 50 a second
LEAST_STEPS = 48  # of an epoch, since a small corpus needs more than full batches would give it
STRETCH = 0.2  # the most that the log of an utterance's speed changes
MASKED, MUTED = 1.5, 0.5  # the shares of its frames and channels that are hidden, over the dropout
LONGEST_MASK = 8  # frames
RATE = 0.6  # over the width, since Adam moves every weight of a sum by as much
BLANK_LEAD = 5.0  # its log odds against each other label, at the start
MUON_RATE = 3  # times Adam's
PHONE_WEIGHT, PHONE_DEPTH = 0.3, 2 / 3  # of the phones' loss, and the share of the blocks below it
UNALIGNED = -1  # in place of a frame's phone


class Learner(NamedTuple):
    """All that the next epoch needs. The first three are flat: the weights and their averages."""

    weights: np.ndarray
    momentum: np.ndarray
    energy: np.ndarray
    steps: int
    history: np.ndarray  # each epoch's log P(labels) per frame, and its seconds


class Example(NamedTuple):
    features: Features  # at the MFCCs' rate, which is twice the network's
    name: str
    labels: Sequence[int]
    phones: np.ndarray | None = None  # of each frame

    @property
    def frames(self) -> int:
        return self.features.length(self.name) // 2


@dataclass(frozen=True)
class CtcCourse:
    examples: Sequence[Example]
    mean: np.ndarray
    scale: np.ndarray
    voices: np.ndarray  # the mean frames of some utterances
    shapes: Sequence[tuple[int, ...]]
    dropout: float
    epochs: int
    threads: int = 1
    rate: float = RATE
    phones: int = 0  # that a further output tells apart; it serves training alone

    def start(self) -> Learner:
        random = np.random.default_rng(0)
        entry, filters, up, down, exit = (random.normal(0, s[-2] ** -0.5, s) for s in self.shapes)
        filters = random.normal(0, 0.2, filters.shape) + (np.arange(KERNEL) == KERNEL // 2)
        exit /= 2
        # From an even start, some common letter may take the blank's part for good.
        exit[-1].reshape(STRIDE, -1)[:, BLANK] = BLANK_LEAD
        head = random.normal(0, self._head_shape[0] ** -0.5 / 2, self._head_shape)
        return _resting([entry, filters, up, down / 2, exit, head])

    def resume(self, network: LetterNetwork) -> Learner:
        """From what some course `finished` with."""
        entry, *rest = network
        bias = entry[-1] + np.tile(self.mean, STRIDE) @ entry[:-1]
        first = entry[:-1] / np.tile(self.scale, STRIDE)[:, None]
        return _resting([np.vstack([first, bias]), *rest, np.zeros(self._head_shape)])

    def epoch(self, learner: Learner) -> Learner:
        began, number, steps = time.perf_counter(), len(learner.history), learner.steps
        weights, momentum, energy = (one.copy() for one in learner[:3])
        random, fits = np.random.default_rng(number), []
        batches = self._batches(random)
        with ThreadPoolExecutor(min(self.threads, PARTS)) as pool:
            for n, batch in enumerate(batches):
                done = (number + (n + 0.5) / len(batches)) / self.epochs
                rate = scheduled(self.rate / self.shapes[0][1], done)
                parts = pool.map(partial(self._gradient, weights), batch, random.spawn(len(batch)))
                (first, *rest), own = zip(*parts, strict=True)
                slope = sum(rest, first)
                slope /= max(np.linalg.norm(slope), 1e-12)
                small = map(self._others, (weights, momentum, energy, slope))
                list(map(partial(adam, rate, steps + n + 1), *small))
                large = map(self._hidden, (weights, momentum, slope))
                list(pool.map(partial(muon, MUON_RATE * rate), *large))
                fits += own
        latest = np.array([np.mean(fits), time.perf_counter() - began])
        history = np.vstack([learner.history, latest])
        return Learner(weights, momentum, energy, steps + len(batches), history)

    def finished(self, learner: Learner) -> LetterNetwork:
        """With the standardisation folded into the first layer."""
        entry, *rest = self._parts(learner.weights)
        first = entry[:-1] * np.tile(self.scale, STRIDE)[:, None]
        bias = entry[-1] - np.tile(self.mean, STRIDE) @ first
        return LetterNetwork(np.vstack([first, bias]), *rest)

    def _parts(self, weights: np.ndarray) -> LetterNetwork:
        parts = np.split(weights, np.cumsum(list(map(math.prod, self.shapes))))
        return LetterNetwork(*map(np.ndarray.reshape, parts, self.shapes))

    @property
    def _head_shape(self) -> tuple[int, int]:
        return self.shapes[-1][0], STRIDE * self.phones

    def _head(self, weights: np.ndarray) -> np.ndarray:
        """The phones' output, which comes after the network's own weights."""
        return weights[sum(map(math.prod, self.shapes)) :].reshape(self._head_shape)

    def _hidden(self, weights: np.ndarray) -> list[np.ndarray]:
        """The matrices that Muon moves."""
        entry, _, ups, downs, _ = self._parts(weights)
        return [entry, *ups, *downs]

    def _others(self, weights: np.ndarray) -> list[np.ndarray]:
        """Those that Adam moves."""
        _, filters, _, _, exit = self._parts(weights)
        return [filters, exit, self._head(weights)]

    def _batches(self, random: np.random.Generator) -> list[list[np.ndarray]]:
        """Each has parts of about one length, since a step waits for the longest."""
        frames = np.array([one.frames for one in self.examples])
        starts = ragged.offsets(frames[order := random.permutation(len(frames))])
        size = max(min(BATCH, starts[-1] // LEAST_STEPS) // PARTS, 1)
        parts = np.split(order, np.flatnonzero(np.diff(starts[:-1] // size)) + 1)
        parts.sort(key=lambda part: frames[part].sum())
        return [parts[n : n + PARTS] for n in random.permutation(range(0, len(parts), PARTS))]

    def _gradient(
        self, weights: np.ndarray, chosen: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """The utterances run end to end, so no padding is computed."""
        examples, drop = [self.examples[n] for n in chosen], dropout(self.dropout, random)
        each, phones = zip(*(self._augmented(one, random) for one in examples), strict=True)
        frames, _ = drop(np.concatenate(each))
        network = self._parts(weights).layers(self._parts(slope := np.empty_like(weights)), drop)
        if self.phones:
            head = Weight(self._head(weights), self._head(slope))
            network.insert(1 + math.ceil(PHONE_DEPTH * self.shapes[1][0]), phone_loss(head, phones))
        scores, back = chain(*network)(frames.reshape(len(frames) // STRIDE, -1))
        logprobs = log_softmax(scores.reshape(len(frames), -1), axis=1)
        own = np.split(logprobs, ragged.offsets(list(map(len, each)))[1:-1])
        losses, slopes = zip(*map(ctc_loss, own, (one.labels for one in examples)), strict=True)
        back(np.concatenate(slopes).reshape(scores.shape))
        return slope, -sum(losses) / len(frames)

    def _augmented(
        self, example: Example, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its frames, standardised, at another speed, and moved by the difference between two
        voices, with some frames and channels hidden. And their phones."""
        x, speed = example.features[example.name], np.exp(random.uniform(-STRETCH, STRETCH))
        count = STRIDE * math.ceil(len(x) / (2 * STRIDE * speed))
        rows = np.linspace(random.uniform(0, 2), len(x) - 1, count).astype(int).clip(max=len(x) - 1)
        x = x[rows] - (self.mean + np.subtract(*random.choice(self.voices, 2)))
        muted = MUTED * self.dropout
        x *= self.scale * (random.random(x.shape[1], np.float32) >= muted) / np.float32(1 - muted)
        masks = random.poisson(2 * MASKED * self.dropout * count / LONGEST_MASK)
        starts = random.integers(count, size=masks)
        lengths = random.integers(LONGEST_MASK + 1, size=len(starts))
        offsets = np.arange(count)[:, None] - starts
        x[((offsets >= 0) & (offsets < lengths)).any(axis=1)] = 0
        return x, np.full(count, UNALIGNED) if example.phones is None else example.phones[rows]


def ctc_loss(logprobs: np.ndarray, labels: Sequence[int]) -> tuple[float, np.ndarray]:
    """-log P(labels), and its slope by the scores before the softmax. Both are zero if the labels
    do not fit the frames."""
    occupancy = np.zeros_like(logprobs)
    fit = ctc_occupancy(logprobs, np.array(labels, np.int64), occupancy)
    if fit == -np.inf:
        return 0.0, occupancy
    return -fit, np.exp(logprobs.clip(-30)) - occupancy  # denormal numbers are slow


def phone_loss(head: Weight, aligned: Sequence[np.ndarray]) -> Layer:
    """It adds -PHONE_WEIGHT Σ log P(a frame's phone). CTC leaves the network to find each letter's
    sound, which takes it many epochs; an alignment tells it at once."""
    phones = np.concatenate(aligned)

    def slope(scores: np.ndarray) -> np.ndarray:
        errors = softmax(scores.reshape(len(phones), -1), axis=1)
        errors[np.arange(len(phones)), phones] -= 1
        errors[phones == UNALIGNED] = 0
        return np.asarray(PHONE_WEIGHT * errors.reshape(scores.shape))

    return auxiliary(chain(layer_norm, affine(head)), slope)


def _resting(matrices: Sequence[np.ndarray]) -> Learner:
    weights = np.concatenate([one.ravel() for one in matrices], dtype=np.float32)
    return Learner(weights, np.zeros_like(weights), np.zeros_like(weights), 0, np.zeros((0, 2)))
