"""Plain text, with a line for each segment."""

from pathlib import Path

from mixphone.transcript import Transcript


def render(transcript: Transcript, audio: Path) -> str:
    return transcript.text + "\n"
