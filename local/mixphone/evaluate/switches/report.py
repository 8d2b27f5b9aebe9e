"""What `switches` prints and writes: a summary, two tables for R, and a page."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import regex

from mixphone.evaluate.listening import Stretch, check_page, write_page
from mixphone.evaluate.switches.counts import NO_SPEAKER, Counts, Recording
from mixphone.files import replacing
from mixphone.formats import checksum_of_content, marks, tables, word_table
from mixphone.problems import FileError, counted
from mixphone.switching import Step, steps

PAGE, WORDS, SUMMARY = "switches.html", "words.csv", "summary.csv"
BEFORE, AFTER = 3.0, 2.0  # the seconds of context round a switch
_PRINTED_ROWS = 30
_RIGHT_TO_LEFT = regex.compile(r"[\p{Bidi_Class=R}\p{Bidi_Class=AL}]")
_CLIP = 100  # words; a longer text with no times is not played, as each line would start it again


class _Row(NamedTuple):
    """An utterance on the page."""

    recording: Recording
    speaker: str
    steps: Sequence[Step]
    stretch: Stretch | None  # None if it cannot be played

    @property
    def is_listed(self) -> bool:
        return any(step.switches or step.word.parts for step in self.steps)

    @property
    def direction(self) -> str:
        """That of most of its words, since its first may be a guest from another script."""
        leftward = sum(bool(_RIGHT_TO_LEFT.match(step.word.text)) for step in self.steps)
        return "rtl" if leftward > len(self.steps) / 2 else "ltr"


class _Run(NamedTuple):
    """Part of an utterance in one language, on a timeline."""

    row: int
    language: str
    start: float
    end: float


class _Strip(NamedTuple):
    """A timeline, with a lane for each speaker, and the utterances that it shows."""

    name: str
    rows: Sequence[_Row]
    lanes: dict[str, list[_Run]]
    length: float
    is_timed: bool  # its length is in seconds, and not in words


def check_out(out: Path) -> None:
    """Refuse to replace a table that someone has corrected, or any file that is not ours."""
    check_page(out / PAGE)
    ours = {(entry.file, entry.content) for entry in marks.read_record(out)}
    for name in (WORDS, SUMMARY):
        if os.path.lexists(out / name) and (name, checksum_of_content(out / name)) not in ours:
            cause = "it has been edited, or `switches` did not write it"
            raise FileError(out / name, cause, "move it, or choose another `--out`")


def summary(counts: Counts) -> str:
    """Return the main figures as tables of text."""
    directions = [f"{before}_to_{after}" for before, after in counts.directions]
    names = ["words", *(f"percent_{code}" for code in counts.languages), "switches", *directions]
    names += ["mixed_words", *(f"mean_run_{code}" for code in counts.languages), "cmi"]
    short = {by: rows for by, rows in counts.tables.items() if 1 < len(rows) <= _PRINTED_ROWS}
    table = pd.concat({"": (whole := counts.tables["all"]), **short})
    shown = table[names].round(1).join(table[["m_index", "i_index"]].round(3))
    lines, row = [shown.to_string(na_rep="-"), ""], whole.to_dict("records")[0]
    lines.append(f"Switches: {row['within']} within utterances, and {row['between']} between them.")
    if blind := sum(not one.checked and not one.has_confidences for one in counts.recordings):
        lines.append(
            f"No range allows for the wrong words of {counted(blind, 'transcript')} by a model, "
            "since only JSON, CSV and a review keep the confidences."
        )
    if not counts.is_exact and counts.languages[1:]:
        shares = {f"percent_{code}": f"percent {code}" for code in counts.languages[1:]}
        named = {"switches": "switches", "mixed_words": "mixed words", **shares}
        ranges = (f"{row[f'{n}_low']:.0f} to {row[f'{n}_high']:.0f} {named[n]}" for n in named)
        lines.append(f"With the errors to expect, the truth is {', '.join(ranges)}.")
    return "\n".join(lines)


def write(counts: Counts, out: Path, title: str, told: Sequence[str], threads: int) -> None:
    """Write the tables and the page. `told` are the lines that say how the text was read."""
    check_out(out)
    words = (
        row
        for one in counts.recordings
        for row in word_table.rows(one.segments, one.audio, one.checked)
    )
    _write_table(out / WORDS, tables.csv_text(word_table.COLUMNS, list(words)))
    table = pd.concat(counts.tables, names=["by", "name"]).reset_index()
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    _write_table(out / SUMMARY, tables.csv_text(list(table), cells))
    strips = list(_strips(counts.recordings))
    stretches = (r.stretch for strip in strips for r in strip.rows if r.stretch and r.is_listed)
    values = {by: t.reset_index(names="name").to_dict("records") for by, t in counts.tables.items()}
    write_page(
        out / PAGE,
        "switches.html",
        stretches,
        threads,
        title=title,
        told=told,
        languages=counts.languages,
        directions=counts.directions,
        figures=values,
        runs=counts.runs(),
        strips=strips,
        unchecked=sum(not one.checked for one in counts.recordings),
        unnamed=NO_SPEAKER,
        is_exact=counts.is_exact,
        context=(BEFORE, AFTER),
    )


def _write_table(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))
        content = checksum_of_content(temporary) or ""
        entry = marks.BatchEntry(path.name, content, marks.COUNTS, "", "", None)
        marks.append_to_record(path.parent, entry)


def _strips(recordings: Sequence[Recording]) -> Iterator[_Strip]:
    """Yield a strip for each long recording, and one for all those of a single utterance."""
    clips = list[_Row]()
    for recording in recordings:
        rows = list(_rows(recording))
        if len(rows) == 1 and len(recordings) > 1:
            clips += rows
        elif rows:
            is_timed = all(segment.end < math.inf for segment in recording.segments)
            yield _strip(recording.name, rows, is_timed)
    if clips:
        yield _strip("Clips, one after another", clips, is_timed=False)


def _rows(recording: Recording) -> Iterator[_Row]:
    is_short = sum(len(segment.words) for segment in recording.segments) <= _CLIP
    has_sound = os.path.isfile(recording.audio)
    for place, group in groupby(steps(recording.segments), lambda step: step.segment):
        segment, found = recording.segments[place], list(group)
        # After a switch between utterances, the end of the earlier one is to be heard too.
        lead = BEFORE if any(step.opens and step.switches for step in found) else 0.2
        stretch = Stretch(str(recording.audio), max(segment.start - lead, 0), segment.end + 0.2)
        is_playable = has_sound and (is_short or segment.end < math.inf)
        yield _Row(
            recording, segment.speaker or NO_SPEAKER, found, stretch if is_playable else None
        )


def _strip(name: str, rows: Sequence[_Row], is_timed: bool) -> _Strip:
    lanes, end = dict[str, list[_Run]](), 0.0
    for number, row in enumerate(rows):
        words = [step.word for step in row.steps]
        first, last = (words[0].start, words[-1].end) if is_timed else (end, end + len(words))
        places = [(word.start, word.end) for word in words]
        if not is_timed or len(set(places)) == 1:  # then they share the utterance evenly
            each = (last - first) / len(words)
            places = [(first + n * each, first + (n + 1) * each) for n in range(len(words))]
        end = max(end, last)
        for language, run in groupby(
            zip(words, places, strict=True), lambda pair: pair[0].language
        ):
            if language:
                times = [place for _, place in run]
                lane = lanes.setdefault(row.speaker, [])
                lane.append(_Run(number, language, times[0][0], times[-1][1]))
    return _Strip(name, rows, lanes, end, is_timed)
