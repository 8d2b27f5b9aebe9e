"""Edits of where segments lie, and of who speaks in them."""

from dataclasses import replace
from typing import Literal

from pydantic import Field, FiniteFloat, NonNegativeInt

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review import wording
from mixphone.review.edits.base import ELSEWHERE, Edit, OfSegment, Question, Refusal
from mixphone.review.entries import Entry
from mixphone.review.journal import Change, Journal

SHORTEST = 0.1  # seconds
# Seconds that a checked segment may gain or lose, and stay checked. More could hold a word.
_SLIGHT_MOVE, _SLIGHT_PAUSE = 0.25, 0.5


class Split(OfSegment):
    edit: Literal["split"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        left, right = entry.words[: self.word], entry.words[self.word :]
        if not (left and right):
            raise Refusal("Move to the word that should begin the second segment.")
        cut = round((left[-1].end + right[0].start) / 2, 3)
        if not (left[-1].phones and right[0].phones):  # the cut is at a guessed time
            entry = entry.unchecked()
        second = replace(entry, id=_new_id(journal), start=cut, words=right)
        return Change("split", (replace(entry, end=cut, words=left), second))


class Join(OfSegment):
    edit: Literal["join"]
    next: int
    speaker: str | None = Field(None, max_length=200)  # the answer, where there was a question

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if (other := self._as_seen(self.next, journal)) is entry:
            raise Refusal(ELSEWHERE)
        if self.speaker is None:
            _ask_before_joining(entry, other, journal)
        speaker = entry.speaker if self.speaker is None else wording.tidy(self.speaker)
        start, end = min(entry.start, other.start), max(entry.end, other.end)
        # Where the two overlap, the second's words follow the first's.
        spoken = max((word.end for word in entry.words), default=start)
        later = (word if word.start >= spoken else wording.untimed(word) for word in other.words)
        words = wording.fitted([*entry.words, *later], start, end)
        heard = entry.checked and other.checked and other.start - entry.end <= _SLIGHT_PAUSE
        checked = heard and entry.speaker == other.speaker
        joined = Entry(
            entry.id, start, end, words, speaker, checked, entry.settled or other.settled
        )
        return Change("join", (joined,), (other.id,))


def _ask_before_joining(first: Entry, second: Entry, journal: Journal) -> None:
    names = {entry.speaker: entry.speaker or "no speaker" for entry in (first, second)}
    if len(names) > 1:
        question = "This segment has {} and the next has {}. Join them under one speaker?"
        answers = {f"Join as {name}": {"speaker": speaker} for speaker, name in names.items()}
        raise Question(question.format(*names.values()), answers)
    if any(first.start < entry.start < second.start for entry in journal.entries.values()):
        question = "Someone else speaks between the two segments. Join them over that turn?"
        raise Question(question, {"Join": {"speaker": first.speaker}})


class Delete(OfSegment):
    edit: Literal["delete"]

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        return Change("deletion", drop=(entry.id,))


class Move(OfSegment):
    edit: Literal["move"]
    edge: Literal["start", "end"]
    time: FiniteFloat

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        own = [one for one in journal.entries.values() if one.speaker == entry.speaker]
        start, end, time = entry.start, entry.end, round(self.time, 3)
        if self.edge == "start":
            start = max(time, 0, *(one.end for one in own if one.start < entry.start))
        else:
            end = min(time, journal.duration, *(one.start for one in own if one.start > start))
        if (start, end) == (entry.start, entry.end):
            raise Refusal("There is no more room on that side.")
        moved = _long_enough(replace(entry, start=start, end=end))
        moved = replace(moved, words=wording.fitted(entry.words, start, end))
        if moved.words != entry.words or abs(start - entry.start + end - entry.end) > _SLIGHT_MOVE:
            moved = moved.unchecked()
        return Change("boundary", (moved,))


class Assign(OfSegment):
    edit: Literal["assign"]
    speaker: str = Field(max_length=200)
    everywhere: bool = False
    merge: bool = False  # the answer, where the name is another speaker's

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        own = [one for one in journal.entries.values() if one.speaker == entry.speaker]
        name = wording.tidy(self.speaker)
        # Training takes `Rosa` and `rosa` for one person.
        others = {other.speaker for other in journal.entries.values()} - {entry.speaker}
        taken = sorted(other for other in others if other.casefold() == name.casefold())
        name = taken[0] if taken and name not in taken else name
        if taken and self.everywhere and not self.merge:
            both = " and ".join(speaker or "no speaker" for speaker in (entry.speaker, name))
            question = f"Make {both} one speaker throughout this recording?"
            raise Question(question, {"Merge them": {"merge": True}})
        named = (replace(one, speaker=name) for one in (own if self.everywhere else [entry]))
        return Change("renaming" if self.everywhere else "speaker", tuple(named))


class Add(Edit):
    edit: Literal["add"]
    start: FiniteFloat
    end: FiniteFloat
    speaker: str = Field("", max_length=200)

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        start, end = round(max(self.start, 0), 3), round(min(self.end, journal.duration), 3)
        entry = Entry(_new_id(journal), start, end, speaker=wording.tidy(self.speaker))
        return Change("new segment", (_long_enough(entry),))


def _long_enough(entry: Entry) -> Entry:
    if entry.end - entry.start < SHORTEST:
        raise Refusal("The segment would be too short.")
    return entry


def _new_id(journal: Journal) -> int:
    return max(journal.changed, default=-1) + 1
