"""What all edits share."""

from collections.abc import Mapping

from pydantic import BaseModel, Field

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.entries import Entry
from mixphone.review.journal import Change, Journal

ELSEWHERE = "The transcript was changed in another window. Look at it, and try again."


class Refusal(Exception):
    """Why an edit was not made, for the page to show."""


class Question(Refusal):
    """An edit that needs an answer. Each answer has a label, and fields to send the edit with."""

    def __init__(self, question: str, answers: Mapping[str, Mapping[str, object]]) -> None:
        super().__init__(question)
        self.answers = answers


class Edit(BaseModel):
    window: str = Field("", max_length=40)  # the tab that asks
    seen: int | None = None  # the revision that the tab showed when the key was pressed

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        raise NotImplementedError

    def _as_seen(self, key: int, journal: Journal) -> Entry:
        """Return the segment, unless another window changed it before this person could see."""
        if key not in journal.entries:
            raise Refusal(ELSEWHERE)
        unseen = self.seen is not None and journal.changed[key] > self.seen
        if unseen and journal.changed_by[key] != self.window:
            raise Refusal(ELSEWHERE)
        return journal.entries[key]


class OfSegment(Edit):
    id: int
    was: str  # its text as the person saw it

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        if (entry := self._as_seen(self.id, journal)).text != self.was:
            raise Refusal(ELSEWHERE)
        return self.of(entry, journal, tokeniser)

    def of(self, entry: Entry, journal: Journal, tokeniser: Tokeniser) -> Change:
        raise NotImplementedError
