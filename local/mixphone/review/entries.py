"""Segments under review. These records are stored, so a field that is added needs a default."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript

MARGIN = 0.15  # seconds around the words, whose edges the model may have missed


@dataclass(frozen=True)
class Word:
    text: str
    language: str
    start: float
    end: float
    confidence: float | None = None  # None once a person has written it
    phones: tuple[tuple[str, float, float], ...] = ()
    joined: bool = False
    alternatives: tuple[str, ...] = ()
    tagged: str = ""  # as `word@es`, if a person gave its language


@dataclass(frozen=True)
class Entry:
    id: int
    start: float
    end: float
    words: tuple[Word, ...] = ()
    speaker: str = ""
    checked: bool = False
    corrected: bool = False  # a person has changed its words

    @property
    def settled(self) -> bool:
        """Whether no model may write over it."""
        return self.checked or self.corrected

    @cached_property
    def text(self) -> str:
        """As it is edited and trained on: with the languages that a person gave."""
        line, after_tag = "", False
        for word in self.words:
            line += " " * (after_tag or not word.joined) + (word.tagged or word.text)
            after_tag = bool(word.tagged)
        return line.lstrip()


@dataclass(frozen=True)
class _Bounded(Segment):
    """Exports keep the boundaries that a person saw, which lie outside the words."""

    bounds: tuple[float, float] = (0.0, 0.0)

    @property
    def start(self) -> float:
        return self.bounds[0]

    @property
    def end(self) -> float:
        return self.bounds[1]


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda one: (one.start, one.id))


def from_transcript(transcript: Transcript) -> list[Entry]:
    """Each segment takes a margin, or at most half of the pause in the speech beside it."""
    segments = sorted(transcript.segments, key=lambda one: one.start)
    entries, reached = [], -float("inf")
    for n, one in enumerate(segments):
        following = segments[n + 1].start if n + 1 < len(segments) else float("inf")
        before, after = (
            min(max(pause / 2, 0), MARGIN) for pause in (one.start - reached, following - one.end)
        )
        start = max(one.start - before, 0)
        end = max(min(one.end + after, transcript.duration), one.end)
        words = tuple(map(stored_word, one.words))
        # Pauses are whole milliseconds, so the two sides of one round alike.
        entries.append(
            Entry(n, round(start + 1e-6, 3), round(end + 1e-6, 3), words, one.speaker or "")
        )
        reached = max(reached, one.end)
    return entries


def to_transcript(entries: Sequence[Entry], duration: float) -> Transcript:
    segments = (
        _Bounded(tuple(map(_timed, one.words)), one.speaker or None, bounds=(one.start, one.end))
        for one in entries
        if one.words
    )
    return Transcript(tuple(segments), duration)


def stored_word(word: TimedWord) -> Word:
    phones = tuple((one.symbol, one.start, one.end) for one in word.phones)
    rest = word.confidence, phones, word.joined, word.alternatives
    return Word(word.text, word.language, word.start, word.end, *rest)


def _timed(word: Word) -> TimedWord:
    phones = tuple(TimedPhone(*one) for one in word.phones)
    rest = word.confidence, phones, word.joined, word.alternatives
    return TimedWord(word.text, word.language, word.start, word.end, *rest)
