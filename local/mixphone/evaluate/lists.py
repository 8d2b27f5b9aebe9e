"""Text files with an utterance on each line, and whether those lines have ids.

To take a word for an id would drop it from the score, so an id has to show itself as one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.lists import text_columns
from mixphone.formats.columns import find_columns
from mixphone.formats.nist import first_wording
from mixphone.formats.tables import Table, find_table
from mixphone.formats.text_files import normalise, read_text
from mixphone.formats.turns import turns
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

FEW = 2  # so few lines may all begin with a number or a single letter by chance
RECURRING = 1 / 3  # if more of the would-be ids are words of other lines, they are words

# pocketsphinx adds a score to sclite's id.
_SCLITE = re.compile(r"(?P<text>.*)\((?P<id>[^\s()]++)(?: -?\d+)?\)")
_SEPARATED = re.compile(r"\"?(?P<id>[^\s,;|\"]++)\"?[,;|](?P<text>.*)")
_SPACED = re.compile(r"(?P<id>\S+?):?(?P<text>\s.*|)")
_SIDE = re.compile(r"ref(erence)?|hyp(othesis)?|pred(iction)?|(ground.?)?truth", re.IGNORECASE)
_NO_WORD = re.compile(r"[^\W\d]-?\d|\d-?[^\W\d]|\d-\d|_")  # unlike `y`, `3` and `well-known`
_LIKE_AN_ID = re.compile(r"\d|_|\w[-/.]\w|^[a-z]$|^utt(erance)?$")


class Listing(NamedTuple):
    """A file as it would be read if its lines had ids."""

    rows: list[Utterance]
    is_sure: bool  # or else only the other side can show that they are ids
    misfits: list[str]  # the places of lines that have none

    @property
    def ids(self) -> list[str]:
        return [row.id for row in self.rows]

    @property
    def has_sentences(self) -> bool:
        """Whether each would-be id and its text are written as one sentence."""
        return all(row.id.istitle() and row.text.endswith(tuple(".?!…")) for row in self.rows)

    def agrees_with(self, other: "Listing") -> bool:
        """Whether both files' first fields look like ids, or are shared as words seldom are."""
        if min(_id_share(self.ids), _id_share(other.ids)) > 1 / 2:
            return True
        both = set(self.ids) & set(other.ids)
        if len(both) < 0.9 * min(len(self.rows), len(other.rows)):
            return False
        return other.is_sure or (len(both) > 1 and not (self.has_sentences and other.has_sentences))

    def spoken(self, problems: Problems) -> list[Utterance]:
        """Return the rows without further columns, as LJSpeech's, and without speakers' labels."""
        texts = _text_column(self.rows, problems)
        found = turns("".join(f"{' '.join(text.split())}\n" for text in texts))
        if sum(bool(turn.label) for turn in found) >= len(texts) / 2:
            texts = [turn.said for turn in found]
        return [replace(row, text=text) for row, text in zip(self.rows, texts, strict=True)]

    def report(self, problems: Problems) -> None:
        first: dict[str, str] = {}
        for row in self.rows:
            if first.setdefault(row.id, row.where) != row.where:
                cause = f"utterance {row.id} is also on line {first[row.id].rpartition(':')[2]}"
                problems.error(row.where, cause, "keep one line for each utterance")
        for where in self.misfits:
            problems.error(where, "this line has no id", "give it one, as the other lines have")


def read_listing(file: Path, encoding: str | None) -> Listing | None:
    """Return the lines as `id words` or `words (id)`, or None if they are running text."""
    written = read_text(file, encoding).split("\n")
    if table := find_table(written, "\t,;|", _is_header):
        return _from_table(file, table)
    lines = {n: line.strip() for n, line in enumerate(written, 1) if normalise(line).strip()}
    lines = {n: line for n, line in lines.items() if not line.startswith(";;")}  # NIST's comments
    if not lines or _has_turns(list(lines.values())):
        return None
    forms = (_listing(file, lines, form) for form in (_SCLITE, _SEPARATED, _SPACED))
    return max(filter(None, forms), key=lambda found: _id_share(found.ids), default=None)


def _text_column(rows: Sequence[Utterance], problems: Problems) -> list[str]:
    separator = "\t" if all(row.text.startswith("\t") for row in rows) else "|"
    table = [[row.id, *row.text.lstrip("\t").split(separator)] for row in rows]
    widths = {len(cells) for cells in table}
    # A tab may only stand for a space, but then lines have various numbers of them.
    if len(widths) != 1 or min(widths) < 3 or not any(" " in row.text for row in rows):
        return [row.text for row in rows]
    places = text_columns(Path(rows[0].audio), table, {0}, problems) or [1]
    return [next((cells[n] for n in places if cells[n]), "") for cells in table]


def _columns(cells: list[str]) -> dict[str, list[int]]:
    return find_columns(tuple("text" if _SIDE.fullmatch(cell) else cell for cell in cells))


def _is_header(cells: list[str]) -> bool:
    return {"id", "text"} <= _columns(cells).keys()


def _from_table(file: Path, table: Table) -> Listing:
    columns, rows, misfits = _columns(table.header), [], []
    for number, cells, _ in table.rows:
        name, text = ("".join(cells[columns[field][0] :][:1]).strip() for field in ("id", "text"))
        if any(cells[len(table.header) :]):
            advice = f"put quotation marks around any text that holds a {table.separator!r}"
            raise FileError(f"{file}:{number}", "the row has more cells than the header", advice)
        if name:
            rows.append(Utterance(normalise(name), str(file), text, "", where=f"{file}:{number}"))
        elif text:
            misfits.append(f"{file}:{number}")
    return Listing(rows, True, misfits)


def _has_turns(lines: Sequence[str]) -> bool:
    """Whether most lines have a speaker's label that recurs, or a time stamp and no id."""
    found = turns("\n".join(lines))
    labels = Counter(turn.label for turn in found if turn.label)
    marked = sum(
        labels[turn.label] > 1
        or bool(turn.stamp and not _NO_WORD.search(turn.said.partition(" ")[0]))
        for turn in found
    )
    return marked >= len(lines) / 2


def _listing(file: Path, lines: dict[int, str], form: re.Pattern[str]) -> Listing | None:
    rows, misfits = [], []
    for number, line in lines.items():
        if match := form.fullmatch(line):
            name = normalise(match["id"])
            text = first_wording(match["text"]) if form is _SCLITE else match["text"]
            rows.append(Utterance(name, str(file), text, "", where=f"{file}:{number}"))
        else:
            misfits.append(f"{file}:{number}")
    ids = [row.id for row in rows]
    if len(set(ids)) <= len(lines) / 2 or (form is not _SCLITE and _are_words(rows)):
        return None
    is_like = _id_share(ids) > 1 / 2
    is_sure = is_like and (len(rows) > FEW or all(map(_NO_WORD.search, ids)))
    if form is _SCLITE:
        is_sure |= not misfits and (len(rows) > FEW or file.suffix.lower() == ".trn")
    elif form is _SPACED:
        is_sure |= all(row.text.startswith("\t") for row in rows if row.text)
    if not any(row.text.strip() for row in rows):  # a word on each line, or nothing recognised
        is_sure &= all(re.search(r"\d", name) for name in ids)
    elif not (is_sure or is_like) and (form is not _SPACED or len(set(ids)) < len(ids)):
        return None
    return Listing(rows, is_sure, misfits)


def _are_words(rows: Sequence[Utterance]) -> bool:
    """Whether many of the would-be ids are words of other lines. Numbers may be both."""
    words = [{word.strip(".,;:!?") for word in row.text.lower().split()} for row in rows]
    lines_with = Counter(word for line in words for word in line)
    firsts = [row.id.lower().strip(".,;:!?") for row in rows]
    recurring = sum(
        lines_with[first] > (first in own) and not re.fullmatch(r"\d+", first)
        for first, own in zip(firsts, words, strict=True)
    )
    return recurring > RECURRING * len(rows)


def _id_share(names: Sequence[str]) -> float:
    return sum(bool(_LIKE_AN_ID.search(name)) for name in names) / len(names)
