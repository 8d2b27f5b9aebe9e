"""Tables: reading delimited text and workbooks as people keep them, and writing mixphone's TSV.

Manifests, lists of transcripts, lexicons and other tables are all cut up by `split_rows`.
"""

import csv
import datetime
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.parsers import expat

from python_calamine import (
    CalamineWorkbook,
    MergedCellsNotSupported,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from mixphone import limits
from mixphone.files import write_text
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems

if TYPE_CHECKING:
    import pandas as pd


TITLE_ROWS = 30  # the most that may stand above a header

_COMMENT = re.compile(r"^(#|;;|;\s|//).*|\s(#|;;;|//)\s.*")
_LEXICON_COLUMNS = (
    "(head)?words?|orthography|spelling",
    "(pronunciation|transcription|phone|phoneme|ipa)s?",
    "prob(ability)?",
)
_SPACED_HEADER = re.compile(
    r"(word|symbol|phone)s?(\s+(pronunciation|transcription|phone|phoneme|probability|ipa)s?)+",
    re.IGNORECASE,
)
# A file cannot say whether 007 is a name or a number, so the columns that hold names are listed.
TEXT_COLUMNS = frozenset(
    {"system", "baseline", "from", "step", "stage", "method", "set", "utterance", "speaker"}
    | {"language", "reference", "reference_language", "hypothesis", "hypothesis_language"}
)
# Spreadsheets take a cell after an apostrophe as text. A cell that starts with an apostrophe of
# its own gets one too, so that reading can always take one away.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@]|[\t']")
# R shows the apostrophe, so CSV spares the words that begin with a glottal stop.
_FORMULA = r"'*\s*[=+\-@]"


class TableRow(NamedTuple):
    number: int  # of its first line, from 1
    cells: list[str]
    line: str = ""  # as it was written, if the table is text


class Table(NamedTuple):
    header: list[str]
    rows: list[TableRow]  # those below the header
    separator: str = ""  # if the table is text


# Given the lines that a quoted cell would span and the cells that they would make, it says
# whether they are one row. If not, the quotation mark is a stray one, or SAMPA's mark of stress.
IsOneRow = Callable[[list[str], list[str]], bool]


def split_rows(
    lines: list[str], separator: str, is_one_row: IsOneRow | None = None, start: int = 0
) -> Iterator[TableRow]:
    """Yield the rows that are not blank, from the line with the index `start`."""
    while start < len(lines):
        rest = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        cells, spanned = None, lines[start : start + 1]
        with suppress(csv.Error):
            record = [cell.replace("\n", " ").strip() for cell in next(reader)]
            read = lines[start : start + reader.line_num]
            if len(read) == 1 or (is_one_row and is_one_row(read, record)):
                cells, spanned = record, read
        if cells is None:  # written with no quoting, as Common Voice is, or with spaces after it
            cell = rf' *+(?:"((?:[^"]|"")*+)" *+|(.*?))[{separator}]'
            pairs = re.findall(cell, lines[start] + separator)
            cells = [(quoted.replace('""', '"') or bare).strip() for quoted, bare in pairs]
        if any(cells):
            yield TableRow(start + 1, cells, " ".join(spanned))
        start += len(spanned)


def split_line(line: str, separator: str) -> list[str]:
    return next((row.cells for row in split_rows([line], separator)), [""])


def find_table(
    lines: list[str],
    separators: str,
    is_header: Callable[[list[str]], bool],
    is_one_row: IsOneRow | None = None,
) -> Table | None:
    """Return the table under the first header, which shows the separator; None if there is none.

    Unless `is_one_row` decides, a quoted cell may span lines if its row is as wide as the header.
    """
    filled = (index for index, line in enumerate(lines) if line.strip())
    tries = ((index, mark) for index in islice(filled, TITLE_ROWS) for mark in separators)
    for index, separator in tries:
        first = next(split_rows(lines, separator, is_one_row, index), None)
        if first and is_header(header := first.cells):
            break
    else:
        return None
    is_one_row = is_one_row or (lambda _, cells: len(cells) == len(header))
    rows = split_rows(lines, separator, is_one_row, first.number - 1)
    return Table(header, [row for row in rows if row.cells != header], separator)


def content_lines(path: Path, problems: Problems, encoding: str | None) -> list[tuple[int, str]]:
    """Return the numbered entries of a lexicon or list, with white space between their fields.

    Comments and any header are left out. A file that is unreadable or empty is an error.
    """
    if (written := _read_entries(path, problems, encoding)) is None:
        return []
    lines = [_COMMENT.sub("", line.strip()) for line in written]
    if table := _table_with(_LEXICON_COLUMNS, lines, "\t,;"):
        word, phones, probability = _places(_LEXICON_COLUMNS, table.header)
        # Where the phones come last, a spreadsheet may have a cell for each.
        if not any(table.header[phones.stop :]):
            phones = slice(phones.start, None)
        entries = []
        for number, cells, line in table.rows:
            # Among the phones it may be SAMPA's stress, but before them it may shift the columns.
            is_open = any(cell.startswith('"') for cell in cells[: phones.start])
            if is_open and '"""' not in line and table.separator != "\t":
                advice = "end the cell with a quotation mark, and double any that is inside it"
                problems.error(f"{path}:{number}", "a quoted cell is not closed", advice)
            elif any(fields := cells[word] + cells[probability] + cells[phones]):
                entries.append((number, "\t".join(fields).strip()))
    else:
        entries = _without_csv([(n, line) for n, line in enumerate(lines, 1) if line.strip()])
    if not entries:
        problems.error(path, "the file has no entries", "check that this is the right file")
    return entries[1:] if entries and _SPACED_HEADER.fullmatch(entries[0][1]) else entries


def table_rows(
    path: Path, columns: Sequence[str], problems: Problems, encoding: str | None
) -> list[tuple[int, list[str]]]:
    """Return the numbered rows of a spreadsheet's export, or of lines typed with spaces.

    `columns` are patterns for the names in a header, which needs the first two. With a header, the
    cells come in the order of `columns`, and a title and any other column are left out.
    """
    if (lines := _read_entries(path, problems, encoding)) is None:
        return []
    lines = ["" if line.lstrip('" ').startswith(("#", "//")) else line for line in lines]
    if not (table := _table_with(columns, lines, "\t,;| ")):
        return [(number, line.split()) for number, line in content_lines(path, problems, encoding)]
    places, rows = _places(columns, table.header), []
    for number, cells, line in table.rows:
        words = _COMMENT.sub("", line.strip()).split()
        is_typed = len(cells) == 1 or table.separator == " "
        rows.append((number, words if is_typed else ["".join(cells[at]) for at in places]))
    return [(number, cells) for number, cells in rows if any(cells)]


def _read_entries(path: Path, problems: Problems, encoding: str | None) -> list[str] | None:
    try:
        return read_text(path, encoding, limits.ENTRY).split("\n")
    except FileError as error:
        error.report(problems)
        return None


def _table_with(columns: Sequence[str], lines: list[str], separators: str) -> Table | None:
    """Return the table whose header has the first two of these columns."""
    return find_table(lines, separators, lambda row: all(p.stop for p in _places(columns[:2], row)))


def _places(columns: Sequence[str], header: list[str]) -> list[slice]:
    """Return the slice of a row that each column takes, which is empty if the header lacks it."""
    places = []
    for column in columns:
        named = (n for n, name in enumerate(header) if re.fullmatch(column, name, re.IGNORECASE))
        places.append(next((slice(n, n + 1) for n in named), slice(0)))
    return places


def _without_csv(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Turn a spreadsheet's export with no header into tab-separated lines, if every line fits."""
    quoted = r'"[^"]+"'
    for mark, first in [(",", rf"{quoted}|[^\s,]+"), (";", rf"{quoted}|[^\s;]+"), ("\t", quoted)]:
        if all(re.match(rf"({first}){mark}|{mark}+$", line) for _, line in lines):
            rows = ((number, "\t".join(split_line(line, mark)).strip()) for number, line in lines)
            return [(number, line) for number, line in rows if line] or lines
    return lines


def write_tsv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table in which no text can run as a spreadsheet's formula."""
    guarded = table.rename(columns=_guard)
    for name in guarded.select_dtypes(exclude="number"):
        guarded[name] = guarded[name].map(_guard)
    write_text(path, guarded.to_csv(sep="\t", index=False, lineterminator="\n"))


def read_tsv(path: Path) -> "pd.DataFrame":
    """Read what `write_tsv` wrote. A column outside TEXT_COLUMNS is numbers if it has no text."""
    import pandas as pd

    columns = {}
    for name, cells in pd.read_csv(path, sep="\t", dtype=str, na_filter=False).items():
        numbers = pd.to_numeric(cells, errors="coerce")
        is_numeric = name not in TEXT_COLUMNS and (numbers.notna() | (cells == "")).all()
        columns[_unguard(name)] = numbers if is_numeric else cells.map(_unguard)
    return pd.DataFrame(columns)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table for R and spreadsheets, in which no text can run as a formula.

    It begins with a byte-order mark, without which Excel does not read UTF-8. None is left empty.
    """

    def written(cell: object) -> object:
        if isinstance(cell, str):
            return "'" * bool(re.match(_FORMULA, cell)) + " ".join(cell.splitlines())
        if isinstance(cell, bool):
            return str(cell).upper()
        return round(cell, 4) if isinstance(cell, float) else cell

    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerows(map(written, row) for row in (header, *rows))
    return "\ufeff" + text.getvalue()


def csv_cell(cell: str) -> str:
    """Return the text that `csv_text` was given for a cell."""
    return re.sub(f"^'(?={_FORMULA})", "", cell)


def _guard(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r", "\n")  # the csv module would leave it unquoted, to end the row
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def _unguard(cell: str) -> str:
    return cell.removeprefix("'")


# Excel's and LibreOffice's workbooks, as rows of text.

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Merge = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell's row and column, from 0


class Continued(str):
    """The text of a cell that is merged with the one above it, and so repeats that one's."""


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook by its content, since a CSV may be named .xls."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def read_sheets(path: Path) -> dict[str, list[TableRow]]:
    """Return the visible sheets that are not empty, each under the name that messages give it."""
    try:
        check_unpacked_size(path, "save it as CSV")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            sheet.name: _read_sheet(path, book, sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (FileError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        cause = f"not a workbook, or one that is damaged or has a password ({error})"
        raise FileError(path, cause, "open it, and save it again as .xlsx or CSV") from None
    sheets = {name: rows for name, rows in sheets.items() if rows}
    return {
        f"{path}[{name}]" if len(sheets) > 1 else str(path): rows for name, rows in sheets.items()
    }


def _read_sheet(path: Path, book: CalamineWorkbook, name: str) -> list[TableRow]:
    """Return the rows that are not blank. A merged cell's text is repeated down, but not across."""
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merges = sheet.merged_cell_ranges
    except MergedCellsNotSupported:
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        merges = _ods_merges(path, name)
    rows = [list(map(_text, cells)) for cells in sheet.to_python(skip_empty_area=False)]
    for (top, column), (bottom, _) in merges:
        for cells in rows[top + 1 : bottom + 1]:
            if column < len(cells):
                cells[column] = Continued(rows[top][column])
    return [TableRow(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _ods_merges(path: Path, name: str) -> list[Merge]:
    """Return the merged cells of a sheet in LibreOffice's format, which calamine does not read."""
    merges: list[Merge] = []
    sheet, row, next_row, column = "", 0, 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, next_row, column
        if tag == "table:table":
            sheet, next_row = attributes.get("table:name", ""), 0
        elif tag == "table:table-row":
            row, column = next_row, 0
            next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag.endswith("table-cell") and sheet == name:
            if (height := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                merges.append(((row, column), (row + height - 1, column)))
            column += int(attributes.get("table:number-columns-repeated", 1))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with zipfile.ZipFile(path) as archive:
        parser.Parse(archive.read("content.xml"), True)
    return merges


def check_unpacked_size(path: Path, remedy: str) -> None:
    """Refuse a zip bomb. `remedy` is what to do with a file that is only large."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.unpacked(path.stat().st_size):
            cause = f"it unpacks to {size >> 20} MB, which is too much for its size"
            raise FileError(path, cause, f"if you trust it, {remedy}")


def _text(cell: object) -> str:
    """A workbook keeps the id 7 as 7.0, and 0:01:02.5 as a time of day or a length of time."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(str(cell).replace("_x000D_", "").splitlines()).strip()  # Excel's CR
