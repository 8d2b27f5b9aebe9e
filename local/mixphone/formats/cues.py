"""A transcript as subtitles that are short enough to read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple
from unicodedata import category, east_asian_width

from mixphone.formats.labels import speaker_label
from mixphone.transcript import Segment, TimedWord, Transcript

_COLUMNS = 42  # of each of a cue's two lines
_SECONDS = 7.0
_PUNCTUATION = 0.3  # seconds of pause that it is worth, as a place to cut


class Cue(NamedTuple):
    start: float
    end: float
    text: str
    speaker: str | None = None

    def span(self, decimal_mark: str) -> str:
        return f"{_clock(self.start)} --> {_clock(self.end)}".replace(".", decimal_mark)


def cues(transcript: Transcript) -> list[Cue]:
    """In order of their starts. Those of different speakers may overlap."""
    found = (
        cue._replace(speaker=segment.speaker)
        for segment in transcript.segments
        if segment.words
        for cue in _split(_as_written(segment), speaker_label(segment))
    )
    return sorted(found, key=lambda cue: cue.start)


def _as_written(segment: Segment) -> Sequence[TimedWord]:
    """Its words, which between them take up all of its line."""
    if not (line := " ".join((segment.line or "").split())):
        return segment.words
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


def _split(words: Sequence[TimedWord], label: str) -> Iterator[Cue]:
    """Cut near the middle, at a pause or punctuation if there is one, until the parts fit."""
    start, end, count = words[0].start, words[-1].end, len(words)
    labelled = [replace(words[0], text=label + words[0].text), *words[1:]]
    lines = _lines(labelled) if end - start <= _SECONDS else None
    if lines or count == 1:
        yield Cue(start, end, lines or labelled[0].text)
        return

    def merit(cut: int) -> float:
        before, after = words[cut - 1], words[cut]
        pause = after.start - before.end + _PUNCTUATION * category(before.text[-1]).startswith("P")
        return min(pause, 1.0) - abs(cut / count - 0.5)

    cut = max(range(1, count), key=merit)
    yield from _split(words[:cut], label)
    yield from _split(words[cut:], label)


def _lines(words: Sequence[TimedWord]) -> str | None:
    """One line, or two of like length; None if the words need more."""

    def line(start: int, stop: int | None = None) -> str:
        return Segment(tuple(words[start:stop])).text

    if _width(line(0)) <= _COLUMNS:
        return line(0)
    pairs = ((line(0, cut), line(cut)) for cut in range(len(words)))
    best = min(pairs, key=lambda pair: max(map(_width, pair)))
    return "\n".join(best) if max(map(_width, best)) <= _COLUMNS else None


def _width(text: str) -> int:
    return sum(2 if east_asian_width(letter) in ("W", "F") else 1 for letter in text)


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
