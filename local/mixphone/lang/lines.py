"""The lines of a lexicon, IPA map or word list, without comments or a header."""

import csv
import re
from pathlib import Path

from mixphone.corpus.errors import FileError
from mixphone.corpus.textfile import read_lines
from mixphone.problems import Problems

_COMMENT = re.compile(r"^(#|;;|;\s|//).*|\s(#|;;;|//)\s.*")
_HEADER = re.compile(
    r"(word|symbol|phone)s?(\s+(pronunciation|transcription|phone|phoneme|probability|ipa)s?)+",
    re.IGNORECASE,
)


def content_lines(path: Path, problems: Problems, encoding: str | None) -> list[tuple[int, str]]:
    """Numbered lines. A file that cannot be read, or holds nothing, is an error."""
    try:
        lines = [(number, _COMMENT.sub("", line)) for number, line in read_lines(path, encoding)]
    except FileError as error:
        error.report(problems)
        return []
    lines = [(number, line) for number, line in lines if line.strip()]
    if not lines:
        problems.error(path, "the file has no entries", "check that this is the right file")
        return []
    lines = _without_csv(lines)
    return lines[1:] if _HEADER.fullmatch(lines[0][1]) else lines


def _without_csv(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A spreadsheet's export as tab-separated lines. Only a file that is so throughout counts."""
    quoted = r'"[^"]+"'
    for mark, first in [(",", rf"{quoted}|[^\s,]+"), (";", rf"{quoted}|[^\s;]+"), ("\t", quoted)]:
        row = re.compile(rf"({first}){mark}|{mark}+$")
        if all(row.match(line) for _, line in lines):
            cells = ((number, next(csv.reader([line], delimiter=mark))) for number, line in lines)
            return [(n, "\t".join(c).strip()) for n, c in cells if "".join(c).strip()] or lines
    return lines
