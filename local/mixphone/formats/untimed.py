"""The turns of a transcript that lacks times, in the formats that state who speaks each."""

from collections.abc import Sequence
from pathlib import Path

from mixphone.formats import chat, exmaralda, flex
from mixphone.formats.annotations import Span
from mixphone.problems import Problems


def stated_turns(file: Path, encoding: str | None, audio: Path) -> Sequence[Span] | None:
    """Return the turns that a file has for a recording; None if the file is running text."""
    match file.suffix.lower():
        case ".cha":
            return chat.read(file, encoding, Problems()).turns
        case ".exb":
            return exmaralda.read(file, encoding, Problems()).turns
        case ".flextext":
            return flex.turns_of(audio, file, encoding)
    return None
