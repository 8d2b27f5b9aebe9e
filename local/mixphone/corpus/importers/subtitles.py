"""SRT and WebVTT."""

import html
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from mixphone import limits
from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found, Span, each_transcript
from mixphone.formats.fields import seconds
from mixphone.formats.text_files import read_text

_TIME = r"((?:\d{1,9}:)?\d{1,9}:\d{1,9}(?:[.,]\d+)?)"
_TIMING = re.compile(rf"{_TIME}\s*-+>\s*{_TIME}(?:\s.*)?")
_MEANT_AS_TIMING = re.compile(r".*-->|\d+:\d+:\d+[.,]\d")
_BRIEF = 0.1  # seconds: a cue that only moves the lines up
_VOICE = re.compile(r"<v(?:\.[^\s<>]++)?\s++([^<>]++)>")
# Only the formats' own tags, since <laugh> is a word.
_MARKUP = re.compile(
    r"</?(?:[biucv]|font|lang|ruby)(?:[\s.][^<>]*+)?>|<rt>.{0,200}?</rt>|<[\d:.]+>|\{\\[^{}]*+\}",
    re.I,
)


def find(folder: Folder) -> Iterator[Found]:
    return each_transcript(folder, (".srt", ".vtt"), _read)


def with_plain_times(content: str) -> str:
    """Return subtitles without the cues' numbers, and with their times as seconds."""
    timing = rf"(?m)^(?:[ \t]*+\d++[ \t]*+\n)?[ \t]*+{_TIME}\s*-+>\s*{_TIME}"
    return re.sub(timing, lambda cue: f"{seconds(cue[1]):.3f} {seconds(cue[2]):.3f}", content)


def _read(folder: Folder, file: Path) -> list[Span]:
    written = read_text(file, folder.encoding, limits.LINE).split("\n")
    lines = [line.strip() for line in written]
    starts = [index for index, line in enumerate(lines) if _MEANT_AS_TIMING.match(line)]
    vtt = "".join(lines).startswith("WEBVTT")
    cues = []
    for first, after in zip(starts, [*starts[1:], len(lines)], strict=False):
        where, body = f"{file}:{first + 1}", lines[first + 1 : after]
        if not (timing := _TIMING.fullmatch(lines[first])):
            advice = "write a subtitle's times as 00:01:02,500 --> 00:01:04,000"
            folder.problems.error(where, f"{lines[first]!r} is not a pair of times", advice)
            continue
        if vtt:
            body = body[: _cue_length(written[first + 1 : after])]
        body = list(filter(None, body))
        if not vtt and after < len(lines) and body and body[-1].isdecimal():
            body.pop()  # the next subtitle's number
        voices = set(_VOICE.findall(" ".join(body)))
        speaker = html.unescape(voices.pop()) if len(voices) == 1 else ""
        text = "\n".join(filter(None, map(_plain, body)))
        cues.append(Span(seconds(timing[1]), seconds(timing[2]), text, where, speaker))
    if not _are_rolling(cues):
        return cues
    folder.notes["Captions that repeat the line before, which is read once"][file.name] = None
    return _unrolled(cues)


def _cue_length(body: list[str]) -> int:
    """Notes and the next cue's name may follow an empty line. YouTube begins cues with a space."""
    ends = (n for n, line in enumerate(body) if not line or (n > 0 and line.isspace()))
    return next(ends, len(body))


def _plain(line: str) -> str:
    # Only whole references: unescape alone would find one in "R&not".
    line = re.sub(r"&#?\w{1,32};", lambda name: html.unescape(name[0]), _MARKUP.sub("", line))
    return " ".join(line.split())


def _carried(before: Span, cue: Span) -> int:
    """How many of a cue's first lines were the last of the cue before."""
    old, new = before.text.split("\n"), cue.text.split("\n")
    if not cue.text:
        return 0
    return next((n for n in range(min(len(old), len(new)), 0, -1) if old[-n:] == new[:n]), 0)


def _are_rolling(cues: list[Span]) -> bool:
    """A speaker too may repeat a line, but not in cue after cue."""
    rolled = sum(0 < _carried(a, b) <= b.text.count("\n") for a, b in pairwise(cues))
    return rolled >= max(2, len(cues) / 4)


def _unrolled(cues: list[Span]) -> list[Span]:
    spans = cues[:1]
    for before, cue in pairwise(cues):
        lines, carried = cue.text.split("\n"), _carried(before, cue)
        # A line that is said twice stands above itself, and then scrolls as any other does.
        if carried == len(lines) > 1 and (cue.end or 0) - cue.start > _BRIEF:
            carried -= 1
        spans.append(cue._replace(text=" ".join(lines[carried:])))
    spans = [span for span in spans if span.text]
    # A line stays on the screen while the next is said.
    ends = (min(a.end or 0, b.start) if b.start > a.start else a.end for a, b in pairwise(spans))
    return [span._replace(end=end) for span, end in zip(spans, ends, strict=False)] + spans[-1:]
