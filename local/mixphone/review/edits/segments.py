"""Edits of where segments lie, and of who speaks in them."""

from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, Field, FiniteFloat, NonNegativeInt

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review import wording
from mixphone.review.edits.base import ELSEWHERE, OfSegment, Refusal
from mixphone.review.entries import Entry
from mixphone.review.journal import Change, Journal

SHORTEST = 0.1  # seconds


class Split(OfSegment):
    edit: Literal["split"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        left, right = entry.words[: self.word], entry.words[self.word :]
        if not (left and right):
            raise Refusal("Move to the word that should begin the second segment.")
        cut = round((left[-1].end + right[0].start) / 2, 3)
        second = replace(entry, id=_new_id(journal), start=cut, words=right)
        return Change("split", (replace(entry, end=cut, words=left), second))


class Join(OfSegment):
    edit: Literal["join"]
    next: int

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if (other := journal.entries.get(self.next)) is None or other is entry:
            raise Refusal(ELSEWHERE)
        start, end = min(entry.start, other.start), max(entry.end, other.end)
        # Where the two overlap, the second's words follow the first's.
        spoken = max((word.end for word in entry.words), default=start)
        later = (word if word.start >= spoken else wording.untimed(word) for word in other.words)
        words = wording.fitted([*entry.words, *later], start, end)
        checked, corrected = entry.checked and other.checked, entry.settled or other.settled
        joined = Entry(entry.id, start, end, words, entry.speaker, checked, corrected)
        return Change("join", (joined,), (other.id,))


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
        return Change("boundary", (replace(moved, words=wording.fitted(entry.words, start, end)),))


class Assign(OfSegment):
    edit: Literal["assign"]
    speaker: str = Field(max_length=200)
    everywhere: bool = False

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        own = [one for one in journal.entries.values() if one.speaker == entry.speaker]
        name = wording.tidy(self.speaker)
        named = (replace(one, speaker=name) for one in (own if self.everywhere else [entry]))
        return Change("renaming" if self.everywhere else "speaker", tuple(named))


class Add(BaseModel):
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
