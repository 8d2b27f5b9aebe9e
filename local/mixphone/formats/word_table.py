"""A table with a row for each word, as CSV for R and spreadsheets.

People sort and filter such a table, which checks none of its words. So no edit makes its text a
person's, but only TRUE in the column `checked`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from mixphone.formats import marks, tables
from mixphone.formats.annotations import Heading, Record, Span, joined, joined_words
from mixphone.formats.fields import BadField, seconds
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems
from mixphone.switching import steps
from mixphone.transcript import MIXED, Segment, TimedWord, Transcript

COLUMNS = (
    *("recording", "speaker", "start", "end", "word", "language", "language_probability"),
    *("confidence", "switch", "segment", "word_number", "parts", "part_languages"),
    *("stem_language", "checked"),
)
SUFFIXES = (".csv", ".tsv", ".txt", *tables.SUFFIXES)
# Columns by which it is known, though others have been removed.
_SIGNS = ({"language_probability"}, {"checked", "recording"}, {"switch", "confidence"})
_TRUE = ("true", "t", "1", "yes", "wahr", "vrai", "verdadero", "verdadeiro", "истина")
_ACCEPT = "and write TRUE in the column `checked`"

Row = dict[str, str]


def render(transcript: Transcript, heading: Heading) -> str:
    return tables.csv_text(COLUMNS, rows(transcript.segments, heading.audio, not heading.mark))


def rows(segments: Sequence[Segment], audio: Path, checked: bool) -> Iterator[list[object]]:
    """Yield the cells of one recording's words."""
    for number, step in enumerate(steps(segments), 1):
        word = step.word
        yield [
            audio.as_posix(),
            segments[step.segment].speaker,
            *((word.start, word.end) if word.end < math.inf else (None, None)),
            word.text.strip(),
            word.label,
            word.language_probability,
            word.confidence,
            step.switches,
            step.segment + 1,
            number,
            "|".join(text for text, _ in word.parts),
            "|".join(language for _, language in word.parts),
            word.language if word.parts else None,
            checked,
        ]


def read(file: Path, encoding: str | None, problems: Problems) -> list[Record]:
    """Return the segments of each recording, or nothing if the file is no such table."""
    recordings = defaultdict[str, dict[str, Row]](dict)
    for where, row in _rows(file, encoding):
        if row["word"]:
            recordings[row["recording"] or file.stem][where] = row
    return [_record(name, found) for name, found in recordings.items()]


def _rows(file: Path, encoding: str | None) -> Iterator[tuple[str, Row]]:
    try:
        if tables.is_workbook(file):
            sheets = tables.read_sheets(file)
        else:
            lines = read_text(file, encoding).split("\n")
            table = tables.find_table(lines, ",;\t", _is_header)
            sheets = {str(file): [tables.TableRow(0, table.header), *table.rows]} if table else {}
    except FileError:  # it may be any table, and the readers of those report it
        return
    for name, sheet in sheets.items():
        header = list[str]()
        for number, cells, _ in sheet:
            if _is_header(cells):  # which comes again where tables were joined
                header = _names(cells)
            elif header and any(cells[1:]):
                if any(cells[len(header) :]):
                    cause = f"the row has {len(cells)} cells under {len(header)} columns"
                    raise FileError(f"{name}:{number}", cause, "put a cell with a comma in quotes")
                row = zip(header, map(tables.csv_cell, cells), strict=False)
                yield f"{name}:{number}", dict.fromkeys(COLUMNS, "") | dict(row)


def _names(cells: list[str]) -> list[str]:
    return ["_".join(cell.lstrip("\ufeff").lower().split()) for cell in cells]


def _is_header(cells: list[str]) -> bool:
    names = set(_names(cells))
    return names >= {"start", "end", "word"} and any(names >= sign for sign in _SIGNS)


def _record(name: str, found: dict[str, Row]) -> Record:
    segments = defaultdict[tuple[str, str], list[Span]](list)
    if all(row["word_number"].isdecimal() for row in found.values()):  # times may not order them
        found = dict(sorted(found.items(), key=lambda item: int(item[1]["word_number"])))
    for where, row in found.items():
        try:
            word, speaker = _word(row), _given(row["speaker"])
        except BadField as error:
            raise FileError(where, *error.args) from None
        span = Span(word.start, word.end, word.text, where, speaker, words=(word,))
        segments[_given(row["segment"]), speaker].append(span)
    turns, checked = list[Span](), {at for at in found if found[at]["checked"].lower() in _TRUE}
    for (segment, _), spans in segments.items():
        if not all(found[span.where]["word_number"].isdecimal() for span in spans):
            spans.sort(key=lambda span: span.start)
        # A file with no checked word is reported as a whole.
        is_checked = not checked or all(span.where in checked for span in spans)
        said = [joined(spans)] if segment or spans[0].end == math.inf else joined_words(spans)
        turns += (marks.noted(turn, is_checked) for turn in said)
    if untimed := [turn for turn in turns if turn.end == math.inf]:  # one stretch, so one span
        speaker = untimed[0].speaker * (len({turn.speaker for turn in untimed}) == 1)
        whole = joined(untimed)._replace(speaker=speaker, lines=tuple(untimed))
        turns = [whole, *(turn for turn in turns if turn.end < math.inf)]
    return Record(name, sorted(turns), next(iter(found)), "" if checked else _ACCEPT)


def _word(row: Row) -> TimedWord:
    start, end, language = (_given(row[key]) for key in ("start", "end", "language"))
    if bool(start) != bool(end):
        raise BadField("the row has only one of its times", "fill in its start and its end")
    parts: tuple[tuple[str, str], ...] = ()
    if language.lower() == MIXED:
        codes = _given(row["part_languages"]).split("|")
        if not codes[1:]:
            advice = "write its languages under `part_languages`, as in es|qu"
            raise BadField(f"{row['word']!r} is mixed, but of no two languages", advice)
        texts = row["parts"].split("|")
        if "".join(texts) != row["word"]:  # it was corrected, so its cut is not known
            texts = [row["word"]]
        parts = tuple(zip(texts + [""] * len(codes), codes, strict=False))
        language = row["stem_language"] if row["stem_language"] in codes else codes[0]
    return TimedWord(
        row["word"],
        language,
        seconds(start) if start else 0.0,
        seconds(end) if end else math.inf,
        _probability(row["confidence"]),
        (),
        language_probability=_probability(row["language_probability"]),
        parts=parts,
    )


def _given(cell: str) -> str:
    """R writes NA in an empty cell."""
    return "" if cell == "NA" else cell


def _probability(cell: str) -> float | None:
    try:
        if not _given(cell):
            return None
        if 0 <= (value := float(cell.replace(",", "."))) <= 1:
            return value
    except ValueError:
        pass
    raise BadField(f"{cell!r} is no probability", "write a number from 0 to 1, or nothing")
