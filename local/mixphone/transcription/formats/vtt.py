"""WebVTT subtitles."""

from html import escape
from pathlib import Path

from mixphone.transcript import Transcript
from mixphone.transcription.formats.cues import cues


def render(transcript: Transcript, audio: Path) -> str:
    blocks = (f"{cue.span('.')}\n{escape(cue.text, quote=False)}\n\n" for cue in cues(transcript))
    return "WEBVTT\n\n" + "".join(blocks)
