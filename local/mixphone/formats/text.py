"""Plain text, with a line for each segment."""

from mixphone.formats.labels import Heading, notes, speaker_label
from mixphone.transcript import Transcript


def render(transcript: Transcript, heading: Heading) -> str:
    lines = [speaker_label(one) + one.text for one in transcript.segments if one.words]
    return "\n".join([*lines, *(f"[{note}]" for note in notes(transcript))]) + "\n"
