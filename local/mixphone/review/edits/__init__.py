"""What the page may ask for. Each edit works out its change from the journal as it now stands."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review.edits.base import ELSEWHERE, Refusal
from mixphone.review.edits.segments import Add, Assign, Delete, Join, Move, Split
from mixphone.review.edits.words import Check, Choose, Tag, Type
from mixphone.review.entries import Entry, in_order
from mixphone.review.journal import UNDO, Change, Journal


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
