"""Transcripts in plain text and in Word: running text, or a table with a row for each utterance."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

from mixphone.formats import marks, timed_tables, untimed, word
from mixphone.formats.annotations import Annotations, Heading, Span, notes, speaker_label
from mixphone.formats.fields import BadField
from mixphone.formats.tables import TableRow, is_workbook
from mixphone.formats.text_files import read_text
from mixphone.formats.timed_tables import TimedTable
from mixphone.formats.turns import UntimedTurn, turns
from mixphone.problems import Problems
from mixphone.transcript import Transcript
from mixphone.utterance import Utterance

SUFFIXES = (".txt", ".lab", ".trn", ".trans", ".text", ".transcript")
WHOLE = (0, 100)

_COUNTED = re.compile(r"(0|\d{3,})\s+\d{3,}\s+(.+)")  # HTK's 100 ns, and TIMIT's samples
_TABLE = "Tables with an utterance in each row"


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    """Return the turns that have exact times, if all do, or else one for the whole text."""
    lines = _lines(file, encoding)
    filled = {n: line.strip() for n, line in enumerate(lines, 1) if line.strip()}
    if not (texts := list(filled.values())):
        return Annotations()
    whole = Span(0.0, math.inf, " ".join(texts), f"{file}:{min(filled)}")
    if file.suffix.lower() == ".trn":  # sclite ends each line with its id
        texts = [text.removesuffix(f"({file.stem})") for text in texts]
    counted = [match[2] for text in texts if (match := _COUNTED.fullmatch(text))]
    is_tabbed = texts[1:] and "\t" in texts[0] and file.suffix.lower() != ".lab"
    if len(counted) == len(texts) and (texts[1:] or texts[0].startswith("0")) and not is_tabbed:
        advice = "if those numbers are spoken, write them as words"
        problems.warn(file, "the two numbers that begin each line are not read", advice)
        texts = counted
    if texts != list(filled.values()):
        return Annotations(turns=[whole._replace(text=" ".join(texts))])
    if (table := _table(lines, file)) and table.is_exact:
        return table.annotations(problems)._replace(note=_TABLE)
    if not table and file.suffix.lower() in timed_tables.SUFFIXES:
        return Annotations()
    found = table.turns() if table else turns("\n".join(lines))
    return Annotations(turns=_timed(found, file) or [whole._replace(is_whole_file=True)])


def content_of(file: Path, encoding: str | None) -> str:
    """Return the text of a text file, a Word document or a workbook's timed table."""
    if file.suffix.lower() == word.SUFFIX:
        return word.read_text(file)
    return timed_tables.sheet_text(file) if is_workbook(file) else read_text(file, encoding)


def _lines(file: Path, encoding: str | None) -> list[str]:
    return word.without_marks(content_of(file, encoding)).splitlines()


def _table(lines: list[str], file: Path) -> TimedTable | None:
    if file.suffix.lower() != word.SUFFIX and not is_workbook(file):
        return timed_tables.in_text(lines, file)
    rows = (TableRow(n, line.split("\t"), line) for n, line in enumerate(lines, 1) if line.strip())
    return timed_tables.in_rows(list(rows), file)


def _timed(lines: Sequence[UntimedTurn], file: Path) -> list[Span]:
    """Return the spans of a text like Whisper's, whose ranges are finer than seconds; or none."""
    spans = [
        Span(line.start, line.end, line.said, f"{file}:{n}", line.speaker or "")
        for n, line in enumerate(lines, 1)
        if line.said and line.start is not None and line.end is not None
    ]
    are_fine = all(re.search(r"[.,]\d.*[.,]\d", line.stamp) for line in lines if line.stamp)
    return spans if are_fine and len(spans) == sum(bool(line.said) for line in lines) else []


def render(transcript: Transcript, heading: Heading) -> str:
    lines = [speaker_label(s) + s.text for s in transcript.segments if s.text]
    return "\n".join([*lines, *(f"[{note}]" for note in notes(transcript))]) + "\n"


def essence(content: str) -> list[str]:
    """Return what a checksum of the file covers: its lines, whatever their spacing."""
    return list(filter(None, map(marks.tidy, content.split("\n"))))


@dataclass(frozen=True)
class Uncut(Utterance):
    """A recording whose transcript is a text file with no times. A run cuts it into utterances."""

    text_file: str = ""
    part: tuple[int, int] = WHOLE  # of the file's text, in percent, so that sets can share it
    labels: Mapping[str, bool] = field(default_factory=dict, compare=False)  # as `turns` takes them

    def lines(self, encoding: str | None) -> list[UntimedTurn]:
        """Return a turn for each line of the file, or for each paragraph of a Word document."""
        file = Path(self.text_file)
        if (spans := untimed.stated_turns(file, encoding, Path(self.audio))) is not None:
            return [UntimedTurn(span.text, span.text, span.speaker or None) for span in spans]
        lines = _lines(file, encoding)
        table = _table(lines, file)
        return table.turns() if table else turns("\n".join(lines), self.labels)

    def with_text(self, lines: Sequence[UntimedTurn]) -> "Uncut":
        """Return a copy whose text is its part of the file's lines."""
        words = " ".join(line.said for line in lines).split()
        placed = zip(words, percentages(words), strict=True)
        return replace(self, text=" ".join(word for word, place in placed if self.holds(place)))

    def holds(self, percentage: int) -> bool:
        return self.part[0] <= percentage < self.part[1]


def percentages(pieces: Sequence[str]) -> list[int]:
    """Return how far into the whole text each of its pieces begins."""
    *starts, total = accumulate(map(len, pieces), initial=0)
    return [100 * start // total for start in starts]


def read_part(cell: str) -> tuple[int, int]:
    """Return the percentages that a manifest's `text_part` gives, as in 0-80%."""
    found = re.fullmatch(r"(\d{1,2})\s*%?\s*[-–]\s*(\d{1,3})\s*%", cell or "0-100%")
    if not found or not int(found[1]) < int(found[2]) <= 100:
        raise BadField(f"{cell!r} is no part of a text", "write `text_part` as in 0-80%")
    return int(found[1]), int(found[2])


def written_part(part: tuple[int, int]) -> str:
    return "" if part == WHOLE else "{}-{}%".format(*part)
