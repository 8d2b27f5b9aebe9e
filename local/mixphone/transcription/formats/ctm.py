"""NIST's time-marked words: `recording channel start duration word [confidence]`."""

import re
from pathlib import Path

from mixphone.transcript import TimedWord, Transcript


def render(transcript: Transcript, audio: Path) -> str:
    name = re.sub(r"\s+|^;", "_", audio.stem)  # a semicolon would start a comment
    lines = [f"{name} 1 {_fields(word)}\n" for word in transcript.words]
    return "".join(lines) or f";; {name}: no words\n"


def _fields(word: TimedWord) -> str:
    token = "_".join(word.text.split())  # an aligned word may carry spaced punctuation
    confidence = "" if word.confidence is None else f" {word.confidence:.3f}"
    return f"{word.start:.3f} {word.end - word.start:.3f} {token}{confidence}"
