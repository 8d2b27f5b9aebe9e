"""Tab-separated tables that a spreadsheet and pandas both read as they were meant."""

import re
from pathlib import Path

import pandas as pd

from mixphone.files import write_text

# A file cannot say whether 007 is a name or a number, so the columns that hold names are listed.
TEXT_COLUMNS = frozenset(
    {"system", "baseline", "from", "step", "stage", "method", "set", "utterance", "speaker"}
    | {"language", "reference", "reference_language", "hypothesis", "hypothesis_language"}
)

# Spreadsheets take a cell after an apostrophe as text. A cell that starts with an apostrophe of
# its own gets one too, so that reading can always take one away.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@]|[\t']")


def write_tsv(path: Path, table: pd.DataFrame) -> None:
    guarded = table.rename(columns=_guard)
    for name in guarded.select_dtypes(exclude="number"):
        guarded[name] = guarded[name].map(_guard)
    write_text(path, guarded.to_csv(sep="\t", index=False, lineterminator="\n"))


def read_tsv(path: Path) -> pd.DataFrame:
    """A column is numbers if all its cells are, or are empty, and it is not in TEXT_COLUMNS."""
    cells = pd.read_csv(path, sep="\t", dtype=str, na_filter=False)
    return pd.DataFrame({_unguard(name): _parse(name, cells[name]) for name in cells})


def _parse(name: str, cells: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce")
    if name not in TEXT_COLUMNS and (numbers.notna() | (cells == "")).all():
        return numbers
    return cells.map(_unguard)


def _guard(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r", "\n")  # the csv module would leave it unquoted, to end the row
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def _unguard(cell: str) -> str:
    return cell.removeprefix("'")
