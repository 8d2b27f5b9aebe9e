"""Expectation-maximisation on a schedule. Every method ends here."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mixphone.acoustic.alignment import BEAM, Alignment, Hmms, Method, Occupancy, align
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.speech import Speech
from mixphone.acoustic.statistics import Statistics, gather
from mixphone.acoustic.update import maximise, split
from mixphone.corpus.utterance import Utterance
from mixphone.problems import InputError, Problems
from mixphone.progress import progress

# Changes the trainer's features to suit a model and its alignment, and returns the model for them.
Transform = Callable[[AcousticModel, Occupancy], AcousticModel]
TRANSFORM_PASSES = (2, 4, 7, 13)


class Pass(NamedTuple):
    realign: bool = True  # or keep the last pass's alignment
    grown: float = 0.0  # how far the mixtures have grown towards their full size after it
    frames: float = np.inf  # it aligns an even sample of the utterances with about so many
    transform: bool = False  # the features' transform, if any, is estimated again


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

    @property
    def floor(self) -> np.ndarray:
        return self.variance_floor * self.speech.variance

    def align(self, model: AcousticModel, hmms: Hmms, method: Method) -> Alignment:
        alignment = align(model, self.speech.features, hmms, method, self.beam, self.threads)
        if not alignment.visits:
            raise InputError(
                f"{self.label}: no training utterance could be aligned with its transcript. "
                "Check that they belong together, or raise the system's `beam`."
            )
        self.failed = alignment.failed
        return alignment

    def viterbi(self, model: AcousticModel) -> Alignment:
        return self.align(model, self.speech.hmms(model.tree), "viterbi")

    def report_failures(self, utterances: Sequence[Utterance], problems: Problems) -> None:
        for one in (one for one in utterances if one.id in self.failed):
            problems.skip(
                one.where,
                f"{one.id} could not be aligned, even with a wider beam",
                "listen to it: the transcript may not match the audio",
            )

    def run(
        self,
        model: AcousticModel,
        schedule: Sequence[Pass],
        gaussians: int = 0,
        occupancy: Occupancy | None = None,
        update: Callable[[Statistics], AcousticModel] | None = None,
        transform: Transform | None = None,
    ) -> AcousticModel:
        """Re-estimate `model` and grow it to `gaussians`, from `occupancy` if that is known.

        `update` replaces the maximum-likelihood M step.
        """
        hmms, initial = self.speech.hmms(model.tree), len(model.gaussian)
        for step in progress(schedule, self.label, len(schedule), "pass"):
            start, retried = time.perf_counter(), 0
            if step.realign or occupancy is None:
                every = max(int(self.speech.frames / step.frames), 1)
                alignment = self.align(model, dict(list(hmms.items())[::every]), self.method)
                occupancy, retried = alignment.occupancy(), len(alignment.retried)
            if transform and step.transform:
                model = transform(model, occupancy)
            statistics = gather(model, self.speech.features.matrix, occupancy, self.threads)
            size, frames = (model.states, model.gaussians), statistics.counts.sum()
            if update:
                model, floored = update(statistics), 0
            else:
                model, floored = maximise(model, statistics, self.floor, self.smoothing)
            if step.grown and gaussians > initial:
                target = round(initial * (gaussians / initial) ** step.grown)
                model = split(model, statistics.counts, target, self.per_state)
            fit = (statistics.log_likelihood / frames, round(frames), len(self.failed), retried)
            seconds = time.perf_counter() - start
            self.reports.append(Report(self.method, *size, *fit, floored, seconds))
        return model


def schedule(iterations: int, growing: float, realign_every: int) -> list[Pass]:
    """Mixtures grow during the share `growing` of the passes, and then settle."""
    end = min(round(growing * iterations), iterations - 1)
    return [
        Pass(i % realign_every == 0, i / end if i <= end else 0.0, transform=i in TRANSFORM_PASSES)
        for i in range(1, iterations + 1)
    ]
