"""Expectation-maximisation on a schedule. Every method ends here."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from mixphone.audio.store import Features
from mixphone.gmm.alignment import BEAM, Alignment, Block, Hmms, Method, Paths, align
from mixphone.gmm.checkpoint import Journal
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import Pass
from mixphone.gmm.statistics import Statistics, gather, maximise, split
from mixphone.gmm.training_set import Speech
from mixphone.kernels.tree import PHONE, Tree
from mixphone.parallel import ordered_map
from mixphone.problems import InputError
from mixphone.progress import progress

Result = TypeVar("Result")
# Changes the trainer's features to suit a model and its alignment, and returns the model for them.
Transform = Callable[[AcousticModel, Paths], AcousticModel]
Update = Callable[[Statistics], AcousticModel]
KEPT_HMMS = 40  # blocks, or some 300 MB; the HMMs of later ones are compiled at every alignment


class Report(NamedTuple):
    """What one pass did."""

    method: str
    states: int
    gaussians: int
    log_likelihood: float  # of a frame, under its state; in MMI, log P(the true state)
    frames: int
    failed: int
    retried: int
    floored: int
    seconds: float


class Outcome(NamedTuple):
    model: AcousticModel
    report: Report
    failed: np.ndarray


class Spread(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Tally:
    """What the E step found in some blocks."""

    statistics: Statistics
    aligned: int
    retried: int
    failed: np.ndarray  # their names

    def __add__(self, other: "Tally") -> "Tally":
        counts = (self.aligned + other.aligned, self.retried + other.retried)
        failed = np.concatenate([self.failed, other.failed])
        return Tally(self.statistics + other.statistics, *counts, failed)


@dataclass
class Trainer:
    speech: Speech
    method: Method = "viterbi"
    beam: float = BEAM
    variance_floor: float = 0.01  # as a share of the variance of all frames
    smoothing: float = 20.0
    per_state: float = np.inf  # the most Gaussians in one state
    threads: int = 1
    label: str = "train"
    reports: list[Report] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)  # in the latest alignment
    journal: Journal = field(default_factory=Journal)
    space: str = "plain"  # names the kind of its features, each of which has its own spread
    _hmms: dict[int, tuple[Tree, Hmms]] = field(default_factory=dict, init=False)

    def set_features(self, features: Features, space: str | None = None) -> None:
        self.speech, self.space = replace(self.speech, features=features), space or self.space

    @property
    def spread(self) -> Spread:
        speech = self.speech
        return self.journal.named(self.space, Spread, lambda: Spread(speech.mean, speech.variance))

    @property
    def floor(self) -> np.ndarray:
        return self.variance_floor * self.spread.variance

    def paths(self, model: AcousticModel) -> Paths:
        """The Viterbi alignment, with each frame's context."""
        paths, nothing = self._next_paths(), Statistics(np.zeros((0, 1)), np.zeros(0), 0.0)

        def label(block: int, features: Features, threads: int) -> Tally:
            hmms = self._compiled(model.tree, block)
            found = align(model, features, hmms, "viterbi", self.beam, threads)
            contexts, names = found.contexts().astype(np.int16), np.array(list(found.visits), str)
            paths.save(block, Block(found.occupancy(), contexts, names))
            return _tally(nothing, found)

        total = self._scatter(label, Tally, lambda total: total)
        self._note(total.aligned, total.failed.tolist())
        paths.replace_earlier()
        return paths

    def labels(self, paths: Paths, block: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Each utterance of a block of `paths`, with the state and the phone of each frame."""
        occupancy, contexts, names = paths.load(block)
        ends = np.cumsum(list(map(self.speech.features.length, names)), dtype=int)
        each = (np.split(column, ends)[:-1] for column in (occupancy.state, contexts[:, PHONE]))
        return zip(names.tolist(), *each, strict=True)

    def run(
        self,
        model: AcousticModel,
        schedule: Sequence[Pass],
        gaussians: int = 0,
        paths: Paths | None = None,
        update: Update | None = None,
        transform: Transform | None = None,
    ) -> AcousticModel:
        """Re-estimate `model` and grow it to `gaussians`, from `paths` if they are known.

        `update` replaces the maximum-likelihood M step.
        """
        initial = len(model.gaussian)
        for n, step in enumerate(progress(schedule, self.label, len(schedule), "pass"), start=1):
            if transform and step.transform and paths:
                model = transform(model, paths)
            step = step._replace(realign=step.realign or paths is None)
            if step.realign:
                reused = any(not one.realign or one.transform for one in schedule[n : n + 1])
                paths = self._next_paths() if reused else None
            grows = step.grown and gaussians > initial
            size = round(initial * (gaussians / initial) ** step.grown) if grows else 0
            model = self.record(self._pass(model, step, paths, size, update))
            if paths:
                paths.replace_earlier()
        return model

    def record(self, outcome: Outcome) -> AcousticModel:
        self.reports.append(outcome.report)
        self.failed = outcome.failed.tolist()
        return outcome.model

    def _pass(
        self,
        model: AcousticModel,
        step: Pass,
        paths: Paths | None,
        size: int,
        update: Update | None,
    ) -> Outcome:
        start, sample = time.perf_counter(), self.speech.sample(step.frames)

        def expect(block: int, features: Features, threads: int) -> Tally:
            if paths and not step.realign:
                statistics = gather(model, features.matrix, paths.load(block).occupancy, threads)
                return Tally(statistics, 0, 0, np.array([], str))
            hmms = {u: one for u, one in self._compiled(model.tree, block).items() if u in sample}
            found = align(model, features, hmms, self.method, self.beam, threads)
            occupancy = found.occupancy()
            if paths:
                paths.save(block, Block(occupancy, np.zeros(0), np.zeros(0)))
            return _tally(gather(model, features.matrix, occupancy, threads), found)

        def improve(total: Tally) -> Outcome:
            if step.realign:
                self._note(total.aligned, total.failed.tolist())
            statistics, frames = total.statistics, total.statistics.counts.sum()
            if update:
                new, floored = update(statistics), 0
            else:
                new, floored = maximise(model, statistics, self.floor, self.smoothing)
            if size:
                new = split(new, statistics.counts, size, self.per_state)
            fit = (statistics.log_likelihood / frames, round(frames), len(self.failed))
            rest = (total.retried, floored, time.perf_counter() - start)
            report = Report(self.method, model.states, model.gaussians, *fit, *rest)
            return Outcome(new, report, np.array(self.failed, str))

        return self._scatter(expect, Outcome, improve)

    def _scatter(
        self,
        expect: Callable[[int, Features, int], Tally],
        kind: type[Result],
        finish: Callable[[Tally], Result],
    ) -> Result:
        blocks = self.speech.blocks

        def accumulate(own: range) -> Iterator[Tally]:
            features = self.speech.features
            if len(own) < len(blocks):
                features = features.only(name for block in own for name in blocks[block])
            made, spare = Features(features.matrix, features.spans), -(-self.threads // len(own))
            return ordered_map(lambda block: expect(block, made, spare), own, self.threads)

        return self.journal.scatter(len(blocks), Tally, accumulate, kind, finish)

    def _next_paths(self) -> Paths:
        return Paths(self.journal.scratch, self.journal.scatters, len(self.speech.blocks))

    def _compiled(self, tree: Tree, block: int) -> Hmms:
        old, hmms = self._hmms.get(block, (None, {}))
        if old is None or not all(map(np.array_equal, old, tree)):
            hmms = self.speech.hmms(tree, self.speech.blocks[block])
            if block < KEPT_HMMS:
                self._hmms[block] = tree, hmms
        return hmms

    def _note(self, aligned: int, failed: list[str]) -> None:
        if not aligned:
            raise InputError(
                f"{self.label}: no training utterance could be aligned with its transcript. "
                "Check that they belong together, or raise the system's `beam`."
            )
        self.failed = failed


def _tally(statistics: Statistics, found: Alignment) -> Tally:
    return Tally(statistics, len(found.visits), len(found.retried), np.array(found.failed, str))
