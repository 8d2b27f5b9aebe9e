"""The lines of a lexicon, IPA map or word list, without comments."""

import re
from pathlib import Path

from mixphone.corpus.textfile import read_lines
from mixphone.problems import InputError, Problems

_COMMENT = re.compile(r"^(#|;;|;\s|//).*|\s(#|;;;|//)\s.*")


def content_lines(path: Path, problems: Problems, encoding: str | None) -> list[tuple[int, str]]:
    """Numbered lines. A file that cannot be read, or holds nothing, is an error."""
    try:
        lines = [(number, _COMMENT.sub("", line)) for number, line in read_lines(path, encoding)]
    except InputError as error:
        report_unreadable(path, error, problems)
        return []
    lines = [(number, line) for number, line in lines if line.strip()]
    if not lines:
        problems.error(path, "the file has no entries", "check that this is the right file")
    return lines


def report_unreadable(path: Path, error: InputError, problems: Problems) -> None:
    cause = str(error).removeprefix(f"{path}: ")
    problems.error(path, cause, "mend the file, or its path or `encoding` in the recipe")
