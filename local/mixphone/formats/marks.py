"""The marks that tell a model's unchecked text from a person's.

A mark holds a checksum of what the model wrote, so it stops being true once a person edits the
file. Users keep marked files, so a change to any checksum needs a new kind of mark.
"""

import hashlib
import json
import re
import unicodedata
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from mixphone.problems import FileError

# MERGED from marks

UNCHECKED = "mixphone-unchecked"  # a model wrote the whole file
FILLED = "mixphone-filled"  # a model wrote some annotations; a checksum of each follows
IN_NAME = ".unchecked"  # before the extension of an export whose format cannot hold a mark


def checksum(content: object, digits: int = 12) -> str:
    """Return a checksum of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:digits]


def tidy(text: str) -> str:
    """Return the text without the differences that saving it in another program may cause."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def mark(kind: str, *checksums: str) -> str:
    return "-".join([kind, *checksums])


def mark_of_text(text: str) -> str:
    """Return the mark of a JSON record, from which `init` reads only this text."""
    return mark(UNCHECKED, checksum(tidy(text)))


def find(kind: str, content: str) -> list[str]:
    """Return the marks of a kind in a file's content, whether or not they are still true."""
    return re.findall(rf"{kind}(?:-[0-9a-f]+)+", content)


def checksums_in(mark: str) -> list[str]:
    return mark.split("-")[2:]


# MERGED from batch_record
# The record that `transcribe --out` keeps in each folder of the transcripts that it wrote there.
# It is JSON Lines, and only ever grows, so that several batches can add to it without a lock. An
# entry is added before its transcript is written, so a killed batch leaves no transcript
# unrecorded.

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
