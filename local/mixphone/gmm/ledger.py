"""What becomes of each utterance of a training set, and why."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mixphone import limits
from mixphone.audio.mfcc import FRAME_STEP
from mixphone.gmm.causes import Cause, find_causes
from mixphone.gmm.training_set import least_frames
from mixphone.gmm.usage import LOSSES, Fate, Usage
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.problems import Problem, Problems
from mixphone.utterance import Utterance

_UNFIT = (Fate.SHORT, Fate.UNALIGNED)


@dataclass(frozen=True)
class Ledger:
    set: str
    utterances: Sequence[Utterance]
    lexicon: Lexicon
    transcripts: Mapping[str, Sequence[int]]
    frames: Mapping[str, int]  # of those whose audio was read
    reading: Sequence[Problem] = ()  # met in reading the set and its audio
    marks: Mapping[str, Fate] = field(default_factory=dict)

    def marking(self, names: Iterable[str], fate: Fate) -> Self:
        return replace(self, marks={**self.marks, **dict.fromkeys(names, fate)})

    def screened(self) -> Self:
        """With those marked that no alignment could fit."""
        read = [(one.id, self.frames[one.id]) for one in self.having(Fate.USED)]
        short = (name for name, frames in read if frames < self._least(name))
        long = (name for name, frames in read if frames * FRAME_STEP > limits.UTTERANCE)
        return self.marking(short, Fate.SHORT).marking(long, Fate.LONG)

    def fate(self, name: str) -> Fate:
        return self.marks.get(name, Fate.USED) if name in self.frames else Fate.UNREADABLE

    def having(self, *fates: Fate) -> list[Utterance]:
        return [one for one in self.utterances if self.fate(one.id) in fates]

    @property
    def counts(self) -> Usage:
        """`usage`, without the search for causes."""
        rows = [(self.fate(one.id), self.frames.get(one.id, 0)) for one in self.utterances]
        rows += [(Fate.UNTRANSCRIBED, 0)] * len(self._untranscribed)
        fate, frames = np.array(rows, int).reshape(-1, 2).T
        return Usage(self.set, fate.astype(np.int8), (frames * FRAME_STEP).astype(np.float32))

    @property
    def usage(self) -> Usage:
        return replace(self.counts, causes=tuple(map(str, self._unfit + self._unreadable)))

    def report(self, problems: Problems) -> None:
        """All but `reading`. A shared cause takes the place of the advice on each utterance."""
        shared = {name: str(cause) for cause in self._unfit[::-1] for name in cause.utterances}
        for one in sorted(self.having(Fate.LONG, *_UNFIT), key=lambda one: one.id in shared):
            cause, advice = self._fault(one.id)
            problems.skip(one.where, cause, shared.get(one.id, advice))
        for unread in self._unreadable:
            problems.warn(f"set {self.set}", unread.finding, unread.advice)

    def left_out(self) -> list[tuple[str, str, str, str]]:
        """Each one's id, its line, the kind of loss and the details."""
        # A reader's message begins with the id. Its line may have moved since.
        skipped = (one.cause for one in self.reading if one.severity == "skipped")
        unread = {cause.split()[0].removesuffix(":"): cause for cause in skipped}
        rows = [
            (name, one.where, LOSSES[Fate.UNTRANSCRIBED], one.cause)
            for name, one in self._untranscribed
        ]
        for one in self.having(*LOSSES):
            cause = self._fault(one.id)[0] if one.id in self.frames else unread.get(one.id, "")
            rows.append((one.id, one.where, LOSSES[self.fate(one.id)], cause))
        return rows

    @cached_property
    def _untranscribed(self) -> list[tuple[str, Problem]]:
        """Rows that never became utterances."""
        named = ((one.cause.removesuffix(" has no transcript"), one) for one in self.reading)
        return [(name, one) for name, one in named if name != one.cause]

    @cached_property
    def _unreadable(self) -> list[Cause]:
        failed = {one.id for one in self.having(Fate.UNREADABLE)}
        return find_causes(self.utterances, failed, "have no usable audio", self.lexicon, {})

    @cached_property
    def _unfit(self) -> list[Cause]:
        tried = self.having(Fate.USED, *_UNFIT)
        tests: list[tuple[list[Utterance], tuple[Fate, ...], str]]
        tests = [(tried, _UNFIT, "do not fit their transcripts")]
        if spared := self.having(Fate.SPARED):  # which were measured, but never aligned
            tests = [
                (tried + spared, (Fate.SHORT,), "are too short for their transcripts"),
                (self.having(Fate.USED, Fate.UNALIGNED), (Fate.UNALIGNED,), "could not be aligned"),
            ]
        return [
            cause
            for among, fates, fault in tests
            for cause in find_causes(
                among, {u.id for u in self.having(*fates)}, fault, self.lexicon, self.transcripts
            )
        ]

    def _least(self, name: str) -> int:
        return least_frames(self.lexicon, self.transcripts[name])

    def _fault(self, name: str) -> tuple[str, str]:
        if self.fate(name) == Fate.LONG:
            return (
                f"{name} lasts more than {limits.UTTERANCE // 60} minutes",
                "give it in segments; `mixphone align` can find the times of its lines",
            )
        if self.fate(name) == Fate.SHORT:
            frames, least = self.frames[name], self._least(name)
            return (
                f"{name} has {frames} frames, and its transcript needs at least {least}",
                "check the utterance's times and its transcript",
            )
        return (
            f"{name} could not be aligned, even with a wider beam",
            "listen to it: the transcript may not match the audio",
        )
