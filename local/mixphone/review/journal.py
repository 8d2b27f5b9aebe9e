"""A recording's transcript, kept as the list of its changes: a line of JSON for each.

Lines are only ever added, so a kill can spoil no more than the one being written. The caller
holds the folder's lock.
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from mixphone.files import replacing
from mixphone.problems import InputError
from mixphone.review.entries import Entry, in_order

FORMAT = 1
UNDO, REDO = "undo", "redo"


@dataclass(frozen=True)
class Change:
    action: str  # UNDO, REDO, or a name for people to read
    put: tuple[Entry, ...] = ()
    drop: tuple[int, ...] = ()
    amends: bool = False  # it is undone together with the change before it


class Step(NamedTuple):
    action: str
    before: Mapping[int, Entry | None]
    after: Mapping[int, Entry | None]


_CHANGE = TypeAdapter(Change)


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[int, Entry] = {}
        self.done, self.undone = list[Step](), list[Step]()
        self.revision = 0  # the number of changes
        self.changed: dict[int, int] = {}  # every id ever used, and its last change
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
            file.truncate(self.size)
            file.seek(self.size - 1)
            ended = file.read() == b"\n"
        _append(self.path, b"\n" * (not ended) + _line(change))
        self.refresh()

    def _apply(self, change: Change) -> None:
        if change.action == UNDO:
            self.undone.append(step := self.done.pop())
            after = step.before
        elif change.action == REDO:
            self.done.append(step := self.undone.pop())
            after = step.after
        else:
            after = dict.fromkeys(change.drop) | {one.id: one for one in change.put}
            step = Step(change.action, {key: self.entries.get(key) for key in after}, after)
            if change.amends:
                step = step._replace(before=self.done.pop().before)
            if self.revision:
                self.done.append(step)
            else:
                self.labels = {one.speaker for one in change.put}
            self.undone.clear()
        self.revision += 1
        for key, entry in after.items():
            self.changed[key] = self.revision
            if entry:
                self.entries[key] = entry
            else:
                self.entries.pop(key, None)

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
