"""What all edits of one segment share."""

from pydantic import BaseModel

from mixphone.lang.tokeniser import Tokeniser
from mixphone.review.entries import Entry
from mixphone.review.journal import Change, Journal

ELSEWHERE = "The transcript was changed in another window. Look at it, and try again."


class Refusal(Exception):
    """Why an edit was not made, for the page to show."""


class OfSegment(BaseModel):
    id: int
    was: str  # its text as the person saw it

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        if (entry := journal.entries.get(self.id)) is None or entry.text != self.was:
            raise Refusal(ELSEWHERE)
        return self.of(entry, journal, tokeniser)

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        raise NotImplementedError
