"""A recording's transcript, kept as the list of its changes: a line of JSON for each.

Lines are only ever added, so a kill can spoil no more than the one being written. The caller
holds the folder's lock.
"""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from mixphone.files import replacing
from mixphone.problems import InputError
from mixphone.review.entries import Entry, in_order

FORMAT = 2  # format 1 has no `window`, `skips`, `measured` or `trained`, and is read alike
UNDO, REDO = "undo", "redo"


@dataclass(frozen=True)
class Change:
    action: str  # UNDO, REDO, or a name for people to read
    put: tuple[Entry, ...] = ()
    drop: tuple[int, ...] = ()
    amends: bool = False  # it is undone together with an earlier change
    skips: int = 0  # the steps that came after the one which it undoes, redoes or amends
    window: str = ""  # the tab that made it


class Step(NamedTuple):
    action: str
    before: Mapping[int, Entry | None]
    after: Mapping[int, Entry | None]
    window: str  # the tab that made it, or last undid or redid it
    revision: int  # when that was


_CHANGE = TypeAdapter(Change)


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[int, Entry] = {}
        self.done, self.undone = list[Step](), list[Step]()
        self.revision = 0  # the number of changes
        self.changed: dict[int, int] = {}  # every id ever used, and its last change
        self.changed_by: dict[int, str] = {}  # the window that made that change
        self.last_edit = 0  # the last change that was no undo or redo
        self.joined_to: dict[int, int] = {}  # where each segment went that a join removed
        self.labels: set[str] = set()  # the model's names for the speakers
        with path.open("rb") as file:
            self.duration = self._header(file.readline())
            self.size, self._lines = file.tell(), 1  # of what has been read
        self.refresh()

    @staticmethod
    def create(path: Path, entries: Sequence[Entry], duration: float) -> None:
        header = json.dumps({"format": FORMAT, "duration": duration}).encode() + b"\n"
        with replacing(path) as temporary:
            _append(temporary, header + _line(Change("transcription", tuple(entries))))

    def in_order(self) -> list[Entry]:
        return in_order(self.entries.values())

    def refresh(self) -> None:
        """Take in the lines that any process has added."""
        with self.path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self.size:
                raise InputError(f"{self.path}: another program cut it; start `review` again")
            file.seek(self.size)
            for line in file:
                try:
                    if line.strip():
                        self._apply(_CHANGE.validate_json(line))
                except (ValueError, IndexError):
                    if not line.endswith(b"\n"):  # a write that was cut short, and never confirmed
                        return
                    raise InputError(
                        f"{self.path}:{self._lines + 1}: this line is damaged; "
                        "restore the file from a copy, or remove the line"
                    ) from None
                self.size += len(line)
                self._lines += line.endswith(b"\n")

    def add(self, change: Change) -> None:
        """It is on the disk when this returns. Call `refresh` first."""
        with self.path.open("r+b") as file:
            # An older mixphone must refuse the file, as it would replay the new lines wrongly.
            if older := re.search(rb'"format": *(1)\b', file.readline()):
                file.seek(older.start(1))
                file.write(b"%d" % FORMAT)
            file.truncate(self.size)
            file.seek(self.size - 1)
            ended = file.read() == b"\n"
        _append(self.path, b"\n" * (not ended) + _line(change))
        self.refresh()

    def effect(self, change: Change) -> Step:
        """Return what the change would do to the segments as they now are."""
        if change.action == UNDO:
            step = self.done[-1 - change.skips]
            action, after = step.action, step.before
        elif change.action == REDO:
            step = self.undone[-1 - change.skips]
            action, after = step.action, step.after
        else:
            action = change.action
            after = dict.fromkeys(change.drop) | {entry.id: entry for entry in change.put}
        before = {key: self.entries.get(key) for key in after}
        return Step(action, before, after, change.window, self.revision + 1)

    def _apply(self, change: Change) -> None:
        step = self.effect(change)
        if change.action == UNDO:
            del self.done[-1 - change.skips]
            self.undone.append(step._replace(before=step.after, after=step.before))
        elif change.action == REDO:
            del self.undone[-1 - change.skips]
            self.done.append(step)
        elif self.revision:
            before = self.done.pop(-1 - change.skips).before if change.amends else step.before
            self.done.append(step._replace(before=before))
            self.undone = [other for other in self.undone if other.window not in (step.window, "")]
            self.last_edit = step.revision
        else:
            self.labels = {entry.speaker for entry in change.put}
        self.revision = step.revision
        for key, entry in step.after.items():
            self.changed[key], self.changed_by[key] = self.revision, step.window
            self.joined_to.pop(key, None)
            if entry:
                self.entries[key] = entry
            else:
                self.entries.pop(key, None)
                if step.action in ("join", "split"):  # to undo a split is to join
                    self.joined_to[key] = next(other for other in step.after if other != key)

    def _header(self, line: bytes) -> float:
        try:
            header = json.loads(line)
            if header["format"] > FORMAT:
                raise InputError(f"{self.path}: a newer mixphone wrote it; upgrade mixphone")
            return float(header["duration"])
        except (ValueError, KeyError, TypeError):
            cause = "it does not begin as a journal of corrections does"
            raise InputError(f"{self.path}: {cause}; restore it, or move it away") from None


def _line(change: Change) -> bytes:
    return _CHANGE.dump_json(change, exclude_defaults=True) + b"\n"


def _append(path: Path, lines: bytes) -> None:
    with path.open("ab") as file:
        file.write(lines)
        file.flush()
        os.fsync(file.fileno())
