"""The edits that the page may ask for. Each works out its change from the journal as it stands."""

import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, pairwise, product
from typing import Annotated, Literal

from pydantic import BaseModel, Field, FiniteFloat, NonNegativeInt, TypeAdapter

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review import effort, words
from mixphone.review.journal import (
    REDO,
    UNDO,
    Journal,
    JournalLine,
    StoredSegment,
    StoredWord,
    UndoStep,
    in_order,
)

_SHORTEST = 0.1  # seconds, of a segment
# Seconds that a checked segment may gain or lose, and stay checked. More could hold a word.
_SLIGHT_MOVE, _SLIGHT_PAUSE = 0.25, 0.5
_ELSEWHERE = "The transcript was changed in another window. Look at it, and try again."

_Speaker = Annotated[str, Field(max_length=200)]
_Word = _Speaker


class Refusal(Exception):
    """The reason why an edit was not made, for the page to show.

    If it is a question, `answers` has the label of each answer, and the fields with which the page
    then sends the edit again.
    """

    def __init__(self, reason: str, answers: Mapping[str, object] | None = None) -> None:
        super().__init__(reason)
        self.answers = answers


class Edit(BaseModel):
    window: str = Field("", max_length=40)  # the browser tab that asks
    seen: int | None = None  # the revision that the tab showed when the key was pressed

    def make(self, journal: Journal, tokeniser: Tokeniser) -> UndoStep:
        """Add the edit to the journal, unless it would leave an empty or overlapping interval."""
        change = replace(self.change(journal, tokeniser), window=self.window)
        for new in change.put:
            old = journal.segments.get(new.id, StoredSegment(new.id, 0, 0))
            if any(word.end <= word.start and word not in old.words for word in new.words):
                raise Refusal("The segment would be too short for its words.")
        _refuse_overlaps(step := journal.effect(change), journal)
        journal.add(change)
        return step

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        raise NotImplementedError

    def _as_seen(self, key: int, text: str | None, journal: Journal) -> StoredSegment:
        """Return a segment, unless another window changed it before this person could see that."""
        revision, window = journal.edited.get(key, (0, ""))
        if self.seen is not None and revision > self.seen and window != self.window:
            raise Refusal(_ELSEWHERE)
        return as_shown(key, text, journal)


def as_shown(key: int, text: str | None, journal: Journal) -> StoredSegment:
    """Return a segment with the `text` that a page shows, which may be an earlier draft."""
    if segment := journal.segments.get(key):
        if text in (None, segment.text):
            return segment
        for old in journal.earlier_drafts.get(key, []):
            if old.text == text and not segment.settled:
                return replace(segment, words=words.fitted(old.words, segment.start, segment.end))
    raise Refusal(_ELSEWHERE)


def _refuse_overlaps(step: UndoStep, journal: Journal) -> None:
    speakers = set()
    for new in filter(None, step.after.values()):
        old = step.before[new.id]
        if not old or (new.start, new.end, new.speaker) != (old.start, old.end, old.speaker):
            speakers.add(new.speaker)
    for speaker in speakers:
        turns = (
            s for s in {**journal.segments, **step.after}.values() if s and s.speaker == speaker
        )
        if any(first.end > second.start for first, second in pairwise(in_order(turns))):
            raise Refusal("Two segments of one speaker would overlap. Move a boundary first.")


class SegmentEdit(Edit):
    id: int
    was: str  # the segment's text as the person saw it

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        return self.of(self._as_seen(self.id, self.was, journal), journal, tokeniser)

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        raise NotImplementedError


# Edits of a segment's words


class TypeText(SegmentEdit):
    edit: Literal["type"]
    text: str = Field(max_length=20_000)
    follows: int | None = None  # the revision that an earlier save of the same typing made

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        base, skips = segment, None
        if self.follows == journal.changed[segment.id]:
            for later, step in enumerate(reversed(journal.done)):
                if step.revision == self.follows and step.action == "typing":
                    # Words that were cut and typed again meanwhile keep their times and languages.
                    base, skips = step.before[segment.id] or segment, later
            if not base.settled:  # the person may have begun from an earlier draft than the last
                drafts = [base, *journal.earlier_drafts.get(base.id, [])]
                begun = next((old for old in drafts if old.text == segment.draft), base)
                base = replace(segment, words=begun.words)
        new = segment.reworded(words.retyped(base, self.text, tokeniser))
        if new.text == segment.text:  # only spaces were typed, which is no correction
            new = segment
        return JournalLine("typing", (new,), amends=skips is not None, skips=skips or 0)


class ChooseCandidate(SegmentEdit):
    edit: Literal["choose"]
    word: NonNegativeInt
    candidate: NonNegativeInt | _Word  # one of the model's, or a word that a person has typed

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        candidates, candidate = _word(segment, self.word).alternatives, self.candidate
        if isinstance(candidate, int):
            candidate = candidates[candidate] if candidate < len(candidates) else ""
        if not (candidate := words.tidy(candidate)):
            raise Refusal("This word has no such candidate.")
        new = words.chosen(segment, self.word, candidate, tokeniser)
        return JournalLine("candidate", (_with_words(segment, self.word, *new),))


class NextLanguage(SegmentEdit):
    edit: Literal["tag"]
    shown: str = ""  # its language in the page, which may be a later guess than the stored one
    word: NonNegativeInt

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        old, codes = _word(segment, self.word), tokeniser.lexicon.languages
        if not words.is_spoken(old, tokeniser):
            raise Refusal("Only a spoken word has a language.")
        language = dict(pairwise(codes)).get(self.shown or old.language, codes[0])
        new = words.in_language(old, language, tokeniser)
        return JournalLine("language", (_with_words(segment, self.word, new),))


class CheckSegment(SegmentEdit):
    edit: Literal["check"]
    checked: bool

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        if self.checked:
            if not tokeniser(segment.text):
                raise Refusal("This segment has no words. Type them, or delete it.")
            trained, when = words.as_trained(segment.words, tokeniser), round(time.time(), 1)
            segment = replace(segment, words=trained, draft=segment.first_text)
            segment = replace(segment, checked_at=segment.checked_at or when)
        return JournalLine("check", (replace(segment, checked=self.checked),))


def _word(segment: StoredSegment, place: int) -> StoredWord:
    if place >= len(segment.words):
        raise Refusal("This segment has no such word.")
    return segment.words[place]


def _with_words(segment: StoredSegment, place: int, *new: StoredWord) -> StoredSegment:
    return segment.reworded([*segment.words[:place], *new, *segment.words[place + 1 :]])


class Hit(BaseModel):
    id: int
    parts: tuple[str, str, str]  # the segment's text: before the hit, the hit, and after it
    text: str = Field("", max_length=400)  # to put in its place


class ReplaceHits(Edit):
    """Respell what was found, or give it a language. The sound is the same, so a check stays."""

    edit: Literal["replace"]
    hits: list[Hit] = Field(min_length=1)
    language: str = ""

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        if self.language not in ("", *tokeniser.lexicon.languages):
            raise Refusal("That is not one of the languages.")
        backwards = sorted(self.hits, key=lambda hit: (hit.id, -len(hit.parts[0])))
        put = []
        for key, group in groupby(backwards, lambda hit: hit.id):
            hits = list(group)
            old = as_shown(key, "".join(hits[0].parts), journal)
            new = (self._tagged if self.language else self._respelt)(old, hits, tokeniser)
            if old.checked and tokeniser(new.text):
                new = replace(new, words=words.as_trained(new.words, tokeniser), checked=True)
            put.append(new)
        return JournalLine("language" if self.language else "replacement", tuple(put))

    def _respelt(self, old: StoredSegment, hits: list[Hit], tokeniser: Tokeniser) -> StoredSegment:
        text = old.text
        for hit in hits:
            before, found, _ = hit.parts
            text = before + hit.text + text[len(before + found) :]
        return old.reworded(words.retyped(old, text, tokeniser))

    def _tagged(self, old: StoredSegment, hits: list[Hit], tokeniser: Tokeniser) -> StoredSegment:
        """A draft stays a draft, or one common word would keep better ones from most segments."""
        spans = [(len(hit.parts[0]), len(hit.parts[0] + hit.parts[1])) for hit in hits]
        new = tuple(
            words.in_language(word, self.language, tokeniser)
            if any(a < stop and start < b for a, b in spans) and words.is_spoken(word, tokeniser)
            else word
            for word, (start, stop) in zip(old.words, words.bounds(old), strict=True)
        )
        return replace(old, words=new)


# Edits of where segments lie, and of who speaks in them


class SplitSegment(SegmentEdit):
    edit: Literal["split"]
    word: NonNegativeInt  # the first of the second half
    time: FiniteFloat | None = None  # where a segment with no words is cut

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        if not segment.words:
            if self.time is None or not segment.start < (cut := round(self.time, 3)) < segment.end:
                raise Refusal("Pause the sound where the second segment should begin.")
            halves = replace(segment, end=cut), replace(segment, id=_new_id(journal), start=cut)
            return JournalLine("split", tuple(map(_long_enough, halves)))
        left, right = segment.words[: self.word], segment.words[self.word :]
        if not (left and right):
            raise Refusal("Move to the word that should begin the second segment.")
        cut = round((left[-1].end + right[0].start) / 2, 3)
        if not (left[-1].phones and right[0].phones):  # the cut is at a guessed time
            segment = segment.unchecked()
        first = replace(segment, end=cut, words=left)
        second = replace(segment, id=_new_id(journal), start=cut, words=right)
        if segment.draft:
            drafts = effort.cut(segment.draft, segment.text, len(first.text))
            first, second = replace(first, draft=drafts[0]), replace(second, draft=drafts[1])
        return JournalLine("split", (first, second))


class JoinSegments(SegmentEdit):
    edit: Literal["join"]
    next: int
    next_was: str | None = None
    speaker: _Speaker | None = None  # the answer, if there was a question

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        if (other := self._as_seen(self.next, self.next_was, journal)).id == segment.id:
            raise Refusal(_ELSEWHERE)
        if self.speaker is None:
            _ask_before_joining(segment, other, journal)
        speaker = segment.speaker if self.speaker is None else words.tidy(self.speaker)
        start, end = min(segment.start, other.start), max(segment.end, other.end)
        # Where the two overlap, the second's words follow the first's.
        spoken = max((word.end for word in segment.words), default=start)
        later = (word if word.start >= spoken else words.untimed(word) for word in other.words)
        both = words.fitted([*segment.words, *later], start, end)
        heard = segment.checked and other.checked and other.start - segment.end <= _SLIGHT_PAUSE
        checked, settled = (
            heard and segment.speaker == other.speaker,
            segment.settled or other.settled,
        )
        joined = StoredSegment(segment.id, start, end, both, speaker, checked, settled)
        joined = replace(joined, given=segment.given and other.given)
        if settled and segment.first_text is not None and other.first_text is not None:
            draft = f"{segment.first_text} {other.first_text}".strip()
            joined = replace(joined, draft=draft, checked_at=segment.checked_at or other.checked_at)
        return JournalLine("join", (joined,), (other.id,))


def _ask_before_joining(first: StoredSegment, second: StoredSegment, journal: Journal) -> None:
    names = {segment.speaker: segment.speaker or "no speaker" for segment in (first, second)}
    if len(names) > 1:
        question = "This segment has {} and the next has {}. Join them under one speaker?"
        answers = {f"Join as {name}": {"speaker": speaker} for speaker, name in names.items()}
        raise Refusal(question.format(*names.values()), answers)
    if any(first.start < segment.start < second.start for segment in journal.segments.values()):
        question = "Someone else speaks between the two segments. Join them over that turn?"
        raise Refusal(question, {"Join": {"speaker": first.speaker}})


class DeleteSegment(SegmentEdit):
    edit: Literal["delete"]

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        return JournalLine("deletion", drop=(segment.id,))


class MoveBoundary(SegmentEdit):
    edit: Literal["move"]
    edge: Literal["start", "end"]
    time: FiniteFloat

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        turns = _turns_of(segment.speaker, journal)
        start, end, time = segment.start, segment.end, round(self.time, 3)
        if self.edge == "start":
            start = max(time, 0, *(turn.end for turn in turns if turn.start < segment.start))
        else:
            end = min(time, journal.duration, *(turn.start for turn in turns if turn.start > start))
        if (start, end) == (segment.start, segment.end):
            raise Refusal("There is no more room on that side.")
        moved = _long_enough(replace(segment, start=start, end=end))
        moved = replace(moved, words=words.fitted(segment.words, start, end))
        distance = abs(start - segment.start + end - segment.end)
        if moved.words != segment.words or distance > _SLIGHT_MOVE:
            moved = moved.unchecked()
        return JournalLine("boundary", (moved,))


class AssignSpeaker(SegmentEdit):
    edit: Literal["assign"]
    speaker: _Speaker
    everywhere: bool = False  # rename the segment's speaker throughout the recording
    merge: bool = False  # the answer, if the name is another speaker's

    def of(self, segment: StoredSegment, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        name = words.tidy(self.speaker)
        # Training takes `Rosa` and `rosa` for one person.
        others = {other.speaker for other in journal.segments.values()} - {segment.speaker}
        taken = sorted(other for other in others if other.casefold() == name.casefold())
        name = taken[0] if taken and name not in taken else name
        if not self.everywhere:
            return JournalLine("speaker", (replace(segment, speaker=name),))
        if taken and not self.merge:
            both = " and ".join(speaker or "no speaker" for speaker in (segment.speaker, name))
            question = f"Make {both} one speaker throughout this recording?"
            raise Refusal(question, {"Merge them": {"merge": True}})
        turns = _turns_of(segment.speaker, journal)
        return JournalLine("renaming", tuple(replace(turn, speaker=name) for turn in turns))


class AddSegment(Edit):
    edit: Literal["add"]
    start: FiniteFloat
    end: FiniteFloat
    speaker: _Speaker = ""

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        start, end = round(max(self.start, 0), 3), round(min(self.end, journal.duration), 3)
        segment = StoredSegment(_new_id(journal), start, end, speaker=words.tidy(self.speaker))
        return JournalLine("new segment", (_long_enough(segment),))


def _turns_of(speaker: str, journal: Journal) -> list[StoredSegment]:
    return [segment for segment in journal.segments.values() if segment.speaker == speaker]


def _long_enough(segment: StoredSegment) -> StoredSegment:
    if segment.end - segment.start < _SHORTEST:
        raise Refusal("The segment would be too short.")
    return segment


def _new_id(journal: Journal) -> int:
    return max(journal.changed, default=-1) + 1


# Undoing and redoing. A window takes back its own steps, and another's only after a question.


class Undo(Edit):
    edit: Literal["undo"]
    step: int | None = None  # the revision of the step that is meant, if it is not the last
    inherited: int = 0  # the steps up to this revision are from before `review` was started
    agreed: int | None = None  # the revision of another window's step, if the answer was yes

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        if not (done := journal.done):
            raise Refusal("There is nothing to undo.")
        made_here = (n for n, step in enumerate(done) if step.window in (self.window, ""))
        if self.step is not None:
            made_here = (n for n, step in enumerate(done) if step.revision == self.step)
        place = max(made_here, default=len(done) - 1)
        for later in range(place + 1, len(done)):
            if _builds_on(done[later], done[place]):
                place = later
        step = done[place]
        if self.step not in (None, step.revision):
            raise Refusal("Those segments have been changed since. Undo the later changes first.")
        if not step.window and self.seen is not None and step.revision > self.seen:
            raise Refusal(_ELSEWHERE)
        is_others = step.window not in (self.window, "") and step.revision > self.inherited
        if is_others and step.revision != self.agreed:
            touched = filter(None, [*step.after.values(), *step.before.values()])
            minutes, seconds = divmod(int(min(segment.start for segment in touched)), 60)
            described = f"the {step.action} at {minutes}:{seconds:02}"
            question = f"The next step to undo was made in another window: {described}."
            raise Refusal(question, {"Undo it": {"agreed": step.revision}})
        return JournalLine(UNDO, skips=len(done) - 1 - place)


class Redo(Edit):
    edit: Literal["redo"]
    inherited: int = 0

    def change(self, journal: Journal, tokeniser: Tokeniser) -> JournalLine:
        for skips, step in enumerate(reversed(journal.undone)):
            if step.window == self.window or journal.last_edit < step.revision <= self.inherited:
                if any(_differ(journal.segments.get(key), old) for key, old in step.before.items()):
                    raise Refusal("That cannot be redone, since its segment has changed.")
                return JournalLine(REDO, skips=skips)
        raise Refusal("There is nothing to redo.")


def _differ(one: StoredSegment | None, other: StoredSegment | None) -> bool:
    return (one and one.apart_from_draft()) != (other and other.apart_from_draft())


def _builds_on(later: UndoStep, earlier: UndoStep) -> bool:
    """Tell whether a step changed an earlier step's segment, or took room that it had freed."""
    pairs = product(filter(None, later.after.values()), filter(None, earlier.before.values()))
    return not later.after.keys().isdisjoint(earlier.after) or any(
        new.speaker == old.speaker and new.start < old.end and old.start < new.end
        for new, old in pairs
    )


_OfWords = TypeText | ChooseCandidate | NextLanguage | CheckSegment | ReplaceHits
_OfSegments = (
    SplitSegment | JoinSegments | DeleteSegment | MoveBoundary | AssignSpeaker | AddSegment
)
EDIT: TypeAdapter[Edit] = TypeAdapter(
    Annotated[_OfWords | _OfSegments | Undo | Redo, Field(discriminator="edit")]
)
