"""Excel's and LibreOffice's workbooks, as rows of text."""

import datetime
import os
import zipfile
from pathlib import Path
from xml.parsers import expat

from python_calamine import (
    CalamineWorkbook,
    MergedCellsNotSupported,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from mixphone import limits
from mixphone.formats.tables import TableRow
from mixphone.problems import FileError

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
        _check_size(path)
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


def _check_size(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.unpacked(path.stat().st_size):
            cause = f"it unpacks to {size >> 20} MB, which is too much for its size"
            raise FileError(path, cause, "if you trust it, save it as CSV")


def _text(cell: object) -> str:
    """A workbook keeps the id 7 as 7.0, and 0:01:02.5 as a time of day or a length of time."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(str(cell).replace("_x000D_", "").splitlines()).strip()  # Excel's CR
