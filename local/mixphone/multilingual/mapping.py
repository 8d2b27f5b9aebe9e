"""The phone mapping as a table that a phonetician can edit. docs/sharing.md explains it."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mixphone import limits
from mixphone.files import write_text
from mixphone.formats.text_files import read_text
from mixphone.gmm.trees import NOT_SPEECH
from mixphone.lang.lexicon.lexicon import Phone
from mixphone.multilingual.clustering import Constraints, components
from mixphone.multilingual.units import Units
from mixphone.problems import FileError, Problems

COLUMNS = ("phone", "unit", "with", "apart", "ipa", "tokens", "note")
TITLE = "# Edit a copy of this table and name it under the system's `mapping` key."


def write_mapping(path: Path, phones: Sequence[Phone], units: Units) -> None:
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerows([[TITLE], COLUMNS])
    for p in np.argsort(units.unit, kind="stable")[len(NOT_SPEECH) :]:
        twin = phones[units.twin[p]].name
        note = "" if units.twin[p] == p else f"too rare to measure; goes by {twin}"
        cells = [phones[p].name, phones[units.unit[p]].name, "", "", phones[p].ipa]
        # A spreadsheet would take the X-SAMPA phone @ for a formula.
        table.writerow([re.sub("^(?=[=+@'-])", "'", c) for c in cells] + [units.tokens[p], note])
    write_text(path, text.getvalue())


def constraints_for(phones: Sequence[Phone], within_language: bool = True) -> Constraints:
    """Keep silence and unknown speech apart, and without `within_language` a language's phones."""
    language = np.array([phone.language for phone in phones])
    apart = (language[:, None] == language) & (not within_language)
    apart[NOT_SPEECH] = apart[:, NOT_SPEECH] = True
    np.fill_diagonal(apart, False)
    return Constraints(np.arange(len(phones)), apart)


def read_mapping(
    path: Path,
    phones: Sequence[Phone],
    usual: Constraints,
    problems: Problems,
    encoding: str | None = None,
) -> Constraints:
    """Return the constraints that a table adds to the `usual` ones, which it also overrules.

    Phones with a `unit` merge with just those that have the same. On a line with `with` or `apart`,
    the `unit` is ignored.
    """
    index = {_plain(phone.name): p for p, phone in enumerate(phones) if p not in NOT_SPEECH}

    def find(name: str, line: int) -> list[int]:
        for spelling in (_plain(name), _plain(name).removeprefix("'")):
            if spelling in index:
                return [index[spelling]]
        close = "".join(f" (`{c}`?)" for c in difflib.get_close_matches(name, index, n=1))
        advice = "write phones as `symbol@language`, as a run's mapping.tsv does"
        problems.error(f"{path}:{line}", f"no lexicon has the phone `{name}`{close}", advice)
        return []

    label, together, parted = np.full(len(phones), "", object), [], []
    labelled_on: dict[int, int] = {}
    for line, row in _rows(path, problems, encoding):
        pairs = [
            [q for name in re.split(r"[\s,;]+", row.get(key, "")) if name for q in find(name, line)]
            for key in ("with", "apart")
        ]
        for p in find(row["phone"], line):
            together += [(p, q) for q in pairs[0]]
            parted += [(p, q, line) for q in pairs[1]]
            unit = "" if any(pairs) else _plain(row.get("unit", "")).removeprefix("'")
            if unit and label[p] not in ("", unit):
                cause = f"{phones[p].name} has another unit on line {labelled_on[p]}"
                problems.error(f"{path}:{line}", cause, "keep one of the two lines")
            elif unit:
                label[p], labelled_on[p] = unit, line

    fixed, same = (label != "")[:, None] & (label != ""), label[:, None] == label
    group = components(len(phones), np.array([*together, *np.argwhere(fixed & same)], int))
    apart = usual.apart | (fixed & ~same)
    for p, q, line in parted:
        apart[p, q] = apart[q, p] = True
        if group[p] == group[q]:
            cause = f"{phones[p].name} and {phones[q].name} must both merge and stay apart"
            problems.error(f"{path}:{line}", cause, "remove one of the two demands")
    return Constraints(group, apart & (group[:, None] != group))


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _rows(
    path: Path, problems: Problems, encoding: str | None
) -> Iterator[tuple[int, dict[str, str]]]:
    """Cells by column, for each line under the header that is not empty or a comment."""
    try:
        lines = read_text(path, encoding, limits.ENTRY).split("\n")
    except FileError as error:
        error.report(problems)
        return
    header: list[str] = []
    delimiter = "\t"
    for number, line in enumerate(lines, start=1):
        if header:
            row = dict(zip(header, _cells(line, delimiter), strict=False))
            if any(row.values()) and not line.lstrip('"').startswith("# "):
                yield number, {"phone": ""} | row
            continue
        for delimiter in "\t,; ":
            names = [cell.lower() for cell in _cells(line, delimiter)]
            if "phone" in names and {"unit", "with", "apart"} & set(names):
                header = names
                break
    if not header:
        advice = "begin the table with a line such as `phone unit with apart`"
        problems.error(path, "no header names the columns `phone` and `unit`", advice)


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
