"""A table that transcribes one recording, as ELAN, Praat, Audacity and Whisper export it.

A header may name the columns. Where it does not, their cells show what they hold.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, count, islice
from pathlib import Path
from statistics import median

from mixphone.formats import tables
from mixphone.formats.annotations import Annotations, Span, Tier
from mixphone.formats.columns import find_columns
from mixphone.formats.fields import BadField, seconds
from mixphone.formats.stamps import BARE, ENCLOSED, Stamp
from mixphone.formats.tables import TITLE_ROWS, TableRow, split_rows
from mixphone.formats.text_files import normalise
from mixphone.formats.turns import UntimedTurn
from mixphone.problems import FileError, Problems

SUFFIXES = (".tsv", ".csv", *tables.SUFFIXES)

# Names for columns that mean something else, or nothing, in a manifest.
_NAMES = {
    "start": r"st ?time|time ?(stamp|code)?|from|in|tiempo|temps|zeit|время|时间|開始|开始(时间)?",
    "end": r"en ?time|to|out|終了|结束(时间)?",
    "text": r"content|utterance|speech|annotation|dialog(ue)?|label|内容|文本",
    "speaker": r"spkr|participante?|name|who|character|role|talker|informant|说话人|話者",
    "tier": r"tier( ?(name|id))?",
}
_NUMBER = r"(?:\d{1,3}(?::\d\d?){1,2}|\d{1,11})(?:[.,]\d+)?(?:[eE](?:-\d\d?|\+?0?[0-3]))?"
_EXACT, _ROUGH = re.compile(_NUMBER), re.compile(f"{_NUMBER}|{BARE}|{ENCLOSED}")
_FILE = re.compile(r".*\.(?i:eaf|trs|cha|textgrid|txt|wav)")  # exports may name their source
_NOT_TEXT = re.compile(rf"{_ROUGH.pattern}|-{_NUMBER}|{_FILE.pattern}")
_FINE = r"(\d[\d:]*+\.\d++)s?"
_TIMES = re.compile(rf"[\[(]?{_FINE}(?: ?(?:-+>|[-–,]) ?{_FINE})?[\])]?")  # as 1.5s or [1.5,3.0]
_ID = re.compile(r"[^\s\d]*\d\S*")
# A row whose cells only spaces part: any names, a start, an end and the text.
_SPACED = re.compile(
    r"\s*+([^\s\d]\S*+\s++(?:\w++\s++){0,2}(?=\d++\.\d++\s++\d++\.\d))?"
    r"(\d++[.,:][\d.,:]++|0)\s++(\d[\d.,:]*+)(?:\s++(.*))?"
)
_COLUMN_GAP = re.compile("  +")
_SAMPLE, _WIDEST = 200, 40  # the most rows and columns by which a table is judged


@dataclass(frozen=True)
class TimedTable:
    """A table's rows, and the place of each field's column."""

    file: Path
    rows: Sequence[TableRow]
    places: dict[str, int]  # of start, end or duration, speaker and tier, as far as it has them
    texts: dict[int, str]  # the name of each column that may hold speech

    @property
    def is_exact(self) -> bool:
        """Whether each row has a start and an end. If not, the table is running text."""
        return bool(self.places.keys() & {"end", "duration"})

    @property
    def has_tiers(self) -> bool:
        return "tier" in self.places or len(self.texts) > 1

    def annotations(self, problems: Problems) -> Annotations:
        """Return an exact table's rows, on tiers if some of its text may not be speech."""
        tiers: dict[tuple[str, str], list[Span]] = defaultdict(list)
        if not self.texts:
            return Annotations()
        unit, participants = self._unit(), dict[str, str]()
        for row in self.rows:
            where, speaker = f"{self.file}:{row.number}", self._cell(row, "speaker")
            if not any(texts := [_at(row, place) for place in self.texts]):
                if not any(row.cells[1:]) and not _EXACT.fullmatch(row.cells[0]):
                    advice = "if it is speech, give it a row with its times"
                    problems.skip(where, f"{row.cells[0][:60]!r} is no row of the table", advice)
                continue
            try:
                start, end = self._times(row)
            except BadField as error:
                problems.error(where, *error.args)
                continue
            speaker = participants.setdefault(normalise(speaker).casefold().rstrip("."), speaker)
            for name, text in zip(self.texts.values(), texts, strict=True):
                name = " ".join([self._cell(row, "tier"), name * (len(texts) > 1)]).strip()
                if text:
                    tiers[name, speaker].append(
                        Span(start / unit, end / unit, text, where, speaker)
                    )
        if not self.has_tiers:
            return Annotations(turns=sorted(span for spans in tiers.values() for span in spans))
        return Annotations([Tier(name, sorted(tiers[name, who]), who) for name, who in tiers])

    def turns(self) -> list[UntimedTurn]:
        """Return the table as running text, with a turn for each line of its file."""
        if self.has_tiers:
            advice = "give it a header that names one column `text`, and remove any translation"
            raise FileError(
                self.file, "it is not clear which of the table's text is speech", advice
            )
        found, speaker = [UntimedTurn("", "", None)] * self.rows[-1].number, None
        for row in self.rows:
            label, time = self._cell(row, "speaker").rstrip(":： "), self._cell(row, "start")
            said = _at(row, min(self.texts))
            if len(row.cells) == 1:  # a paragraph between the rows
                label, time, said = "", "", row.line
            speaker = label or speaker
            start, end = Stamp.of(time)[1:] if re.search(BARE, time) else (None, None)
            found[row.number - 1] = UntimedTurn(said, said, speaker, start, end, label, time)
        return found

    def _cell(self, row: TableRow, field: str) -> str:
        return _at(row, self.places[field]) if field in self.places else ""

    def _times(self, row: TableRow) -> tuple[float, float]:
        start, end = self._cell(row, "start"), self._cell(row, "end") or self._cell(row, "duration")
        if not (start and end):
            raise BadField("the row has text, but lacks a time", "fill in its start and its end")
        return seconds(start), seconds(end) + (0 if "end" in self.places else seconds(start))

    def _unit(self) -> int:
        """Return 1000 for milliseconds, which are whole numbers too far apart to be seconds."""
        ending = "end" if "end" in self.places else "duration"
        times = [(row, self._cell(row, "start"), self._cell(row, ending)) for row in self.rows]
        timed = [row for row, *pair in times if all(map(_EXACT.fullmatch, pair))]
        length = median([end - start for start, end in map(self._times, timed)] or [0])
        if length < 100 or any(":" in start for _, start, _ in times):
            return 1
        letters = median(max(len(_at(row, place)) for place in self.texts) for row in timed)
        if length > max(15_000, 500 * letters):
            advice = "write times in seconds, such as 62.5"
            raise FileError(self.file, "its times are neither seconds nor milliseconds", advice)
        return 1000


def in_text(lines: list[str], file: Path) -> TimedTable | None:
    """Return the table that a file's lines are, if they are one."""
    # Audacity puts a label's frequencies on a line that begins with a backslash.
    lines = ["" if line.startswith("\\\t") else line for line in lines]
    for separator in "\t;|,":
        sample = list(islice(split_rows(lines[: 2 * _SAMPLE], separator, _is_one_row), _SAMPLE))
        if (sample[1:] or separator == "\t") and in_rows(sample, file):
            return in_rows(list(split_rows(lines, separator, _is_one_row)), file, separator)
    gaps = [len(_COLUMN_GAP.findall(line.strip())) for line in lines if line.strip()]
    if min(gaps, default=0) > 1:  # spaces line the columns up
        tabbed = [_COLUMN_GAP.sub("\t", line.strip(), min(gaps)) for line in lines]
        if (table := in_rows(list(split_rows(tabbed, "\t", _is_one_row)), file)) and table.is_exact:
            return table
    filled = {n: _SPACED.fullmatch(line) for n, line in enumerate(lines, 1) if line.strip()}
    cells = {n: [cell.strip() for cell in match.groups("")] for n, match in filled.items() if match}
    is_unnamed = not any(row[0] for row in cells.values())
    rows = [TableRow(n, row[is_unnamed:]) for n, row in cells.items()]
    is_table = all(match or lines[n - 1].startswith("#") for n, match in filled.items())
    return in_rows(rows, file) if is_table and rows[1:] else None


def sheet_text(file: Path) -> str:
    """Return a workbook's timed table with tabs between its cells, or "" if it has none."""
    sheets = [rows for rows in tables.read_sheets(file).values() if in_rows(rows, file)]
    if sheets[1:]:
        raise FileError(file, "several of its sheets have times", "hide all but that of the speech")
    cells = {row.number: [" ".join(cell.split()) for cell in row.cells] for row in chain(*sheets)}
    return "".join("\t".join(cells.get(n + 1, ())) + "\n" for n in range(max(cells, default=0)))


def in_rows(rows: Sequence[TableRow], file: Path, separator: str = "\t") -> TimedTable | None:
    """Return the table that these rows are, below any title; None if they are no such table."""
    rows = _with_plain_times(rows) if separator == "\t" else rows
    first, has_header = _first_row(rows)
    header = rows[first - 1].cells if has_header else []
    rows = [row for row in rows[first:] if row.cells != header]
    places, is_tabbed = _named(header), separator == "\t"
    # A line of prose may hold numbers and commas too.
    if not rows or not (places or len(rows) >= (first / 2 if is_tabbed else first + 2)):
        return None
    widths = [len(row.cells) for row in rows if row.cells[1:]] or [1]
    width = len(header) or (max(widths) if is_tabbed else min(widths))
    columns = [[_at(row, n) for row in rows] for n in range(min(width, _WIDEST))]
    if "audio" in places and len(set(columns[places.pop("audio")])) > 1:
        return None  # it lists several recordings
    places = _with_times(places, columns)
    is_dialogue = {"speaker", "text"} <= places.keys() and len(widths) > len(rows) / 2
    if not ("start" in places or is_dialogue):
        return None
    table = TimedTable(file, rows, places, texts := _text_columns(places, columns, header))
    if not texts:  # as when a recording has been segmented, but not yet transcribed
        return table if table.is_exact and is_tabbed else None
    if not (header or table.is_exact or file.suffix.lower() in SUFFIXES):
        # Stamps such as 1:08 are told as in any running text, with the labels that follow them.
        return table if is_tabbed and ":" not in columns[places["start"]][0] else None
    if is_tabbed:
        return table
    return replace(table, rows=[_narrowed(row, width, max(texts), separator, file) for row in rows])


def _at(row: TableRow, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _is_one_row(lines: list[str], cells: list[str]) -> bool:
    """A quoted cell may span lines, but a stray quotation mark must not swallow other rows."""
    return not any(re.search(rf"\d[\t;|,]{_NUMBER}", cell) for cell in cells)


def _with_plain_times(rows: Sequence[TableRow]) -> Sequence[TableRow]:
    """Drop the unit of `1.5s`, and give a range such as `1.5 - 3.0` two cells."""
    times = [list(map(_TIMES.fullmatch, row.cells)) for row in rows]
    ranges = Counter(n for row in times for n, time in enumerate(row) if time and time[2])
    split = {n for n in ranges if ranges[n] >= max(len(rows) / 2, 2)}

    def plain(n: int, cell: str, time: re.Match[str] | None) -> Sequence[str]:
        if n in split:
            return time.groups("") if time else [cell, ""]
        return [time[1] if time and cell == f"{time[1]}s" else cell]

    return [
        row._replace(cells=[*chain(*map(plain, count(), row.cells, found))])
        for row, found in zip(rows, times, strict=True)
    ]


def _first_row(rows: Sequence[TableRow]) -> tuple[int, bool]:
    """Return the index of the first row of data, and whether a header stands above it."""
    for n, row in enumerate(rows[:TITLE_ROWS]):
        times = list(filter(_EXACT.fullmatch, row.cells))
        if times[1:] or (times and row.cells[1:] and not times[0].isdecimal()):
            # A header in a language that we do not know still names its tiers.
            return n, n > 0 and sum(map(bool, rows[n - 1].cells)) >= max(len(row.cells) - 1, 3)
        if len(_named(row.cells).keys() - {"audio"}) > 1:
            return n + 1, True
    return len(rows), False


def _named(header: Sequence[str]) -> dict[str, int]:
    """Return the place of each field that a header names."""
    names = [re.sub(r" - .*| ?[(\[].*", "", cell) for cell in header[:_WIDEST]]  # without units
    places = {}
    for field, pattern in _NAMES.items():
        if found := [n for n, name in enumerate(names) if re.fullmatch(pattern, name, re.I)]:
            places[field] = found[0]
    known = {f.removesuffix("_ms"): found[0] for f, found in find_columns(tuple(names)).items()}
    return places | {f: known[f] for f in (*_NAMES, "duration", "audio") if f in known}


def _is_mostly(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    return sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _with_times(places: dict[str, int], columns: Sequence[Sequence[str]]) -> dict[str, int]:
    """Return the places, with those of the start and the end only if their cells are times."""
    numeric = [n for n, cells in enumerate(columns) if _is_mostly(_EXACT, cells)]
    named = {f: places[f] for f in ("start", "end", "duration") if places.get(f) in numeric}
    others = {f: n for f, n in places.items() if f not in ("start", "end", "duration")}
    if "start" in named and len(named) > 1:
        return others | named

    def length(pair: tuple[int, int]) -> float:
        both = zip(*(columns[n][:_SAMPLE] for n in pair), strict=True)
        timed = (times for times in both if all(map(_EXACT.fullmatch, times)))
        lengths = [seconds(end) - seconds(start) for start, end in timed] or [0]
        return median(lengths) if sum(x >= 0 for x in lengths) > 0.8 * len(lengths) else 0

    # Of row numbers, durations and the same times in other units, a start and an end are nearest.
    numeric = [n for n in numeric if n not in others.values() and not _counts_rows(columns[n])]
    if pairs := [pair for pair in combinations(numeric, 2) if length(pair) > 0.002]:
        return others | dict(zip(("start", "end"), min(pairs, key=length), strict=True))
    starts = [n for n in numeric if not "".join(columns[n]).isdecimal()]
    if "start" in places and _is_mostly(_ROUGH, columns[places["start"]]):
        starts = [places["start"]]
    return others | {"start": starts[0]} if starts else others


def _counts_rows(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and list(cells[:9]) == [str(n + 1) for n in range(len(cells[:9]))]


def _numbers_speakers(cells: Sequence[str]) -> bool:
    return 1 < len(set(cells)) <= len(cells) / 2 and all(map(str.isdecimal, cells))


def _text_columns(
    places: dict[str, int], columns: Sequence[Sequence[str]], header: Sequence[str]
) -> dict[int, str]:
    """Return the columns that may be speech, by name. Those of tiers and speakers join `places`."""
    text = places.pop("text", None)
    if text is not None and not _is_mostly(_FILE, columns[text] if text < len(columns) else []):
        return {text: ""}
    if len(columns) == 3 and places == {"start": 0, "end": 1} and not header:
        return {2: ""}  # Audacity's labels, which may be numbers
    start = places.get("start", 0)
    distinct = {
        n: values
        for n, cells in enumerate(columns)
        if n not in places.values() and (values := set(cells) - {""})
        if not _is_mostly(_NOT_TEXT, cells) or (n < start and _numbers_speakers(cells))
    }
    ids = {n for n in distinct if n < start and _is_mostly(_ID, columns[n])}
    ranks = {n: (n not in ids, len(v), n > start, len("".join(v))) for n, v in distinct.items()}
    texts, labels, likeliest = {}, [], max(ranks, key=ranks.__getitem__, default=-1)
    for n, values in distinct.items():
        filled = sum(map(bool, columns[n]))
        is_few = filled < 6 and n < likeliest and not (header and n > start)
        repeats = len(values) <= filled / 2 and filled > len(columns[n]) / 2
        if (repeats and n < start) or (n != likeliest and (repeats or is_few)):
            labels.append(n)
        elif n == likeliest or n not in ids:
            texts[n] = header[n] if header and header[n] else f"column {n + 1}"
    if labels[1:] and labels[1] > start and len(set(columns[start])) == len(columns[start]):
        labels = [max(labels, key=lambda n: len(distinct[n]))]  # no row translates another
    # ELAN puts the tier first, and then its participant.
    fields = ["tier", "speaker"] if places.keys() & {"end", "duration"} else ["speaker"]
    places.update(zip([f for f in fields if f not in places], labels, strict=False))
    return texts


def _narrowed(row: TableRow, width: int, text: int, separator: str, file: Path) -> TableRow:
    """Return a row with its text whole, though that holds the separator and has no quotes."""
    if not any(row.cells[width:]):
        return row
    if text < width - 1:
        advice = "put double quotes round a cell that holds the separator"
        cause = f"the row has {len(row.cells)} cells under {width} columns"
        raise FileError(f"{file}:{row.number}", cause, advice)
    return row._replace(cells=[*row.cells[:text], row.line.split(separator, text)[-1].strip()])
