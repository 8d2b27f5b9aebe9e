"""What a file says besides the words: its recording, its speakers and its notes."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from mixphone.transcript import Segment, Transcript

# MERGED from labels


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


# MERGED from tiers
# A transcript as the tiers of an annotation tool.

Interval = tuple[float, float, str]  # start, end, label
_KINDS = ("words", "phones", "languages", "segments", "confidence", "notes")


class Tier(NamedTuple):
    name: str
    speaker: str | None
    intervals: list[Interval]


def tiers(transcript: Transcript) -> list[Tier]:
    """Each speaker has a set, since intervals may not overlap within a tier."""
    found = []
    for speaker in dict.fromkeys(one.speaker for one in transcript.segments) or {None: None}:
        kinds = _kinds([one for one in transcript.segments if one.speaker == speaker])
        if speaker:
            own = f"segments@{speaker}" if speaker.partition("@")[0] in _KINDS else speaker
            found.append(Tier(own, speaker, kinds.pop("segments")))
        found += (Tier(f"{k}@{speaker}" if speaker else k, speaker, kinds[k]) for k in kinds)
    if transcript.unaligned:
        whole = 0.0, transcript.duration, " | ".join(notes(transcript))
        found.append(Tier("notes", None, [whole]))
    return found


def _kinds(segments: Sequence[Segment]) -> dict[str, list[Interval]]:
    words = [word for segment in segments for word in segment.words]
    runs = (
        list(run)
        for segment in segments
        for language, run in groupby(segment.words, lambda word: word.language)
        if language
    )
    aligned = (word for segment in segments if segment.line for word in segment.words)
    sure = [(w.start, w.end, f"{w.confidence:.2f}") for w in aligned if w.confidence is not None]
    return {
        "words": [(word.start, word.end, word.text) for word in words],
        "phones": [(one.start, one.end, one.symbol) for word in words for one in word.phones],
        "languages": [(run[0].start, run[-1].end, run[0].language) for run in runs],
        "segments": [(one.start, one.end, one.text) for one in segments],
    } | ({"confidence": sure} if sure else {})
