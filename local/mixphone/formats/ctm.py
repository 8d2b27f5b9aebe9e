"""NIST's time-marked words: `recording channel start duration word [confidence]`."""

from mixphone.formats.labels import Heading, field, notes, recording_id
from mixphone.transcript import TimedWord, Transcript


def render(transcript: Transcript, heading: Heading) -> str:
    name = recording_id(heading.audio)
    lines = [f"{name} 1 {_fields(word)}\n" for word in transcript.words]
    lines += (f";; {name}: {note}\n" for note in notes(transcript))
    return "".join(lines) or f";; {name}: no words\n"


def _fields(word: TimedWord) -> str:
    token = field(word.text.strip())  # an aligned word may carry spaced punctuation
    confidence = "" if word.confidence is None else f" {word.confidence:.3f}"
    return f"{word.start:.3f} {word.end - word.start:.3f} {token}{confidence}"
