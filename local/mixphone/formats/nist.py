"""NIST's CTM, which has a line for each word, and RTTM, which says who speaks when."""

import re
from pathlib import Path

from mixphone.formats.annotations import Heading, Span, notes
from mixphone.transcript import Transcript

_PAUSE = 0.5  # seconds; a shorter one does not end a speaker's turn


def render_ctm(transcript: Transcript, heading: Heading) -> str:
    """Return lines of `recording channel start duration word [confidence]`."""
    name, lines = recording_id(heading.audio), []
    for word in transcript.words:
        token = _field(word.text.strip())  # an aligned word may carry spaced punctuation
        confidence = "" if word.confidence is None else f" {word.confidence:.3f}"
        lines.append(f"{name} 1 {word.start:.3f} {word.end - word.start:.3f} {token}{confidence}\n")
    lines += (f";; {name}: {note}\n" for note in notes(transcript))
    return "".join(lines) or f";; {name}: no words\n"


def render_rttm(transcript: Transcript, heading: Heading) -> str:
    turns, latest = list[Span](), dict[str, int]()
    for segment in transcript.segments:
        who = _field(segment.speaker or "unknown")
        if who in latest and segment.start - turns[latest[who]].end < _PAUSE:
            turns[latest[who]] = turns[latest[who]]._replace(end=segment.end)
        else:
            latest[who] = len(turns)
            turns.append(Span(segment.start, segment.end, who))
    name = recording_id(heading.audio)
    return "".join(
        f"SPEAKER {name} 1 {start:.3f} {end - start:.3f} <NA> <NA> {who} <NA> <NA>\n"
        for start, end, who, *_ in turns
    )


def recording_id(audio: Path) -> str:
    return re.sub(r"^;", "_", _field(audio.stem))  # a semicolon would start a comment


def _field(text: str) -> str:
    return re.sub(r"\s+", "_", text)
