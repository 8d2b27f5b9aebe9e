"""What a file says besides the words: its recording, its speakers and its notes."""

import re
from pathlib import Path
from typing import NamedTuple

from mixphone.transcript import Segment, Transcript


class Heading(NamedTuple):
    audio: Path
    folder: Path | None  # where the file will be saved, if that is known
    mark: str  # says that a model wrote it and no one checked it; "" if the text is a person's


def speaker_label(segment: Segment) -> str:
    """To stand before its text. A line of the user's own may begin with one already."""
    name = " ".join((segment.speaker or "").split())
    named = re.match(rf"\W*{re.escape(name)}\s*[:：\])>]", segment.line or "")
    return f"{name}: " if name and not named else ""


def recording_id(audio: Path) -> str:
    return re.sub(r"^;", "_", field(audio.stem))  # a semicolon would start a comment


def field(text: str) -> str:
    """Of NIST's formats, where white space parts them."""
    return re.sub(r"\s+", "_", text)


def notes(transcript: Transcript) -> list[str]:
    """For what has no time, on a line each."""
    return [f"not found in the audio: {' '.join(line.split())}" for line in transcript.unaligned]
