"""SubRip subtitles."""

import re

from mixphone.formats.cues import cues
from mixphone.formats.labels import Heading
from mixphone.transcript import Transcript

# SubRip has no escapes, so an invisible character breaks up what would start a tag or a time.
_MARKUP = re.compile(r"[<\\]|--(?=>)")


def render(transcript: Transcript, heading: Heading) -> str:
    return "".join(
        f"{number}\n{cue.span(',')}\n{_escape(cue.text)}\n\n"
        for number, cue in enumerate(cues(transcript), 1)
    )


def _escape(text: str) -> str:
    wide = text.replace("{", "｛").replace("}", "｝")  # players hide whatever stands in braces
    return _MARKUP.sub("\\g<0>\N{WORD JOINER}", wide)
