"""What becomes of each utterance of a training set, and what those left out have in common."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from mixphone import limits
from mixphone.audio.front_end import FRAME_STEP
from mixphone.gmm.training_set import least_frames
from mixphone.lang.lexicon.lexicon import UNKNOWN_WORD, Lexicon
from mixphone.lang.text.orthography import scripts_of
from mixphone.problems import Problem, Problems
from mixphone.utterance import Utterance

# How much of a set a training step used, and whether that is enough.


class Fate(IntEnum):
    """What became of an utterance in training."""

    USED = 0
    UNALIGNED = 1
    SPARED = 2  # left out on purpose, by `minutes` or `utterances`
    SHORT = 3
    LONG = 4
    UNREADABLE = 5
    UNTRANSCRIBED = 6


LOSSES = {
    Fate.UNTRANSCRIBED: "with no transcript",
    Fate.UNREADABLE: "with no usable audio",
    Fate.LONG: "too long",
    Fate.SHORT: "too short for the transcript",
    Fate.UNALIGNED: "not aligned",
}


@dataclass(frozen=True)
class Usage:
    """The fate and the length of each utterance of a set."""

    set: str
    fate: np.ndarray  # int8 (utterances,), in the set's order
    seconds: np.ndarray  # (utterances,); 0 where no audio was read
    causes: tuple[str, ...] = ()  # what the lost utterances have in common, with advice

    def count(self, *fates: Fate) -> int:
        return int(np.isin(self.fate, fates).sum())

    @property
    def minutes(self) -> float:
        """The length of the speech that was used."""
        return float(self.seconds[self.fate == Fate.USED].sum() / 60)

    @property
    def lost(self) -> int:
        return self.count(*LOSSES)

    @property
    def share_lost(self) -> float:
        """The share left out. Spared utterances are assumed to fail as often as the others."""
        used, taken = self.count(Fate.USED), self.count(Fate.USED, Fate.UNALIGNED)
        whole = len(self.fate) * taken
        return (whole - used * (taken + self.count(Fate.SPARED))) / whole if taken else 1.0

    @property
    def losses(self) -> str:
        counts = ((self.count(fate), reason) for fate, reason in LOSSES.items())
        return ", ".join(f"{count:,} {reason}" for count, reason in counts if count)

    def excess(self, max_skipped: float) -> str:
        """Describe the losses if they exceed `max_skipped`, or else return an empty string."""
        if self.share_lost <= max_skipped:
            return ""
        share = f"{self.share_lost:.1%}"
        if self.count(Fate.SPARED) and self.count(Fate.UNALIGNED):
            taken = self.count(Fate.USED, Fate.UNALIGNED)
            share += f" at the rate of the {taken:,} that the step takes"
        return (
            f"{self.lost:,} of {len(self.fate):,} utterances ({share}) are left out, "
            f"more than `max_skipped: {max_skipped:g}` allows: {self.losses}"
        )

    @staticmethod
    def joined(parts: Sequence["Usage"]) -> "Usage":
        """Join the usages of systems trained apart. An utterance is used if any system used it."""
        causes = tuple(dict.fromkeys(cause for part in parts for cause in part.causes))
        return replace(parts[0], fate=np.min([part.fate for part in parts], axis=0), causes=causes)


UNFIT = (Fate.SHORT, Fate.UNALIGNED)
ODDS = 5.0  # a cause multiplies the odds of failure by at least this
MARGIN = 5.0  # and accounts for so many failures beyond that, which chance hardly ever does
LEAST_SHARE = 0.05  # of all the failures, that a cause accounts for
MOSTLY = 0.8  # narrower causes replace a wider one if they cover this share of its failures

WORD, RECORDING, SPEAKER, MIXED, SCRIPT, LANGUAGE = range(6)  # the kinds of trait, narrowest first
WORDING = {
    WORD: (
        "have the word `{}`",
        "If that is wrong, give the right one in its language's `lexicon`; "
        "if the word is not spoken, take it out of the transcripts",
    ),
    RECORDING: (
        "are from the recording {}",
        "Check that the file is whole, and that the transcripts and their times are its own",
    ),
    SPEAKER: (
        "are by the speaker {}",
        "Listen to a few: the speaker's recordings may be poor, or paired with the wrong text",
    ),
    MIXED: (
        "have a word of two scripts",
        "If such words are mispronounced, list them in a `lexicon`, or write their parts apart",
    ),
    SCRIPT: (
        "have a word in the {} script",
        "If such words are mispronounced, give them a language whose `g2p` or `rules` read it",
    ),
    LANGUAGE: (
        "have a word of the language `{}`",
        "If its words are mispronounced, change its `g2p`, `rules` or `lexicon` in the recipe",
    ),
}
UNPRONOUNCED = ("have a word with no pronunciation", "Add such words to a `lexicon`, or set `g2p`")


class Trait(NamedTuple):
    """Something that an utterance has, such as a word or a speaker."""

    kind: int
    name: str


class Cause(NamedTuple):
    """A trait that goes with failure, as it is told to the user."""

    finding: str  # with its counts
    advice: str
    utterances: frozenset[str]  # the failures that it accounts for

    def __str__(self) -> str:
        return f"{self.finding}. {self.advice}"


@dataclass(frozen=True)
class Ledger:
    """A set's utterances, with the fate of each."""

    set: str
    utterances: Sequence[Utterance]
    lexicon: Lexicon
    transcripts: Mapping[str, Sequence[int]]
    frames: Mapping[str, int]  # of the utterances whose audio was read
    reading: Sequence[Problem] = ()  # those met in reading the set and its audio
    marks: Mapping[str, Fate] = field(default_factory=dict)

    def marking(self, names: Iterable[str], fate: Fate) -> Self:
        return replace(self, marks={**self.marks, **dict.fromkeys(names, fate)})

    def screened(self) -> Self:
        """Mark the utterances that are too short for their transcripts, or too long to align."""
        read = [(u.id, self.frames[u.id]) for u in self.having(Fate.USED)]
        short = (name for name, frames in read if frames < self._least_frames(name))
        long = (name for name, frames in read if frames * FRAME_STEP > limits.UTTERANCE)
        return self.marking(short, Fate.SHORT).marking(long, Fate.LONG)

    def fate(self, name: str) -> Fate:
        return self.marks.get(name, Fate.USED) if name in self.frames else Fate.UNREADABLE

    def having(self, *fates: Fate) -> list[Utterance]:
        return [utterance for utterance in self.utterances if self.fate(utterance.id) in fates]

    @property
    def counts(self) -> Usage:
        """The same as `usage`, but without the search for causes."""
        rows = [(self.fate(u.id), self.frames.get(u.id, 0)) for u in self.utterances]
        rows += [(Fate.UNTRANSCRIBED, 0)] * len(self._lacking("transcript"))
        fate, frames = np.array(rows, int).reshape(-1, 2).T
        return Usage(self.set, fate.astype(np.int8), (frames * FRAME_STEP).astype(np.float32))

    @property
    def usage(self) -> Usage:
        return replace(self.counts, causes=tuple(map(str, self._unfit + self._unreadable)))

    def report(self, problems: Problems) -> None:
        """Add the losses that are not in `reading`. A shared cause replaces the usual advice."""
        shared = {name: str(cause) for cause in self._unfit[::-1] for name in cause.utterances}
        for utterance in sorted(self.having(Fate.LONG, *UNFIT), key=lambda u: u.id in shared):
            fault, advice = self._fault(utterance.id)
            problems.skip(utterance.where, fault, shared.get(utterance.id, advice))
        for cause in self._unreadable:
            problems.warn(f"set {self.set}", cause.finding, cause.advice)

    def left_out(self) -> list[tuple[str, str, str, str]]:
        """List the id, the file and line, the kind of loss and the details of each lost one."""
        rows = [
            (problem.utterance, problem.where, LOSSES[Fate.UNTRANSCRIBED], problem.cause)
            for problem in self._lacking("transcript")
        ]
        unread = {problem.utterance: problem.cause for problem in self._lacking("audio")}
        for u in self.having(*LOSSES):
            details = self._fault(u.id)[0] if u.id in self.frames else unread.get(u.id, "")
            rows.append((u.id, u.where, LOSSES[self.fate(u.id)], details))
        return rows

    def _lacking(self, what: str) -> list[Problem]:
        return [problem for problem in self.reading if problem.lacks == what]

    def _least_frames(self, name: str) -> int:
        return least_frames(self.lexicon, self.transcripts[name])

    def _fault(self, name: str) -> tuple[str, str]:
        """Return why an utterance whose audio was read is left out, and the advice."""
        if self.fate(name) == Fate.LONG:
            return (
                f"{name} lasts more than {limits.UTTERANCE // 60} minutes",
                "give it in segments; `mixphone align` can find the times of its lines",
            )
        if self.fate(name) == Fate.SHORT:
            frames, least = self.frames[name], self._least_frames(name)
            return (
                f"{name} has {frames} frames, and its transcript needs at least {least}",
                "check the utterance's times and its transcript",
            )
        return (
            f"{name} could not be aligned, even with a wider beam",
            "listen to it: the transcript may not match the audio",
        )

    @cached_property
    def _unreadable(self) -> list[Cause]:
        wordless = replace(self, transcripts={})  # no word can spoil the audio
        return wordless._causes("have no usable audio", [Fate.UNREADABLE], list(Fate))

    @cached_property
    def _unfit(self) -> list[Cause]:
        if not self.having(Fate.SPARED):
            return self._causes("do not fit their transcripts", UNFIT, [Fate.USED])
        long_enough = [Fate.USED, Fate.UNALIGNED, Fate.SPARED]  # the spared were never aligned
        short = self._causes("are too short for their transcripts", [Fate.SHORT], long_enough)
        return short + self._causes("could not be aligned", [Fate.UNALIGNED], [Fate.USED])

    def _causes(self, fault: str, failing: Sequence[Fate], others: Sequence[Fate]) -> list[Cause]:
        """Compare the utterances of two sets of fates. `fault` follows "10 utterances that"."""
        failed = {utterance.id for utterance in self.having(*failing)}
        if len(failed) <= MARGIN:
            return []
        of_word = cache(self._word_traits)
        traits, words = {}, {}
        for u in self.having(*failing, *others):
            words[u.id] = self.transcripts.get(u.id, ())
            origin = [Trait(RECORDING, u.audio), Trait(SPEAKER, u.known_speaker or "")]
            traits[u.id] = {t for t in origin if t.name}.union(*map(of_word, words[u.id]))
        lengths, is_failed = list(map(len, words.values())), [name in failed for name in words]

        causes = []
        for trait in likely_causes(list(traits.values()), lengths, is_failed):
            having = [name for name in traits if trait in traits[name]]
            lost = frozenset(failed.intersection(having))
            votes = Counter[int]()  # the best example is often in failures, and seldom elsewhere
            for name in having:
                bearers = (word for word in words[name] if trait in of_word(word))
                votes.update(dict.fromkeys(bearers, 1 if name in lost else -1))
            example = max(votes, key=lambda w: (votes[w], len(self._phones(w))), default=0)
            unknown = trait.kind == WORD and example == UNKNOWN_WORD
            what, advice = UNPRONOUNCED if unknown else WORDING[trait.kind]
            some = f"{len(lost):,} of the" if len(lost) < len(failed) else "all"
            finding = (
                f"{some} {len(failed):,} utterances that {fault} {what.format(trait.name)}, "
                f"against {len(having) - len(lost):,} of the {len(traits) - len(failed):,} others"
            )
            if example != UNKNOWN_WORD:
                phones, spelling = self._phones(example), self.lexicon.words[example].spelling
                subject = "It" if trait.kind == WORD else f"For instance, `{spelling}`"
                count = f"{len(phones)} phone{'s' * (len(phones) != 1)}"
                finding += f". {subject} is said with {count}: {' '.join(phones)}"
            causes.append(Cause(finding, advice, lost))
        return causes

    def _word_traits(self, word: int) -> list[Trait]:
        traits = [Trait(WORD, self.lexicon.label(word))]
        if word != UNKNOWN_WORD:
            spelling, language = self.lexicon.words[word]
            scripts = [Trait(SCRIPT, script) for script in set(scripts_of(spelling))]
            traits += [Trait(LANGUAGE, language), *scripts]
            if len(scripts) > 1:
                traits.append(Trait(MIXED, ""))
        return traits

    def _phones(self, word: int) -> list[str]:
        """Return the symbols of the word's shortest pronunciation."""
        shortest = min((way.phones for way in self.lexicon.pronunciations[word]), key=len)
        return [self.lexicon.phones[phone].symbol for phone in shortest]


def likely_causes(
    traits: Sequence[Collection[Trait]], lengths: Sequence[int], is_failed: Sequence[bool]
) -> list[Trait]:
    """Return the traits that go with failure, strongest first. Arguments are by utterance.

    Each is sought among the utterances that have no earlier one, so that a trait which merely
    accompanies a cause is not taken for another. `lengths` are in words.
    """
    failed, band = np.array(is_failed), (2 * np.log2(np.maximum(lengths, 1))).astype(int)
    shared = Counter(trait for n in np.flatnonzero(failed).tolist() for trait in traits[n])
    least = max(MARGIN, LEAST_SHARE * failed.sum())
    candidates = sorted(trait for trait, count in shared.items() if count >= least)
    has = np.array([[trait in held for trait in candidates] for held in traits], bool)
    kind = np.array([trait.kind for trait in candidates])

    def excess(rows: np.ndarray) -> np.ndarray:
        """Count about how many more fail with each trait than would at ODDS times the odds."""
        bad, good = has[rows & failed], has[rows & ~failed]
        both, neither = bad.sum(axis=0), (~good).sum(axis=0)
        return (both * neither - ODDS * (~bad).sum(axis=0) * good.sum(axis=0)) / max(rows.sum(), 1)

    def explain(rows: np.ndarray, allowed: np.ndarray) -> Iterator[int]:
        while True:
            # Long utterances have more words and may fail more, so words are judged by length.
            by_length = sum(excess(rows & (band == n)) for n in np.unique(band))
            score = np.where(np.isin(kind, [RECORDING, SPEAKER]), excess(rows), by_length)
            score *= allowed & (has[rows & failed].sum(axis=0) >= least)
            if score.max(initial=0) < MARGIN:
                return
            # Two bad words of one language are two causes, though the language covers both.
            within = rows & has[:, best := int(score.argmax())]
            found = list(explain(within, kind < kind[best]))
            if has[within & failed][:, found].any(axis=1).mean() < MOSTLY:
                found = [best]
            yield from found
            rows = rows & ~has[:, found].any(axis=1)

    return [candidates[n] for n in explain(np.ones(len(failed), bool), kind <= LANGUAGE)]
