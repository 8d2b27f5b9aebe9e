"""Expectation-maximisation (EM) on a schedule, with which every method trains its Gaussians."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from mixphone.audio.store import Features
from mixphone.gmm.alignment import (
    BEAM,
    AlignedBlock,
    Alignment,
    Hmms,
    Method,
    StoredAlignment,
    align,
)
from mixphone.gmm.checkpoint import StepJournal
from mixphone.gmm.model import AcousticModel, compact
from mixphone.gmm.schedules import FLAT_START, Pass, schedule
from mixphone.gmm.statistics import Statistics, gather, maximise, split
from mixphone.gmm.training_set import Speech
from mixphone.gmm.trees import mapped, monophone_tree, stand_ins
from mixphone.kernels.tree import PHONE, Tree
from mixphone.parallel import ordered_map
from mixphone.problems import InputError
from mixphone.progress import progress

Result = TypeVar("Result")
# Changes the trainer's features to suit a model and its alignment, and returns the model for them.
Transform = Callable[[AcousticModel, StoredAlignment], AcousticModel]
Update = Callable[[Statistics], AcousticModel]  # an M step
KEPT_HMMS = 40  # blocks, or some 300 MB; the HMMs of later ones are compiled at every alignment


class PassReport(NamedTuple):
    """What one pass did, as a row of `passes.tsv`."""

    method: str
    states: int
    gaussians: int
    log_likelihood: float  # the mean log p(frame | state); in MMI, log of the mean P(true state)
    frames: int
    failed: int  # utterances with no alignment
    retried: int  # utterances that needed the wider beam
    floored: int  # Gaussians with a floored variance, or with no frames
    seconds: float


class Outcome(NamedTuple):
    """The result of one pass, as the checkpoint keeps it."""

    model: AcousticModel
    report: PassReport
    failed: np.ndarray  # the names of the utterances with no alignment


class Spread(NamedTuple):
    """The mean and variance of all the training frames."""

    mean: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Accumulator:
    """What the E step found in some blocks of utterances."""

    statistics: Statistics
    aligned: int
    retried: int
    failed: np.ndarray  # the utterances' names

    @classmethod
    def of(cls, statistics: Statistics, found: Alignment) -> "Accumulator":
        return cls(statistics, len(found.visits), len(found.retried), np.array(found.failed, str))

    def __add__(self, other: "Accumulator") -> "Accumulator":
        counts = (self.aligned + other.aligned, self.retried + other.retried)
        failed = np.concatenate([self.failed, other.failed])
        return Accumulator(self.statistics + other.statistics, *counts, failed)


@dataclass
class Trainer:
    """Runs EM on some speech. Each pass is checkpointed, and shared among threads and machines."""

    speech: Speech
    method: Method = "viterbi"
    beam: float = BEAM
    variance_floor: float = 0.01  # as a share of the variance of all frames
    smoothing: float = 20.0  # frames; see `maximise`
    per_state: float = np.inf  # the most Gaussians in one state
    threads: int = 1
    label: str = "train"  # for progress bars and messages
    reports: list[PassReport] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)  # in the latest alignment
    journal: StepJournal = field(default_factory=StepJournal)
    space: str = "plain"  # names the features' transform, so that each has its own `spread`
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

    def align(self, model: AcousticModel) -> StoredAlignment:
        """Align all the speech by Viterbi, and store each frame's state and context."""
        alignments, nothing = self._new_store(), Statistics(np.zeros((0, 1)), np.zeros(0), 0.0)

        def label(block: int, features: Features, threads: int) -> Accumulator:
            hmms = self._compiled(model.tree, block)
            found = align(model, features, hmms, "viterbi", self.beam, threads)
            contexts, names = found.contexts().astype(np.int16), np.array(list(found.visits), str)
            alignments.save(block, AlignedBlock(found.occupancy(), contexts, names))
            return Accumulator.of(nothing, found)

        total = self._scatter(label, Accumulator, lambda total: total)
        self._note_failures(total)
        alignments.delete_earlier()
        return alignments

    def labels(
        self, alignments: StoredAlignment, block: int
    ) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield each utterance of a block by name, with the state and the phone of each frame."""
        occupancy, contexts, names = alignments.load(block)
        ends = np.cumsum(list(map(self.speech.features.length, names)), dtype=int)
        each = (np.split(column, ends)[:-1] for column in (occupancy.state, contexts[:, PHONE]))
        return zip(names.tolist(), *each, strict=True)

    def run(
        self,
        model: AcousticModel,
        passes: Sequence[Pass],
        gaussians: int = 0,
        alignments: StoredAlignment | None = None,
        update: Update | None = None,
        transform: Transform | None = None,
    ) -> AcousticModel:
        """Re-estimate `model`, and grow it to `gaussians`.

        Passes use the given `alignments` until one realigns. `update` replaces the
        maximum-likelihood M step, and `transform` is called before the passes that ask for it.
        """
        initial = len(model.gaussian)
        for n, step in enumerate(progress(passes, self.label, len(passes), "pass"), start=1):
            if transform and step.transform and alignments:
                model = transform(model, alignments)
            step = step._replace(realign=step.realign or alignments is None)
            if step.realign:
                reused = any(not after.realign or after.transform for after in passes[n : n + 1])
                alignments = self._new_store() if reused else None
            grows = step.grown and gaussians > initial
            size = round(initial * (gaussians / initial) ** step.grown) if grows else 0
            model = self.record(self._pass(model, step, alignments, size, update))
            if alignments:
                alignments.delete_earlier()
        return model

    def record(self, outcome: Outcome) -> AcousticModel:
        """Keep a pass's report and failures, and return its model."""
        self.reports.append(outcome.report)
        self.failed = outcome.failed.tolist()
        return outcome.model

    def _pass(
        self,
        model: AcousticModel,
        step: Pass,
        alignments: StoredAlignment | None,
        size: int,
        update: Update | None,
    ) -> Outcome:
        """Run one E step and one M step, and then split up to `size` Gaussians unless it is 0."""
        start, sample = time.perf_counter(), self.speech.sample(step.frames)

        def expect(block: int, features: Features, threads: int) -> Accumulator:
            if alignments and not step.realign:
                occupancy = alignments.load(block).occupancy
                statistics = gather(model, features.matrix, occupancy, threads)
                return Accumulator(statistics, 0, 0, np.array([], str))
            hmms = {u: hmm for u, hmm in self._compiled(model.tree, block).items() if u in sample}
            found = align(model, features, hmms, self.method, self.beam, threads)
            occupancy = found.occupancy()
            if alignments:
                alignments.save(block, AlignedBlock(occupancy, np.zeros(0), np.zeros(0)))
            return Accumulator.of(gather(model, features.matrix, occupancy, threads), found)

        def estimate(total: Accumulator) -> Outcome:
            if step.realign:
                self._note_failures(total)
            statistics, frames = total.statistics, total.statistics.counts.sum()
            if update:
                new, floored = update(statistics), 0
            else:
                new, floored = maximise(model, statistics, self.floor, self.smoothing)
            if size:
                new = split(new, statistics.counts, size, self.per_state)
            fit = (statistics.log_likelihood / frames, round(frames), len(self.failed))
            rest = (total.retried, floored, time.perf_counter() - start)
            report = PassReport(self.method, model.states, model.gaussians, *fit, *rest)
            return Outcome(new, report, np.array(self.failed, str))

        return self._scatter(expect, Outcome, estimate)

    def _scatter(
        self,
        expect: Callable[[int, Features, int], Accumulator],
        kind: type[Result],
        finish: Callable[[Accumulator], Result],
    ) -> Result:
        """Call `expect(block, features, threads)` on every block, and `finish` on the sum."""
        blocks = self.speech.blocks

        def accumulate(shard: range) -> Iterator[Accumulator]:
            features = self.speech.features
            if len(shard) < len(blocks):
                features = features.only(name for block in shard for name in blocks[block])
            computed = Features(features.matrix, features.spans)  # once, before the threads start
            threads = -(-self.threads // len(shard))
            return ordered_map(lambda block: expect(block, computed, threads), shard, self.threads)

        return self.journal.scatter(len(blocks), Accumulator, accumulate, kind, finish)

    def _new_store(self) -> StoredAlignment:
        return StoredAlignment(self.journal.scratch, self.journal.scatters, len(self.speech.blocks))

    def _compiled(self, tree: Tree, block: int) -> Hmms:
        old, hmms = self._hmms.get(block, (None, {}))
        if old is None or not all(map(np.array_equal, old, tree)):
            hmms = self.speech.hmms(tree, self.speech.blocks[block])
            if block < KEPT_HMMS:
                self._hmms[block] = tree, hmms
        return hmms

    def _note_failures(self, total: Accumulator) -> None:
        if not total.aligned:
            raise InputError(
                f"{self.label}: no training utterance could be aligned with its transcript. "
                "Check that they belong together, or raise the system's `beam`."
            )
        self.failed = total.failed.tolist()


def flat_start(trainer: Trainer, unit: np.ndarray | None = None) -> AcousticModel:
    """Train monophones with one Gaussian a state, starting from `flat_monophones`."""
    return trainer.run(flat_monophones(trainer, unit), FLAT_START)


def flat_monophones(trainer: Trainer, unit: np.ndarray | None = None) -> AcousticModel:
    """Return monophones whose states all have the global mean and variance.

    Phones with the same `unit` (phones,) share their states. By default none do.
    """
    speech, phones = trainer.speech, trainer.speech.lexicon.phones
    unit = np.arange(len(phones)) if unit is None else unit
    model = AcousticModel.flat(monophone_tree(len(phones)), *trainer.spread)
    tree = mapped(model.tree, stand_ins(phones, unit, speech.phone_counts > 0))
    return compact(replace(model, tree=tree, unit=unit))


def grow_mixtures(
    trainer: Trainer, model: AcousticModel, gaussians: int, iterations: int
) -> AcousticModel:
    """Grow the mixtures of monophones to `gaussians` in all, during `iterations` passes."""
    return trainer.run(model, schedule(iterations, 0.85, realign_every=2), gaussians)
