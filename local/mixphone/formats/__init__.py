"""Transcripts in the formats that other tools read."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from mixphone.formats import marks

if TYPE_CHECKING:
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


def render(
    transcript: Transcript,
    format: str,
    audio: Path,
    *,
    unchecked: bool = False,
    folder: Path | None = None,
) -> str:
    """Return the content of a file, to be saved as UTF-8. `audio` is named in it, but never read.

    `unchecked` marks the text as a model's, where the format can hold a mark. `folder` is where
    the file will be saved, from which an ELAN file links its recording.
    """
    from mixphone.corpus.importers.unchecked import MARKED, mark_of
    from mixphone.formats.labels import Heading

    if format not in FORMATS:
        raise ValueError(f"no format is called {format!r}; choose from {', '.join(FORMATS)}")

    def content(mark: str) -> str:
        module = import_module(f"{__name__}.{format}")
        text: str = module.render(transcript, Heading(audio, folder, mark))
        return text.encode(errors="replace").decode()  # a file's name need not be valid Unicode

    if unchecked and format == "json":
        return content(marks.mark_of_text(transcript.text))
    if unchecked and FORMATS[format].lower() in MARKED:
        # The checksum is of the file as `init` will read it, and so cannot differ from that.
        return content(mark_of(content(""), Path(audio.stem + FORMATS[format])))
    return content("")


def file_name(stem: str, format: str, unchecked: bool) -> str:
    """Return the name for a download. It stands in for the mark that text and SRT cannot hold."""
    from mixphone.corpus.importers.unchecked import RECORDED

    extension = FORMATS[format]
    return stem + marks.IN_NAME * (unchecked and extension in RECORDED) + extension
