"""Finding lists of `id text` lines, whose ids are the names of recordings."""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from math import inf
from pathlib import Path

from mixphone import limits
from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.corpus.listings import first_lines
from mixphone.corpus.named_sets import is_set_name, sets_in_paths
from mixphone.formats import tables
from mixphone.formats.annotations import Span
from mixphone.formats.columns import find_columns
from mixphone.formats.fields import report_no_transcript
from mixphone.formats.tables import TableRow, split_line, split_rows
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems

_LIST_SUFFIX = re.compile(r"(\.(te?xt|[tcp]sv|tab|li?st|data?|trn|trans(cript(ions?)?)?))?", re.I)
_LINE_FORMS = [
    re.compile(r'\(\s*+(?P<id>\S++)\s++"(?P<text>.*)"\s*+\)'),  # Festival
    re.compile(r"(?:<s>)?(?P<text>.*?)(?:</s>\s*+)?\((?P<id>[^\s()]++)\)"),  # Sphinx and sclite
    re.compile(rf"(?P<id>.+?(?:{'|'.join(map(re.escape, AUDIO))})):?\s++(?P<text>.*)", re.I),
    re.compile(r"(?P<id>\S+?):?(?:\s++(?P<text>.*))?"),
]
_SAMPLE, _COLUMNS = 100, 12  # the most rows and columns by which a list is judged
# The names of lists that have the same ids but hold no transcripts.
_OTHER_LISTS = re.compile(
    r"utt2(?!te?xt)|spk2|reco2|segments$|transla|tradu|gloss|übersetz|перевод"
    r"|^(results|known-speech)\.tsv$"  # which `evaluate` writes
)
# The headings of what `search` prints. Its lines name recordings, and hold a model's guesses.
_HITS = re.compile(r"word\W+recording\W+start\W+end\W+score|likely hits?\W+and \d+ less likely")


def find_lists(folder: Folder) -> Iterator[Found]:
    """Yield the utterances of lists whose ids name recordings, as LibriSpeech's and LJSpeech's."""
    files = [file for file in folder.untaken("") if _LIST_SUFFIX.fullmatch(file.suffix)]
    for file in sorted([*files, *folder.untaken(*tables.SUFFIXES)], key=folder.language_rank):
        has_own = folder.recordings_named_as(file) if folder.audio else folder.recording_of(file)
        if has_own or _OTHER_LISTS.search(file.name.lower()):
            continue
        try:
            if tables.is_workbook(file):
                sheets = tables.read_sheets(file)
            else:
                sheets = {str(file): _list_rows(folder, file)}
        except FileError as error:
            if _names_recordings(folder, file):
                folder.take(file)
                error.report(folder.problems)
            continue
        for name, rows in sheets.items():
            if any(_HITS.search(" ".join(row.cells)) for row in rows[:_SAMPLE]):
                folder.take(file)
                folder.problems.skip(name, "it lists a search's hits", "move it out of the folder")
                continue
            sample = _sample(folder, [row.cells for row in rows])
            hits, key = _id_column(folder, file, sample)
            # Prose may begin a line with a number that happens to be a recording's name.
            if hits >= max(len(sample) / 20, min(len(sample), 2), 1):
                yield from _read_list(folder, file, name, rows, key)


def _sample(folder: Folder, rows: list[list[str]]) -> list[list[str]]:
    """Return the rows by which to judge a list. If one recording is given, that is the one row
    which has its name, provided that the name is no word and no mere number."""
    if not folder.audio:
        return rows[:: len(rows) // _SAMPLE + 1]
    name = folder.audio.stem
    own = [cells for cells in rows if re.search(rf"\b{re.escape(name)}\b", " ".join(cells))]
    return own if len(own) == 1 and re.search(r"\D\d|\d\D|_|\d{3}", name) else []


def _list_rows(folder: Folder, file: Path) -> list[TableRow]:
    """Return a text file's rows, cut in the way that finds the most recordings."""
    written = map(str.strip, read_text(file, folder.encoding, limits.LINE).split("\n"))
    lines = ["" if line.startswith("#") else line for line in written]
    sample = [line for (line,) in _sample(folder, [[line] for line in lines if line])]
    forms: list[str | re.Pattern[str]] = [*"\t|;,", *_LINE_FORMS]
    hits = {f: _id_column(folder, file, [_cut(line, f) for line in sample])[0] for f in forms}
    form = next(form for form in forms if hits[form] >= 0.9 * max(hits.values()))
    if not hits[form]:
        return []
    if isinstance(form, re.Pattern):
        return [TableRow(n, _cut(line, form)) for n, line in enumerate(lines, 1) if line]

    def is_one_row(spanned: list[str], _: list[str]) -> bool:
        return not any(folder.named(c, file) for line in spanned[1:] for c in _cut(line, form))

    rows = [row._replace(cells=_cut(row.line, form)) for row in split_rows(lines, form, is_one_row)]
    widths = [len(row.cells) for row in rows[:_SAMPLE] if _is_list_header(row.cells)][:1]
    is_pairs = 2 in (widths or [len(r.cells) for r in rows if folder.named(r.cells[0], file)])
    for _, cells, line in rows:
        if form in ",;" and cells[2:] and is_pairs:  # the text has separators, unquoted
            cells[:] = line.split(form, 1)
        elif not cells[1:]:  # a space where the other lines have a tab
            cells[:] = _cut(line, _LINE_FORMS[-1])
    return rows


def _cut(line: str, form: str | re.Pattern[str]) -> list[str]:
    """Return a line's cells, given a separator or one of `_LINE_FORMS`."""
    if form == "|" and not line.startswith('"'):  # quotation marks are part of the text
        return [cell.strip() for cell in line.split("|")]
    if isinstance(form, str):
        return split_line(line, form)
    match = form.fullmatch(line)
    return [match["id"], *filter(None, [match["text"]])] if match else [line]


def _is_list_header(cells: list[str]) -> bool:
    columns = find_columns(tuple(cells))
    return len(cells) > 1 and ("text" in columns or len(columns) > 1)


def _id_column(folder: Folder, file: Path, rows: list[list[str]]) -> tuple[int, int]:
    """Return how many recordings the likeliest column of ids names, and that column's index."""
    hits = Counter(
        index
        for cells in rows
        for index, cell in enumerate(cells[:_COLUMNS] if cells[1:] else [])
        if folder.named(cell, file)
    )
    return next(((count, index) for index, count in hits.most_common(1)), (0, 0))


def _names_recordings(folder: Folder, file: Path) -> bool:
    """Whether a file that cannot be decoded was meant to list transcripts."""
    lines = [line.replace(b"\0", b"") for line in first_lines(file) if line.strip(b"\0 ")]
    names = (re.findall(r"[\w./-]+", line.decode("ascii", "replace")) for line in lines)
    hits = sum(any(folder.named(name, file) for name in line) for line in names)
    return hits > 1 and hits >= len(lines) / 2


def _read_list(
    folder: Folder, file: Path, name: str, rows: list[TableRow], key: int
) -> Iterator[Found]:
    """Yield the utterances of the list that messages call `name`, whose ids are in column `key`."""
    ids = ["".join(row.cells[key : key + 1]) for row in rows]
    audio = [folder.named(entry, file) for entry in ids]
    above = range(next(index for index, recording in enumerate(audio) if recording))
    start = next((n + 1 for n in above if _is_list_header(rows[n].cells)), 0)
    columns = find_columns(tuple(rows[start - 1].cells)) if start else {}
    if unfit := _why_unfit(folder, ids[start:], audio[start:]):
        folder.take(file)
        folder.problems.skip(file, *unfit)
        return
    named = [row.cells for row, recording in zip(rows, audio, strict=True) if recording]
    for index, column in enumerate(zip(*named, strict=False)):
        if index != key and not start and all(map(is_set_name, column)):
            columns = {"set": [index]}
    others = {key, *(places[0] for places in columns.values())}
    texts = columns.get("text", [])[:1] or text_columns(file, named, others, folder.problems)
    if not texts:
        return
    folder.take(file)
    sheet, in_paths = name.removeprefix(str(file.parent)), sets_in_paths(ids[start:])
    for row, entry, recording in zip(rows[start:], ids[start:], audio[start:], strict=True):
        where, cells = f"{name}:{row.number}", dict(enumerate(map(str.strip, row.cells)))
        if not recording and folder.audio:
            continue
        if not recording:
            advice = "begin each line with the name of one recording, with its folder if need be"
            folder.problems.skip(where, f"{entry[:60]!r} names no recording, or several", advice)
        elif folder.is_taken(recording):
            folder.report_second(where, recording)
        elif not (text := next(filter(None, map(cells.get, texts)), "")):
            report_no_transcript(entry, where, folder.problems)
        else:
            speaker, cell = (cells.get(columns.get(f, [-1])[0], "") for f in ("speaker", "set"))
            for found in folder.utterances(file, recording, [Span(0.0, inf, text, where, speaker)]):
                yield found._replace(set=set_named([in_paths[entry], found.set, sheet, cell]))


def _why_unfit(folder: Folder, ids: list[str], audio: list[Path | None]) -> tuple[str, str] | None:
    """Return a cause and advice if reading a list would give recordings the wrong text."""
    named = list(filter(None, audio))
    if all(map(folder.is_taken, named)):
        advice = "to use this list instead, move the other transcripts out of the folder"
        return "its recordings already have transcripts", advice
    if len(set(named)) < len(named) / 1.5:
        advice = "for parts of recordings, begin it with a row that names: audio, start, end, text"
        return "it has several lines for each recording", advice
    if any(name == "0" and not file for name, file in zip(ids[:2], audio, strict=False)):
        advice = "if it holds transcripts, begin each line with the name of its recording"
        return "it counts its rows from 0, but no recording is named 0", advice
    return None


def text_columns(
    file: Path, rows: list[list[str]], others: set[int], problems: Problems
) -> list[int]:
    """Return the columns that hold the text, best first. The `others` hold something else."""
    columns = {
        index: cells
        for index in range(min(max(map(len, rows)), _COLUMNS))
        if index not in others and (cells := [r[index] for r in rows if r[index:] and r[index]])
    }
    wordy = [index for index, cells in columns.items() if _is_text(cells)]
    if not wordy and re.search("te?xt|trans|prompt", file.stem.lower()):  # such as spoken digits
        wordy = list(columns)[-1:]
    if not wordy:
        return []
    spaced = [index for index in wordy if any(" " in cell for cell in columns[index])]
    first, *rest = spaced or [max(wordy, key=lambda index: len("".join(columns[index])))]
    # LJSpeech repeats the text, with its numbers and abbreviations written out.
    chosen = [*(index for index in rest if _alike(rows, first, index)), first]
    if len(columns) > 1:
        cause = f"no header names a text column, so column {chosen[0] + 1} is taken for the text"
        advice = "to choose columns, add a first line that names them: audio, text, speaker"
        problems.warn(file, cause, advice)
    return chosen


def _is_text(cells: list[str]) -> bool:
    """Whether a column holds more than numbers, paths, codes or a few labels such as speakers."""
    words = [
        c for c in cells if re.search(r"[^\W\d_]", c) and not re.fullmatch(r"[!-~]*[\d/_]\S*", c)
    ]
    labels = len(set(cells)) <= min(len(cells) / 3, 8) and not any(" " in cell for cell in cells)
    return len(words) > len(cells) / 2 and not labels


def _alike(rows: list[list[str]], first: int, other: int) -> bool:
    """Whether two columns say much the same in most rows."""
    pairs = [(r[first][:200], r[other][:200]) for r in rows[:_SAMPLE] if r[other:] and r[other]]
    alike = sum(SequenceMatcher(None, a.lower(), b.lower(), False).ratio() > 0.7 for a, b in pairs)
    return alike > len(pairs) / 2
