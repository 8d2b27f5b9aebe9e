"""Segments under review. These records are stored, so a field that is added needs a default."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from mixphone.lang.text.orthography import WITHIN_WORDS
from mixphone.lang.text.scripts import script_of
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript

MARGIN = 0.15  # seconds around the words, whose edges the model may have missed

Phones = tuple[tuple[str, float, float], ...]


@dataclass(frozen=True)
class Word:
    text: str
    language: str
    start: float
    end: float
    confidence: float | None = None  # None once a person has written it
    phones: Phones = ()
    joined: bool = False
    alternatives: tuple[str, ...] = ()
    tagged: str = ""  # as `word@es`, if a person gave its language
    # Its start, end and phones, for as long as a boundary or a new word leaves no room for them.
    measured: tuple[float, float, Phones] | None = None
    trained: str = ""  # as the corpus has it, where training would otherwise take another language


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
        """As it is edited: with the languages that a person gave."""
        return _line(self.words, [word.tagged or word.text for word in self.words])

    @property
    def corpus_text(self) -> str:
        return _line(self.words, [word.trained or word.tagged or word.text for word in self.words])

    def unchecked(self) -> "Entry":
        """It has to be heard again, but its words are still a person's."""
        return replace(self, checked=False, corrected=self.settled)

    def reworded(self, words: Iterable[Word]) -> "Entry":
        return replace(self, words=tuple(words), checked=False, corrected=True)


def _line(words: Sequence[Word], spellings: Sequence[str]) -> str:
    """Joined words get a space only where a tag would run into the next, or cover the last."""
    line = ""
    for n, (word, spelling) in enumerate(zip(words, spellings, strict=True)):
        covers = n > 0 and spelling != word.text and word.language != words[n - 1].language
        line += " " * (not word.joined or _would_misread(line, spelling, covers)) + spelling
    return line.lstrip()


def _would_misread(line: str, spelling: str, covers: bool) -> bool:
    if re.search(r"@[\w-]+$", line, re.ASCII) and re.match(r"\w", spelling, re.ASCII):
        return True
    script = script_of(line[-1:])
    return covers and (line[-1] in WITHIN_WORDS or script == script_of(spelling[0]) != "")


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
    """Exports keep the boundaries that a person saw, which lie outside the words."""
    segments = (
        Segment(
            tuple(map(_timed, entry.words)), entry.speaker or None, span=(entry.start, entry.end)
        )
        for entry in entries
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
