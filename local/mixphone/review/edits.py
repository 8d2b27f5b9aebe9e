"""What the page may ask for. Each edit works out its change from the journal as it now stands."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BaseModel, Field, FiniteFloat, NonNegativeInt, TypeAdapter

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review import wording
from mixphone.review.entries import Entry, Word, in_order
from mixphone.review.journal import UNDO, Change, Journal

SHORTEST = 0.1  # seconds
ELSEWHERE = "The transcript was changed in another window. Look at it, and try again."


class Refusal(Exception):
    """Why an edit was not made, for the page to show."""


class _OfSegment(BaseModel):
    id: int
    was: str  # its text as the person saw it

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        if (entry := journal.entries.get(self.id)) is None or entry.text != self.was:
            raise Refusal(ELSEWHERE)
        return self.of(entry, journal, tokeniser)

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        raise NotImplementedError


class Type(_OfSegment):
    edit: Literal["type"]
    text: str = Field(max_length=20_000)
    follows: int | None = None  # the revision that an earlier save of the same typing made

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        last = journal.done[-1].before if journal.done else {}
        amends = self.follows == journal.revision and last.keys() == {entry.id}
        # Words that were cut and typed again meanwhile keep their times.
        words = wording.retyped((amends and last[entry.id]) or entry, self.text, tokeniser)
        return Change("typing", (replace(entry, words=words, corrected=True),), amends=amends)


class Choose(_OfSegment):
    edit: Literal["choose"]
    word: NonNegativeInt
    candidate: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if not (rest := (old := _word(entry, self.word)).alternatives[self.candidate :]):
            raise Refusal("This word has no such candidate.")
        new = replace(wording.one_word(rest[0], tokeniser), joined=old.joined)
        return Change("candidate", (_with_word(entry, self.word, wording.replaced(old, new)),))


class Tag(_OfSegment):
    edit: Literal["tag"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        old, codes = _word(entry, self.word), tokeniser.lexicon.languages
        following = dict(pairwise(codes)).get(old.language, codes[0])
        new = wording.in_language(old, following, tokeniser)
        return Change("language", (_with_word(entry, self.word, new),))


class Check(_OfSegment):
    edit: Literal["check"]
    checked: bool

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if self.checked and not entry.words:
            raise Refusal("This segment has no words. Type them, or delete it.")
        return Change("check", (replace(entry, checked=self.checked),))


class Split(_OfSegment):
    edit: Literal["split"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        left, right = entry.words[: self.word], entry.words[self.word :]
        if not (left and right):
            raise Refusal("Move to the word that should begin the second segment.")
        cut = round((left[-1].end + right[0].start) / 2, 3)
        second = replace(entry, id=_new_id(journal), start=cut, words=right)
        return Change("split", (replace(entry, end=cut, words=left), second))


class Join(_OfSegment):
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


class Delete(_OfSegment):
    edit: Literal["delete"]

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        return Change("deletion", drop=(entry.id,))


class Move(_OfSegment):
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


class Assign(_OfSegment):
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


class Travel(BaseModel):
    edit: Literal["undo", "redo"]
    seen: int  # the revision, so that nobody undoes what they have not seen

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        if self.seen != journal.revision:
            raise Refusal(ELSEWHERE)
        if not (journal.done if self.edit == UNDO else journal.undone):
            raise Refusal(f"There is nothing to {self.edit}.")
        return Change(self.edit)


Edit = Type | Choose | Tag | Check | Split | Join | Delete | Move | Assign | Add | Travel
EDIT: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="edit")])


def make(edit: Edit, journal: Journal, tokeniser: Tokeniser) -> None:
    """Refuses what a tier could not hold: an empty interval, or two that overlap."""
    change, speakers = edit.change(journal, tokeniser), set()
    for new in change.put:
        old = journal.entries.get(new.id, Entry(new.id, 0, 0))
        if any(word.end <= word.start and word not in old.words for word in new.words):
            raise Refusal("The segment would be too short for its words.")
        if (new.start, new.end, new.speaker) != (old.start, old.end, old.speaker):
            speakers.add(new.speaker)
    entries = journal.entries | {one.id: one for one in change.put}
    for speaker in speakers:
        own = (e for e in entries.values() if e.speaker == speaker and e.id not in change.drop)
        if any(first.end > second.start for first, second in pairwise(in_order(own))):
            raise Refusal("Two segments of one speaker would overlap. Move a boundary first.")
    journal.add(change)


def _long_enough(entry: Entry) -> Entry:
    if entry.end - entry.start < SHORTEST:
        raise Refusal("The segment would be too short.")
    return entry


def _word(entry: Entry, place: int) -> Word:
    if place >= len(entry.words):
        raise Refusal("This segment has no such word.")
    return entry.words[place]


def _with_word(entry: Entry, place: int, word: Word) -> Entry:
    words = (*entry.words[:place], word, *entry.words[place + 1 :])
    return replace(entry, words=words, corrected=True)


def _new_id(journal: Journal) -> int:
    return max(journal.changed, default=-1) + 1
