"""SubRip and WebVTT subtitles."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unicodedata import category, east_asian_width

from mixphone import limits
from mixphone.formats import marks
from mixphone.formats.annotations import Annotations, Heading, Span, notes, speaker_label
from mixphone.formats.fields import seconds
from mixphone.formats.text_files import read_text
from mixphone.problems import Problems
from mixphone.transcript import Segment, TimedWord, Transcript

SUFFIXES = (".srt", ".vtt")

_TIME = r"((?:\d{1,9}:)?\d{1,9}:\d{1,9}(?:[.,]\d+)?)"
_TIMING = re.compile(rf"{_TIME}\s*-+>\s*{_TIME}(?:\s.*)?")
_MEANT_AS_TIMING = re.compile(r".*-->|\d+:\d+:\d+[.,]\d")
_VOICE = re.compile(r"<v(?:\.[^\s<>]++)?\s++([^<>]++)>")
# Only the formats' own tags, since <laugh> is a word.
_MARKUP = re.compile(
    r"</?(?:[biucv]|font|lang|ruby)(?:[\s.][^<>]*+)?>|<rt>.{0,200}?</rt>|<[\d:.]+>|\{\\[^{}]*+\}",
    re.I,
)
_BRIEF = 0.1  # seconds; a cue as short as this only moves rolling captions up
_ROLLING = "Captions that repeat the line before, which is read once"
_COLUMNS, _SECONDS = 42, 7.0  # the most in each of a written cue's two lines, and in the cue
_PUNCTUATION = 0.3  # as a place to cut a cue, it is as good as a pause of so many seconds


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    written = read_text(file, encoding, limits.LINE).split("\n")
    lines = [line.strip() for line in written]
    starts = [index for index, line in enumerate(lines) if _MEANT_AS_TIMING.match(line)]
    is_vtt = "".join(lines).startswith("WEBVTT")
    cues = []
    for first, after in pairwise([*starts, len(lines)]):
        where, body = f"{file}:{first + 1}", lines[first + 1 : after]
        if not (timing := _TIMING.fullmatch(lines[first])):
            advice = "write a subtitle's times as 00:01:02,500 --> 00:01:04,000"
            problems.error(where, f"{lines[first]!r} is not a pair of times", advice)
            continue
        if is_vtt:
            body = body[: _cue_length(written[first + 1 : after])]
        body = list(filter(None, body))
        if not is_vtt and after < len(lines) and body and body[-1].isdecimal():
            body.pop()  # the next subtitle's number
        _, *voices = _VOICE.split(" ".join(body))  # each name, and then what it says
        turns = zip(map(len, voices[1::2]), voices[::2], strict=True)
        speaker = html.unescape(max(turns, default=(0, ""))[1])  # who says most
        text = "\n".join(filter(None, map(_without_markup, body)))
        text = re.sub(rf"^{re.escape(speaker)}:\s", "", text) if speaker else text
        cues.append(Span(seconds(timing[1]), seconds(timing[2]), text, where, speaker))
    # A speaker too may repeat a line, but not in cue after cue.
    rolled = sum(0 < _carried(a, b) <= b.text.count("\n") for a, b in pairwise(cues))
    if rolled >= max(2, len(cues) / 4):
        return Annotations(turns=_unrolled(cues), note=_ROLLING)
    return Annotations(turns=cues)


def essence(content: str) -> str:
    """Return what a mark covers: the cues' times and text, however a program lays them out."""
    cues = re.sub(rf"\AWEBVTT.*|NOTE\s+{marks.UNCHECKED}\S*", "", content)
    timing = rf"(?m)^(?:[ \t]*+\d++[ \t]*+\n)?[ \t]*+{_TIME}\s*-+>\s*{_TIME}"
    return marks.tidy(re.sub(timing, lambda t: f"{seconds(t[1]):.3f} {seconds(t[2]):.3f}", cues))


def _cue_length(body: list[str]) -> int:
    """Notes and the next cue's name may follow an empty line. YouTube begins cues with a space."""
    ends = (n for n, line in enumerate(body) if not line or (n > 0 and line.isspace()))
    return next(ends, len(body))


def _without_markup(line: str) -> str:
    # Only whole references: unescape alone would find one in "R&not".
    line = re.sub(r"&#?\w{1,32};", lambda name: html.unescape(name[0]), _MARKUP.sub("", line))
    return " ".join(line.split())


def _carried(before: Span, cue: Span) -> int:
    """Return how many of a cue's first lines were the last of the cue before."""
    old, new = before.text.split("\n"), cue.text.split("\n")
    counts = range(min(len(old), len(new)), 0, -1)
    return next((n for n in counts if cue.text and old[-n:] == new[:n]), 0)


def _unrolled(cues: list[Span]) -> list[Span]:
    """Return rolling captions with each line only in the cue that first shows it."""
    spans = cues[:1]
    for before, cue in pairwise(cues):
        lines, carried = cue.text.split("\n"), _carried(before, cue)
        # A line that is said twice stands above itself, and then scrolls as any other does.
        if carried == len(lines) > 1 and cue.end - cue.start > _BRIEF:
            carried -= 1
        spans.append(cue._replace(text=" ".join(lines[carried:])))
    spans = [span for span in spans if span.text]
    # A line stays on the screen while the next is said.
    ends = (min(a.end, b.start) if b.start > a.start else a.end for a, b in pairwise(spans))
    return [span._replace(end=end) for span, end in zip(spans, ends, strict=False)] + spans[-1:]


def render_srt(transcript: Transcript, heading: Heading) -> str:
    blocks = []
    for number, cue in enumerate(cues(transcript), 1):
        # SubRip has no escapes. Players hide whatever stands in braces, so those become full-width,
        # and an invisible character breaks up what would start a tag, a time or a reference.
        text = cue.text.replace("{", "｛").replace("}", "｝")
        text = re.sub(r"[<\\]|--(?=>)|&(?=#?\w+;)", "\\g<0>\N{WORD JOINER}", text)
        blocks.append(f"{number}\n{_timing(cue).replace('.', ',')}\n{text}\n\n")
    return "".join(blocks)


def render_vtt(transcript: Transcript, heading: Heading) -> str:
    blocks = ["WEBVTT"]
    for cue in cues(transcript):
        # A voice tag is for programs and style sheets. Players do not show its name.
        voice = f"<v {html.escape(' '.join(cue.speaker.split()), False)}>" if cue.speaker else ""
        blocks.append(f"{_timing(cue)}\n{voice}{html.escape(cue.text, False)}")
    comments = filter(None, [*notes(transcript), heading.mark])
    blocks += (f"NOTE {html.escape(comment, False)}" for comment in comments)
    return "".join(f"{block}\n\n" for block in blocks)


def cues(transcript: Transcript) -> list[Span]:
    """Return cues that are short enough to read, by their starts. Speakers' cues may overlap."""
    found = (
        cue._replace(speaker=segment.speaker or "")
        for segment in transcript.segments
        if segment.text.strip()
        for cue in _cues_of(segment)
    )
    return sorted(found, key=lambda cue: cue.start)


def _cues_of(segment: Segment) -> Iterator[Span]:
    """A line that came with its times stays one cue, as the user made it."""
    if segment.span and segment.line:
        lines = filter(None, map(str.strip, segment.line.splitlines()))
        yield Span(*segment.span, speaker_label(segment) + "\n".join(lines))
    else:
        yield from _split(_as_written(segment), speaker_label(segment))


def _as_written(segment: Segment) -> Sequence[TimedWord]:
    """Return a segment's words, with all the text of its aligned line shared out among them."""
    if not (line := " ".join((segment.line or "").split())):
        return [replace(word, text=word.written, punctuated="") for word in segment.words]
    words, cuts, at = [segment.words[0]], [0], 0
    for n, word in enumerate(segment.words):
        if (found := line.find(word.text, at)) >= 0:
            at = found + len(word.text)
        if n and found > cuts[-1]:
            words.append(replace(word, joined=line[found - 1] != " "))
            cuts.append(found)
        else:
            words[-1] = replace(words[-1], end=word.end)
    texts = (line[a:b].strip() for a, b in pairwise([*cuts, len(line)]))
    return [replace(word, text=text) for word, text in zip(words, texts, strict=True)]


def _split(words: Sequence[TimedWord], label: str) -> Iterator[Span]:
    """Cut near the middle, at a pause or punctuation if there is one, until the parts fit."""
    start, end, count = words[0].start, words[-1].end, len(words)
    labelled = [replace(words[0], text=label + words[0].text), *words[1:]]
    lines = _wrapped(labelled) if end - start <= _SECONDS else None
    if lines or count == 1:
        yield Span(start, end, lines or labelled[0].text)
        return

    def merit(cut: int) -> float:
        before, after = words[cut - 1], words[cut]
        pause = after.start - before.end + _PUNCTUATION * category(before.text[-1]).startswith("P")
        return min(pause, 1.0) - abs(cut / count - 0.5)

    cut = max(range(1, count), key=merit)
    yield from _split(words[:cut], label)
    yield from _split(words[cut:], label)


def _wrapped(words: Sequence[TimedWord]) -> str | None:
    """Return the words on one line, or on two of like length; None if they need more."""

    def line(start: int, stop: int | None = None) -> str:
        return Segment(tuple(words[start:stop])).text

    if _width(line(0)) <= _COLUMNS:
        return line(0)
    pairs = ((line(0, cut), line(cut)) for cut in range(len(words)))
    best = min(pairs, key=lambda pair: max(map(_width, pair)))
    return "\n".join(best) if max(map(_width, best)) <= _COLUMNS else None


def _width(text: str) -> int:
    return sum(2 if east_asian_width(letter) in ("W", "F") else 1 for letter in text)


def _timing(cue: Span) -> str:
    times = (divmod(round(1000 * time), 60_000) for time in (cue.start, cue.end))
    return " --> ".join(f"{m // 60:02}:{m % 60:02}:{ms / 1000:06.3f}" for m, ms in times)
