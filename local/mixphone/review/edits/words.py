"""Edits of a segment's words."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

from pydantic import Field, NonNegativeInt

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review import tags, wording
from mixphone.review.edits.base import OfSegment, Refusal
from mixphone.review.entries import Entry, Word
from mixphone.review.journal import Change, Journal


class Type(OfSegment):
    edit: Literal["type"]
    text: str = Field(max_length=20_000)
    follows: int | None = None  # the revision that an earlier save of the same typing made

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        base, skips = entry, None
        if self.follows == journal.changed[entry.id]:
            for later, step in enumerate(reversed(journal.done)):
                if step.revision == self.follows and step.action == "typing":
                    # Words that were cut and typed again meanwhile keep their times and languages.
                    base, skips = step.before[entry.id] or entry, later
        new = entry.reworded(wording.retyped(base, self.text, tokeniser))
        if new.text == entry.text:  # only spaces were typed, which is no correction
            new = entry
        return Change("typing", (new,), amends=skips is not None, skips=skips or 0)


class Choose(OfSegment):
    edit: Literal["choose"]
    word: NonNegativeInt
    candidate: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if not (rest := _word(entry, self.word).alternatives[self.candidate :]):
            raise Refusal("This word has no such candidate.")
        new = wording.chosen(entry, self.word, rest[0], tokeniser)
        return Change("candidate", (_with_words(entry, self.word, *new),))


class Tag(OfSegment):
    edit: Literal["tag"]
    word: NonNegativeInt

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        old, codes = _word(entry, self.word), tokeniser.lexicon.languages
        if not tags.can_be_tagged(old, tokeniser):
            raise Refusal("Only a spoken word has a language.")
        following = dict(pairwise(codes)).get(old.language, codes[0])
        new = replace(old, language=following, tagged=tags.with_tag(old.text, following, tokeniser))
        return Change("language", (_with_words(entry, self.word, new),))


class Check(OfSegment):
    edit: Literal["check"]
    checked: bool

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        if not self.checked:
            return Change("check", (replace(entry, checked=False),))
        if not tokeniser(entry.text):
            raise Refusal("This segment has no words. Type them, or delete it.")
        words = tuple(_as_trained(word, tokeniser) for word in entry.words)
        return Change("check", (replace(entry, words=words, checked=True),))


def _as_trained(word: Word, tokeniser: Tokeniser) -> Word:
    written = tags.for_training(word, tokeniser)
    return replace(word, trained="" if written == (word.tagged or word.text) else written)


def _word(entry: Entry, place: int) -> Word:
    if place >= len(entry.words):
        raise Refusal("This segment has no such word.")
    return entry.words[place]


def _with_words(entry: Entry, place: int, *new: Word) -> Entry:
    return entry.reworded([*entry.words[:place], *new, *entry.words[place + 1 :]])
