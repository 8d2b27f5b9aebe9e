"""Running text as turns, whose labels, headings and time stamps are told from their speech."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from mixphone.formats.speaker_labels import (
    COLON,
    FORMS,
    MARGIN,
    TRAILING,
    Line,
    name_in,
    speakers_labels,
)
from mixphone.formats.stamps import BARE, ENCLOSED, Stamp, first_stamp, true_stamps, without_stamps

LABELS = "Speakers' labels, which are not words"
_STAMPS = "Time stamps, which are not words"
_NUMBERS = "Numbers of lines, which are not words"
_TITLES = "Lines around the turns, which are not words"

_NUMBER = re.compile(r"\s*+(\d{1,5})[.)]?(?:\s++|$)")
_LEADING = re.compile(
    rf"{MARGIN}(?P<stamp>{ENCLOSED}|{BARE}(?![^\w\s*]|\d))\**(?:\s*+[-–—|:](?!\S))?"
)
_BETWEEN = re.compile(rf" ({BARE})(?!\S)")
_OPENING = 30  # seconds; what stands above a first heading as early as this is a title


class UntimedTurn(NamedTuple):
    """A line of running text. Its times are only those that stamps state, and so may be rough."""

    line: str  # as it was written
    said: str  # without its speaker's label or time stamps
    speaker: str | None  # the latest that was named
    start: float | None = None
    end: float | None = None
    label: str = ""  # the name that this line gives
    stamp: str = ""  # its first time stamp, as that is written
    number: str = ""  # of the line, where the text counts them


def turns(
    text: str, stated: Mapping[str, bool] | None = None, are_cues: bool = False
) -> list[UntimedTurn]:
    """Return every line of a text, even a blank one, with its speaker, its speech and its times.

    `stated` says of some labels whether they name a speaker, whatever the text suggests. If the
    paragraphs `are_cues` of subtitles, they may name a speaker only here and there.
    """
    written = text.splitlines()
    lines = {
        n: Line(line, line, not (n and written[n - 1].strip()))
        for n, line in enumerate(written)
        if line.strip()
    }
    filled = list(lines.values())
    _take_numbers(filled)
    _take_leading_stamps(filled)
    _take_spelt_stamps(filled)
    _take_labels(filled, stated or {}, are_cues)
    _take_leading_stamps([line for line in filled if line.name and not line.before])
    _take_later_stamps(filled)
    _take_fields(filled)
    _take_titles(filled)

    found, speaker, waiting = [], None, None
    for n, as_written in enumerate(written):
        line = lines.get(n, Line("", "", False))
        speaker, waiting = line.name or speaker, line.before or waiting
        said, stamp = without_stamps(line.rest), line.before or line.after
        start = end = None
        if said and waiting:
            start, end, waiting = waiting.start, waiting.end, None
        if line.after:
            start, end = line.after[1:] if line.after.end else (start, line.after.start)
        shown = stamp.written if stamp else line.within or first_stamp(line.rest)
        taken = line.name, shown, line.number
        found.append(UntimedTurn(as_written, said, speaker, start, end, *taken))
    return found


def decisions(lines: Sequence[UntimedTurn]) -> dict[str, list[str]]:
    """Return samples of what was not taken for speech, under a heading for each kind."""
    kinds = {
        LABELS: list(dict.fromkeys(line.label for line in lines if line.label)),
        _STAMPS: [line.stamp for line in lines if line.stamp][:1],
        _NUMBERS: [line.number for line in lines if line.number][:3],
        _TITLES: [
            t.line.strip()[:40] for t in lines if not (t.said or t.label or t.stamp or t.number)
        ],
    }
    return {kind: list(filter(None, samples)) for kind, samples in kinds.items() if any(samples)}


def _take_numbers(lines: Sequence[Line]) -> None:
    """Take off numbers that count the lines, or that count cues as in a subtitle file."""
    found = [(line, match) for line in lines if (match := _NUMBER.match(line.rest))]
    in_step = sum(int(b[1]) == int(a[1]) + 1 for (_, a), (_, b) in pairwise(found))
    has_words = any(char.isalpha() for line in lines for char in line.rest)
    if has_words and in_step >= max(0.8 * (len(found) - 1), len(lines) / 6, 3):
        for line, match in found:
            line.number, line.rest = match[0].strip(), line.rest[match.end() :]


def _take_leading_stamps(lines: Sequence[Line]) -> None:
    found = {n: match for n, line in enumerate(lines) if (match := _LEADING.match(line.rest))}
    # Zoom gives the time of day, in a line that holds no speech or has a label too.
    apart = sum(
        not (rest := match.string[match.end() :]).strip() or bool(FORMS["colon"].match(rest))
        for match in found.values()
    )
    times = {n: Stamp.of(match["stamp"]) for n, match in found.items()}
    for n, stamp in true_stamps(times, len(lines), apart >= max(len(lines) / 4, 2)).items():
        lines[n].before, lines[n].rest = stamp, lines[n].rest[found[n].end() :]


def _take_spelt_stamps(lines: Sequence[Line]) -> None:
    """Text copied from YouTube has `1 minute, 8 seconds` under `1:08`, for screen readers."""

    def numbers(text: str) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d{1,3}", text) if int(digits)]

    below = [(a.before.written, b) for a, b in pairwise(lines) if a.before and not a.rest.strip()]
    spelt = [
        b for stamp, b in below if b.rest[:1].isdecimal() and numbers(b.rest) == numbers(stamp)
    ]
    for line in spelt if len(spelt) == len(below) > 1 else ():
        line.rest = ""


def _take_labels(lines: Sequence[Line], stated: Mapping[str, bool], are_cues: bool) -> None:
    for n, label in speakers_labels(lines, stated, are_cues).items():
        lines[n].name, lines[n].rest = name_in(label), lines[n].rest[label.end() :]
        if stamp := label.groupdict().get("stamp"):
            lines[n].before = Stamp.of(stamp)
    # Someone who breaks in may be named inside the other's line, as in `(B: mhm)`.
    named = {line.name for line in lines if line.name} | set(filter(stated.get, stated))
    if names := "|".join(map(re.escape, named)):
        inside = re.compile(rf"(?<=[.?!…。？！/(\[])( ?)(?:{names}) ?{COLON} ?")
        for line in lines:
            line.rest = inside.sub(r"\1", line.rest)


def _take_later_stamps(lines: Sequence[Line]) -> None:
    """Take off the stamps that end lines, and those between words, as oTranscribe puts them."""
    starts = [Stamp.of(time).start for line in lines for time in _BETWEEN.findall(line.rest)]
    found = {n: match for n, line in enumerate(lines) if (match := TRAILING.search(line.rest))}
    times = {n: Stamp.of(match["stamp"]) for n, match in found.items()}
    for n, stamp in true_stamps(times, len(lines)).items():
        lines[n].after, lines[n].rest = stamp, lines[n].rest[: found[n].start()]
    if starts[2:] and starts[0] < 60 and starts == sorted(starts):
        for line in lines:
            line.within = "".join(_BETWEEN.findall(line.rest)[:1])
            line.rest = _BETWEEN.sub("", line.rest)


def _take_fields(lines: Sequence[Line]) -> None:
    """Take off a block of lines such as `Date: 3 May`, above the first speaker who comes again."""
    turns_of = Counter(line.name for line in lines if line.name)
    first = next((n for n, line in enumerate(lines) if turns_of[line.name] > 1), 0)
    fields = [line for line in lines[:first] if FORMS["colon"].match(line.written)]
    is_block = any(not line.opens_paragraph for line in fields[1:]) and lines[first].opens_paragraph
    if is_block and len(fields) >= first / 2 and not any(f.before or f.after for f in fields):
        for line in lines[:first]:
            line.name = line.rest = ""


def _take_titles(lines: Sequence[Line]) -> None:
    """Meeting programs put a title and a date above the first heading, and may add a last line."""
    first = next((n for n, line in enumerate(lines) if line.name or line.before), 0)
    opening = [line.before.start for line in lines[first : first + 2] if line.before]
    if opening and opening[0] < _OPENING and any(line.name for line in lines[first : first + 2]):
        # Otter ends with its address, and Teams with the fellow of `Ana started transcription`.
        last, ends = lines[-1], [re.sub(" .* ", " ", line.written.strip()) for line in lines]
        is_added = last.opens_paragraph and ("://" in last.rest or ends[-1] in ends[:first])
        for line in [*lines[:first], *[last] * is_added]:
            line.rest = ""
