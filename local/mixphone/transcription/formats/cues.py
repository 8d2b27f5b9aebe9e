"""A transcript as subtitles that are short enough to read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unicodedata import category, east_asian_width

from mixphone.transcript import Segment, TimedWord, Transcript

_COLUMNS = 42  # of each of a cue's two lines
_SECONDS = 7.0
_PUNCTUATION = 0.3  # seconds of pause that it is worth, as a place to cut


class Cue(NamedTuple):
    start: float
    end: float
    text: str

    def span(self, decimal_mark: str) -> str:
        return f"{_clock(self.start)} --> {_clock(self.end)}".replace(".", decimal_mark)


def cues(transcript: Transcript) -> list[Cue]:
    return [cue for segment in transcript.segments for cue in _split(segment.words)]


def _split(words: Sequence[TimedWord]) -> Iterator[Cue]:
    """Cut near the middle, at a pause or punctuation if there is one, until the parts fit."""
    start, end, count = words[0].start, words[-1].end, len(words)
    lines = _lines(words) if end - start <= _SECONDS else None
    if lines or count == 1:
        yield Cue(start, end, lines or words[0].text)
        return

    def merit(cut: int) -> float:
        before, after = words[cut - 1], words[cut]
        pause = after.start - before.end + _PUNCTUATION * category(before.text[-1]).startswith("P")
        return min(pause, 1.0) - abs(cut / count - 0.5)

    cut = max(range(1, count), key=merit)
    yield from _split(words[:cut])
    yield from _split(words[cut:])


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
