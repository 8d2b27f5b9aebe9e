"""Undoing and redoing. A window takes back its own steps, and another's only after a question."""

from itertools import product
from typing import Literal

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.edits.base import ELSEWHERE, Edit, Question, Refusal
from mixphone.review.journal import REDO, UNDO, Change, Journal, Step


class Undo(Edit):
    edit: Literal["undo"]
    inherited: int = 0  # the steps up to this revision are from before `review` was started
    agreed: int | None = None  # the revision of another window's step, if the answer was yes

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        if not (done := journal.done):
            raise Refusal("There is nothing to undo.")
        own = (n for n, step in enumerate(done) if step.window in (self.window, ""))
        place = max(own, default=len(done) - 1)
        for later in range(place + 1, len(done)):
            if _builds_on(done[later], done[place]):
                place = later
        step = done[place]
        if not step.window and self.seen is not None and step.revision > self.seen:
            raise Refusal(ELSEWHERE)
        is_others = step.window not in (self.window, "") and step.revision > self.inherited
        if is_others and step.revision != self.agreed:
            question = f"The next step to undo was made in another window: {_described(step)}."
            raise Question(question, {"Undo it": {"agreed": step.revision}})
        return Change(UNDO, skips=len(done) - 1 - place)


class Redo(Edit):
    edit: Literal["redo"]
    inherited: int = 0

    def change(self, journal: Journal, tokeniser: Tokeniser) -> Change:
        for skips, step in enumerate(reversed(journal.undone)):
            if step.window == self.window or journal.last_edit < step.revision <= self.inherited:
                if any(journal.entries.get(key) != entry for key, entry in step.before.items()):
                    raise Refusal("That cannot be redone, since its segment has changed.")
                return Change(REDO, skips=skips)
        raise Refusal("There is nothing to redo.")


def _builds_on(later: Step, earlier: Step) -> bool:
    """Whether it changed the same segment, or took room that the earlier step had freed."""
    pairs = product(filter(None, later.after.values()), filter(None, earlier.before.values()))
    return not later.after.keys().isdisjoint(earlier.after) or any(
        new.speaker == old.speaker and new.start < old.end and old.start < new.end
        for new, old in pairs
    )


def _described(step: Step) -> str:
    entries = filter(None, [*step.after.values(), *step.before.values()])
    minutes, seconds = divmod(int(min(entry.start for entry in entries)), 60)
    return f"the {step.action} at {minutes}:{seconds:02}"
