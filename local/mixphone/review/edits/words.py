"""Edits of a segment's words."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

from pydantic import Field, NonNegativeInt

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review import wording
from mixphone.review.edits.base import OfSegment, Refusal
from mixphone.review.entries import Entry, Word
from mixphone.review.journal import Change, Journal


class Type(OfSegment):
    edit: Literal["type"]
    text: str = Field(max_length=20_000)
    follows: int | None = None  # the revision that an earlier save of the same typing made

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        last = journal.done[-1].before if journal.done else {}
        amends = self.follows == journal.revision and last.keys() == {entry.id}
        # Words that were cut and typed again meanwhile keep their times.
        words = wording.retyped((amends and last[entry.id]) or entry, self.text, tokeniser)
        return Change("typing", (replace(entry, words=words, corrected=True),), amends=amends)


class Choose(OfSegment):
    edit: Literal["choose"]
    word: NonNegativeInt
    candidate: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if not (rest := (old := _word(entry, self.word)).alternatives[self.candidate :]):
            raise Refusal("This word has no such candidate.")
        new = wording.chosen(old, rest[0], tokeniser)
        return Change("candidate", (_with_words(entry, self.word, *new),))


class Tag(OfSegment):
    edit: Literal["tag"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        old, codes = _word(entry, self.word), tokeniser.lexicon.languages
        following = dict(pairwise(codes)).get(old.language, codes[0])
        new = wording.in_language(old, following, tokeniser)
        return Change("language", (_with_words(entry, self.word, new),))


class Check(OfSegment):
    edit: Literal["check"]
    checked: bool

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if self.checked and not entry.words:
            raise Refusal("This segment has no words. Type them, or delete it.")
        return Change("check", (replace(entry, checked=self.checked),))


def _word(entry: Entry, place: int) -> Word:
    if place >= len(entry.words):
        raise Refusal("This segment has no such word.")
    return entry.words[place]


def _with_words(entry: Entry, place: int, *new: Word) -> Entry:
    words = (*entry.words[:place], *new, *entry.words[place + 1 :])
    return replace(entry, words=words, corrected=True)
