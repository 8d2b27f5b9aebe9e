"""How recordings and speakers are named in a file."""

import re
from pathlib import Path

from mixphone.transcript import Segment, Transcript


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
