"""A recording's transcript under review, stored as the list of its changes.

The file has a header and then a line of JSON for each change. Lines are only ever added, so a kill
can spoil no more than the line being written. A field that is added to a stored record needs a
default, so that older journals still open. Times are in seconds from the start of the recording.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from mixphone.corpus.folder import is_anonymous
from mixphone.files import replacing
from mixphone.lang.text.orthography import WITHIN_WORDS, script_of
from mixphone.problems import InputError
from mixphone.transcript import TimedPhone, TimedWord

FORMAT = 3
UNDO, REDO = "undo", "redo"
DRAFT = "draft"  # a model's new words, made in the background; they are nobody's step to undo
_EARLIER_DRAFTS = 4  # that are remembered of a segment, since a page may still show one

PhoneTimes = tuple[tuple[str, float, float], ...]  # each phone's symbol, start and end


@dataclass(frozen=True)
class StoredWord:
    text: str
    language: str
    start: float
    end: float
    confidence: float | None = None  # None once a person has written it
    phones: PhoneTimes = ()
    joined: bool = False  # no space comes before it
    alternatives: tuple[str, ...] = ()
    tagged: str = ""  # its spelling as `word@es`, if a person gave its language
    # Its true start, end and phones, while a boundary or a new word leaves no room for them.
    measured: tuple[float, float, PhoneTimes] | None = None
    trained: str = ""  # its spelling in the corpus, if training needs a tag to get its language
    language_probability: float | None = None  # these two are a model's, as in `TimedWord`
    parts: tuple[tuple[str, str], ...] = ()
    spelt: bool = False  # its `phones` are letters, from a model that knows no phones

    @classmethod
    def of(cls, word: TimedWord) -> "StoredWord":
        phones = tuple((phone.symbol, phone.start, phone.end) for phone in word.phones)
        rest = word.confidence, phones, word.joined, word.alternatives
        stored = cls(word.written, word.language, word.start, word.end, *rest)
        stored = replace(stored, spelt=bool(word.letters))
        return replace(stored, language_probability=word.language_probability, parts=word.parts)

    def timed(self) -> TimedWord:
        phones = tuple(TimedPhone(*phone) for phone in self.phones)
        rest = self.confidence, phones, self.joined, self.alternatives
        word = TimedWord(self.text, self.language, self.start, self.end, *rest)
        word = replace(word, letters=phones if self.spelt else ())
        return replace(word, language_probability=self.language_probability, parts=self.parts)


@dataclass(frozen=True)
class StoredSegment:
    id: int
    start: float
    end: float
    words: tuple[StoredWord, ...] = ()
    speaker: str = ""
    checked: bool = False
    corrected: bool = False  # a person has changed its words
    given: bool = False  # its words are from a person's transcript, and were never a model's
    draft: str | None = None  # its text when a person began on it
    checked_at: float = 0  # when it was first checked, in seconds since 1970

    @property
    def settled(self) -> bool:
        """Whether its words are a person's, so that no model may write over them."""
        return self.checked or self.corrected

    @property
    def first_text(self) -> str | None:
        """The text from which a person began, or would. Older journals did not keep it."""
        return self.draft if self.settled else self.text

    @cached_property
    def text(self) -> str:
        """The text as it is edited, with the language tags that a person gave."""
        return self._line([word.tagged or word.text for word in self.words])

    @property
    def corpus_text(self) -> str:
        """The text as training reads it."""
        return self._line([word.trained or word.tagged or word.text for word in self.words])

    def unchecked(self) -> "StoredSegment":
        """Return a copy that has to be heard again, but is still settled if this one is."""
        return replace(self, checked=False, corrected=self.settled)

    def reworded(self, words: Iterable[StoredWord]) -> "StoredSegment":
        draft = self.first_text
        return replace(self, words=tuple(words), checked=False, corrected=True, draft=draft)

    def apart_from_draft(self) -> "StoredSegment":
        """Return what no new draft can change."""
        return self if self.settled else replace(self, words=())

    def _line(self, spellings: Sequence[str]) -> str:
        line, words = "", self.words
        for n, (word, spelling) in enumerate(zip(words, spellings, strict=True)):
            switches = n > 0 and spelling != word.text and word.language != words[n - 1].language
            line += " " * (not word.joined or _tag_needs_space(line, spelling, switches)) + spelling
        return line.lstrip()


def _tag_needs_space(line: str, spelling: str, switches: bool) -> bool:
    """Tell whether a tag would be misread if `spelling` followed `line` with no space.

    The line's last tag could run into the new word. Or, if the new word has a tag that `switches`
    the language, that tag could be taken to cover the word before it too.
    """
    if re.search(r"@[\w-]+$", line, re.ASCII) and re.match(r"\w", spelling, re.ASCII):
        return True
    script = script_of(line[-1:])
    return switches and (line[-1] in WITHIN_WORDS or script == script_of(spelling[0]) != "")


def in_order(segments: Iterable[StoredSegment]) -> list[StoredSegment]:
    return sorted(segments, key=lambda segment: (segment.start, segment.id))


@dataclass(frozen=True)
class JournalLine:
    """One line of a journal."""

    action: str  # UNDO, REDO, DRAFT, or a name for people to read
    put: tuple[StoredSegment, ...] = ()
    drop: tuple[int, ...] = ()
    amends: bool = False  # it is undone together with an earlier change
    skips: int = 0  # how many steps came after the one that it undoes, redoes or amends
    window: str = ""  # the browser tab that made it
    source: str = ""  # the model or the transcript that a first line or a draft is from


Segments = Mapping[int, StoredSegment | None]  # by id; None stands for one that does not exist


class UndoStep(NamedTuple):
    """The segments that a change touched."""

    action: str
    before: Segments
    after: Segments
    window: str  # the tab that made it, or last undid or redid it
    revision: int  # the journal's revision when that happened


_CHANGE = TypeAdapter(JournalLine)


class Journal:
    """The state that a journal's changes lead to. The caller must hold the folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.segments: dict[int, StoredSegment] = {}
        self.done, self.undone = list[UndoStep](), list[UndoStep]()
        self.revision = 0  # the number of changes
        self.changed: dict[int, int] = {}  # every id ever used, and the revision of its last change
        self.edited: dict[int, tuple[int, str]] = {}  # the revision and window of its last edit
        self.earlier_drafts: dict[int, list[StoredSegment]] = {}
        self.sources: dict[int, str] = {}  # where each segment's last draft came from
        self.last_edit = 0  # the last revision that was no undo or redo
        self.joined_to: dict[int, int] = {}  # where each segment went that a join removed
        self.labels: set[str] = set()  # names such as S1, which hold only within this recording
        with path.open("rb") as file:
            self.duration = self._read_header(file.readline())
            self._bytes_read, self._lines_read = file.tell(), 1
        self.refresh()

    @staticmethod
    def create(
        path: Path, segments: Sequence[StoredSegment], duration: float, source: str = ""
    ) -> None:
        first = JournalLine("transcription", tuple(segments), source=source)
        header = json.dumps({"format": FORMAT, "duration": duration}).encode() + b"\n"
        with replacing(path) as temporary:
            _append(temporary, header, first)

    def in_order(self) -> list[StoredSegment]:
        return in_order(self.segments.values())

    def refresh(self) -> None:
        """Apply the lines that any process has added since the last call."""
        with self.path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self._bytes_read:
                raise InputError(f"{self.path}: another program shortened it; start `review` again")
            file.seek(self._bytes_read)
            for line in file:
                try:
                    if line.strip():
                        self._apply(_CHANGE.validate_json(line))
                except (ValueError, IndexError):
                    if not line.endswith(b"\n"):  # a write that was cut short, and never confirmed
                        return
                    raise InputError(
                        f"{self.path}:{self._lines_read + 1}: this line is damaged; "
                        "restore the file from a copy, or remove the line"
                    ) from None
                self._bytes_read += len(line)
                self._lines_read += line.endswith(b"\n")

    def add(self, change: JournalLine) -> None:
        """Store a change, which is on the disk when this returns. Call `refresh` first."""
        with self.path.open("r+b") as file:
            # The header names the newest format in the file, so that an older mixphone refuses it.
            header = re.sub(rb'("format": *)\d', rb"\g<1>%d" % FORMAT, file.readline())
            file.seek(0)
            file.write(header)
            file.truncate(self._bytes_read)
            file.seek(self._bytes_read - 1)
            ended = file.read() == b"\n"
        _append(self.path, b"" if ended else b"\n", change)
        self.refresh()

    def effect(self, change: JournalLine) -> UndoStep:
        """Return what the change would do to the segments as they now are."""
        if change.action == UNDO:
            step = self.done[-1 - change.skips]
            action, after = step.action, self._with_new_drafts(step.before, step.after)
        elif change.action == REDO:
            step = self.undone[-1 - change.skips]
            action, after = step.action, self._with_new_drafts(step.after, step.before)
        else:
            action = change.action
            after = dict.fromkeys(change.drop) | {segment.id: segment for segment in change.put}
        before = {key: self.segments.get(key) for key in after}
        return UndoStep(action, before, after, change.window, self.revision + 1)

    def _with_new_drafts(self, wanted: Segments, left: Segments) -> Segments:
        """To undo a change of speaker, say, does not bring back the draft of that time."""
        kept = dict(wanted)
        for key, segment in wanted.items():
            old, now = left.get(key), self.segments.get(key)
            if segment and old and now and not segment.settled and segment.words == old.words:
                kept[key] = replace(segment, words=now.words)
        return kept

    def _apply(self, change: JournalLine) -> None:
        step = self.effect(change)
        if change.action == UNDO:
            del self.done[-1 - change.skips]
            self.undone.append(step._replace(before=step.after, after=step.before))
        elif change.action == REDO:
            del self.undone[-1 - change.skips]
            self.done.append(step)
        elif change.action == DRAFT:
            self.labels |= _labels(new for new in change.put if not step.before[new.id])
            for old in filter(None, step.before.values()):
                earlier = self.earlier_drafts.get(old.id, [])
                self.earlier_drafts[old.id] = [old, *earlier][:_EARLIER_DRAFTS]
        elif self.revision:
            before = self.done.pop(-1 - change.skips).before if change.amends else step.before
            self.done.append(step._replace(before=before))
            self.undone = [other for other in self.undone if other.window not in (step.window, "")]
            self.last_edit = step.revision
        else:  # the first transcription, which cannot be undone
            self.labels = _labels(change.put)
        if change.source:
            self.sources |= dict.fromkeys(step.after, change.source)
        self.revision = step.revision
        for key, segment in step.after.items():
            self.changed[key] = self.revision
            if change.action != DRAFT:
                self.edited[key] = self.revision, step.window
            self.joined_to.pop(key, None)
            if segment:
                self.segments[key] = segment
            else:
                self.segments.pop(key, None)
                if step.action in ("join", "split"):  # to undo a split is to join
                    self.joined_to[key] = next(other for other in step.after if other != key)

    def _read_header(self, line: bytes) -> float:
        """Return the recording's duration."""
        try:
            header = json.loads(line)
            if header["format"] > FORMAT:
                raise InputError(f"{self.path}: a newer mixphone wrote it; upgrade mixphone")
            return float(header["duration"])
        except (ValueError, KeyError, TypeError):
            cause = "it does not begin as a journal of corrections does"
            raise InputError(f"{self.path}: {cause}; restore it, or move it away") from None


def _labels(new: Iterable[StoredSegment]) -> set[str]:
    """A draft may have a name from a person's transcript, which holds in every recording."""
    names = {one.speaker for one in new}
    return {name for name in names if is_anonymous(name) or re.fullmatch(r"channel\d+", name)}


def _append(path: Path, prefix: bytes, change: JournalLine) -> None:
    with path.open("ab") as file:
        file.write(prefix + _CHANGE.dump_json(change, exclude_defaults=True) + b"\n")
        file.flush()
        os.fsync(file.fileno())
