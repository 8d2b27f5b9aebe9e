"""The record that `transcribe --out` keeps in each folder of the transcripts that it wrote there.

It is JSON Lines, and only ever grows, so that several batches can add to it without a lock. An
entry is added before its transcript is written, so a killed batch leaves no transcript unrecorded.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from mixphone.corpus.errors import FileError

NAME = ".mixphone-record"
FORMAT = 1


@dataclass(frozen=True)
class Entry:
    file: str  # the transcript's name
    content: str  # a checksum of what it says
    recording: str  # a checksum of the recording's bytes
    place: str  # a checksum of the path from this folder to the recording
    settings: str  # a checksum of the model and the flags
    # The transcript's modification time, in seconds: an older file is no copy of it. None if a
    # person's transcript said the same already, so that a copy could not be told from theirs.
    time: int | None


def read(folder: Path) -> list[Entry]:
    try:
        lines = (folder / NAME).read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []
    entries = []
    for line in lines:
        try:
            stored = json.loads(line)
            if stored["format"] > FORMAT:
                raise FileError(folder / NAME, "a later mixphone wrote it", "upgrade mixphone")
            entries.append(Entry(*(stored[field.name] for field in fields(Entry))))
        except (ValueError, KeyError, TypeError):
            continue  # a blank line, or one that a full disk cut short
    return entries


def append(folder: Path, entry: Entry) -> None:
    with (folder / NAME).open("ab") as file:
        # The line end comes first, in case the last line was cut short.
        file.write(b"\n" + json.dumps({"format": FORMAT, **asdict(entry)}).encode())


def checksum_of_file(path: Path) -> str:
    """Return "" for a file that cannot be read, which its own reader will report."""
    try:
        if not path.is_file():  # to read a pipe would empty it
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return ""
