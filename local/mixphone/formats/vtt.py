"""WebVTT subtitles."""

from html import escape

from mixphone.formats.cues import Cue, cues
from mixphone.formats.labels import Heading, notes
from mixphone.transcript import Transcript


def render(transcript: Transcript, heading: Heading) -> str:
    comments = [f"NOTE {escape(note, quote=False)}" for note in notes(transcript)]
    if heading.mark:
        comments.append(f"NOTE {heading.mark}")
    return "".join(
        f"{block}\n\n" for block in ["WEBVTT", *map(_block, cues(transcript)), *comments]
    )


def _block(cue: Cue) -> str:
    """A voice tag is for programs and style sheets. Players do not show its name."""
    voice = f"<v {escape(' '.join(cue.speaker.split()), quote=False)}>" if cue.speaker else ""
    return f"{cue.span('.')}\n{voice}{escape(cue.text, quote=False)}"
