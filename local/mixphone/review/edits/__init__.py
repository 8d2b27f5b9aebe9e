"""What the page may ask for. Each edit works out its change from the journal as it now stands."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated

from pydantic import Field, TypeAdapter

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.edits.base import Edit, Refusal
from mixphone.review.edits.history import Redo, Undo
from mixphone.review.edits.segments import Add, Assign, Delete, Join, Move, Split
from mixphone.review.edits.words import Check, Choose, Tag, Type
from mixphone.review.entries import Entry, in_order
from mixphone.review.journal import Journal, Step

_Any = Type | Choose | Tag | Check | Split | Join | Delete | Move | Assign | Add | Undo | Redo
EDIT: TypeAdapter[_Any] = TypeAdapter(Annotated[_Any, Field(discriminator="edit")])


def make(edit: Edit, journal: Journal, tokeniser: Tokeniser) -> Step:
    """Refuses what a tier could not hold: an empty interval, or two that overlap."""
    change = replace(edit.change(journal, tokeniser), window=edit.window)
    for new in change.put:
        old = journal.entries.get(new.id, Entry(new.id, 0, 0))
        if any(word.end <= word.start and word not in old.words for word in new.words):
            raise Refusal("The segment would be too short for its words.")
    step = journal.effect(change)
    _refuse_overlaps(journal.entries, step.after)
    journal.add(change)
    return step


def _refuse_overlaps(entries: Mapping[int, Entry], after: Mapping[int, Entry | None]) -> None:
    speakers = set()
    for new in filter(None, after.values()):
        old = entries.get(new.id, Entry(new.id, 0, 0))
        if (new.start, new.end, new.speaker) != (old.start, old.end, old.speaker):
            speakers.add(new.speaker)
    for speaker in speakers:
        own = (e for e in {**entries, **after}.values() if e and e.speaker == speaker)
        if any(first.end > second.start for first, second in pairwise(in_order(own))):
            raise Refusal("Two segments of one speaker would overlap. Move a boundary first.")
