"""Plain text, with a line for each segment."""

from pathlib import Path

from mixphone.transcript import Transcript
from mixphone.transcription.formats.labels import notes, speaker_label


def render(transcript: Transcript, audio: Path) -> str:
    lines = [speaker_label(one) + one.text for one in transcript.segments]
    return "\n".join([*lines, *(f"[{note}]" for note in notes(transcript))]) + "\n"
