"""Transcripts in the formats that other tools read."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

    from mixphone.transcript import Transcript

# Name -> file extension. Each has a module of its name here, imported only when it is used.
FORMATS: dict[str, str] = {
    "text": ".txt",
    "json": ".json",
    "ctm": ".ctm",
    "rttm": ".rttm",
    "srt": ".srt",
    "vtt": ".vtt",
    "textgrid": ".TextGrid",
    "eaf": ".eaf",
}


def render(transcript: Transcript, format: str, audio: Path) -> str:
    """The content of a file, to be saved as UTF-8. `audio` is named in it, but never read."""
    if format not in FORMATS:
        raise ValueError(f"no format is called {format!r}; choose from {', '.join(FORMATS)}")
    content = import_module(f"{__name__}.{format}").render(transcript, audio)
    return content.encode(errors="replace").decode()  # a file's name need not be valid Unicode
