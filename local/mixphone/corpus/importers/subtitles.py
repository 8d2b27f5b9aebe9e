"""SRT and WebVTT."""

import html
import re
from collections.abc import Iterator
from pathlib import Path

from mixphone import limits
from mixphone.corpus.fields import seconds
from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found, Span, each_transcript
from mixphone.corpus.textfile import read_text

_TIME = r"((?:\d{1,9}:)?\d{1,9}:\d{1,9}(?:[.,]\d+)?)"
_TIMING = re.compile(rf"{_TIME}\s*-+>\s*{_TIME}(?:\s.*)?")
_MEANT_AS_TIMING = re.compile(r".*-->|\d+:\d+:\d+[.,]\d")
_VOICE = re.compile(r"<v(?:\.[^\s<>]++)?\s++([^<>]++)>")
# Only the formats' own tags, since <laugh> is a word.
_MARKUP = re.compile(
    r"</?(?:[biucv]|font|lang|ruby)(?:[\s.][^<>]*+)?>|<rt>.{0,200}?</rt>|<[\d:.]+>|\{\\[^{}]*+\}",
    re.I,
)


def find(folder: Folder) -> Iterator[Found]:
    return each_transcript(folder, (".srt", ".vtt"), _read)


def _read(folder: Folder, file: Path) -> list[Span]:
    lines = [line.strip() for line in read_text(file, folder.encoding, limits.LINE).split("\n")]
    starts = [index for index, line in enumerate(lines) if _MEANT_AS_TIMING.match(line)]
    vtt = "".join(lines).startswith("WEBVTT")
    spans = []
    for first, after in zip(starts, [*starts[1:], len(lines)], strict=False):
        where, body = f"{file}:{first + 1}", lines[first + 1 : after]
        if not (timing := _TIMING.fullmatch(lines[first])):
            advice = "write a subtitle's times as 00:01:02,500 --> 00:01:04,000"
            folder.problems.error(where, f"{lines[first]!r} is not a pair of times", advice)
            continue
        if vtt and "" in body:  # notes and the next cue's name may follow
            body = body[: body.index("")]
        body = list(filter(None, body))
        if not vtt and after < len(lines) and body and body[-1].isdecimal():
            body.pop()  # the next subtitle's number
        text = " ".join(body)
        voices = set(_VOICE.findall(text))
        speaker = html.unescape(voices.pop()) if len(voices) == 1 else ""
        # Only whole references: unescape alone would find one in "R&not".
        text = re.sub(r"&#?\w{1,32};", lambda name: html.unescape(name[0]), _MARKUP.sub("", text))
        spans.append(Span(seconds(timing[1]), seconds(timing[2]), text, where, speaker))
    return spans
