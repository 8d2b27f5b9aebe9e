"""Finding the files that list many recordings: manifests, Kaldi folders and `id text` lists."""

import csv
import os
import re
from collections import ChainMap, Counter
from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from math import inf
from pathlib import Path

from mixphone import formats, limits
from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.corpus.named_sets import in_named_sets, is_set_name, sets_in_paths
from mixphone.corpus.sets import read_untranscribed
from mixphone.formats import kaldi, lhotse, manifest, marks, tables
from mixphone.formats.annotations import Span
from mixphone.formats.columns import find_columns
from mixphone.formats.fields import report_no_transcript
from mixphone.formats.tables import TableRow, split_line, split_rows
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

TABLES = (".csv", ".tsv", ".jsonl", ".jsonl.gz", *tables.SUFFIXES)

_HELD_OUT = ("dev", "test")
_SPONTANEOUS = "ss-corpus"  # begins the name of a table of Common Voice's spontaneous speech
_HARMLESS = ("grammar-or-spelling", "difficult-pronounce")  # reasons to report a sentence
_REPORTED = "Common Voice clips left out, as listeners reported them"
_LEAKING = "Common Voice clips left out, as their speaker or sentence is in dev or test"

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


def find_lhotse(folder: Folder) -> Iterator[Found]:
    manifests = {}
    for file in folder.untaken(".jsonl", ".jsonl.gz", ".json", ".json.gz"):
        try:
            if lhotse.is_manifest(text := read_text(file, folder.encoding)):
                manifests[file] = lhotse.parse(text, file, folder.problems)
                folder.take(file)
        except FileError as error:
            if file.suffix.lower() != ".json":  # which may be any program's
                folder.take(file)
                error.report(folder.problems)
    sets = {file: set_named(folder.parts(file)) for file in manifests}
    recordings = {file: lhotse.recordings_in(records) for file, records in manifests.items()}
    for file, records in manifests.items():
        # Each set may number its recordings from 1, so those of the same set and folder come first.
        nearest = sorted(sets, key=lambda f: (sets[f] != sets[file], f.parent != file.parent))
        known = ChainMap(*(recordings[other] for other in nearest))
        read, stated = lhotse.utterances_in(records, known, file, folder.problems), dict(records)
        found = [Found(u, lhotse.set_of(stated[u.where])) for u in read]
        yield from in_named_sets(folder, file, found)


def find_kaldi(folder: Folder) -> Iterator[Found]:
    for scp in (file for file in folder.untaken("wav.scp") if file.name == "wav.scp"):
        folder.take(*(scp.parent / name for name in kaldi.FILES))
        # Kaldi cuts a folder into split4/1 and so on, for parallel jobs.
        if not re.fullmatch(r"split\d+(utt)?", scp.parent.parent.name):
            options = folder.problems, folder.encoding, folder.allow_commands
            found = [_found(u, "") for u in kaldi.read_folder(scp.parent, *options)]
            yield from in_named_sets(folder, scp, found)


def find_spreadsheets(folder: Folder) -> Iterator[Found]:
    loose = [file for file in folder.untaken(".txt", ".json") if not folder.recording_of(file)]
    known = (*formats.SUFFIXES, *TABLES, *AUDIO, ".json")
    if folder.lone and not folder.audio and not folder.lone.name.lower().endswith(known):
        loose += (file for file in folder.untaken("") if file == folder.lone)
    for file in [*folder.untaken(*TABLES), *loose]:
        try:
            found = _read_manifest(folder, file, problems := Problems())
        except FileError as error:
            # A table with no header may be a bare list, and a loose file may hold anything.
            if not isinstance(error, manifest.NoManifest) and file.name.lower().endswith(TABLES):
                folder.take(file)
                error.report(folder.problems)
            continue
        folder.take(file)
        checked = _without_marked_rows(folder, file, found)
        if checked or not found:  # nothing else about a model's file needs saying
            for problem in problems:
                folder.problems.add(problem)
        yield from in_named_sets(folder, file, checked)


def _read_manifest(folder: Folder, file: Path, problems: Problems) -> list[Found]:
    return found_in_rows(
        folder, file, manifest.read_rows(file, problems, folder.encoding), problems
    )


def found_in_rows(
    folder: Folder, file: Path, rows: manifest.Rows, problems: Problems
) -> list[Found]:
    """Return a table's utterances, each in the set that its cell, sheet or file's name gives."""
    read = manifest.utterances_in(rows, file, problems, folder.encoding, folder.allow_commands)
    return [
        _found(u, set_named([u.where.removeprefix(str(file.parent)), rows[u.where].get("set", "")]))
        for u in read
    ]


def _found(utterance: Utterance, set_name: str) -> Found:
    return Found(replace(utterance, speaker=utterance.known_speaker or ""), set_name)


def _without_marked_rows(folder: Folder, table: Path, rows: list[Found]) -> list[Found]:
    """`transcribe --format json` prints lines that are a manifest too, with a mark in each."""
    if not rows or folder.reading.unchecked or tables.is_workbook(table):
        return rows
    held, kept = set(marks.find(marks.UNCHECKED, read_text(table, folder.encoding))), []
    for row in rows:
        if held and marks.mark_of_text(row.utterance.text) in held:
            folder.report_unchecked(row.utterance.where, "its text", "or remove its `mark`")
        else:
            kept.append(row)
    return kept


def find_common_voice(folder: Folder) -> Iterator[Found]:
    """Yield the clips of releases of scripted or spontaneous speech."""
    files = folder.untaken(".tsv")
    for home in sorted({file.parent for file in files if _is_common_voice(file)}):
        folder.take(*(listed_in := [file for file in files if file.parent == home]))
        clips, unvalidated = list[Found](), list[Found]()
        for table in listed_in:
            try:
                if re.fullmatch(f"train|dev|test|validated|{_SPONTANEOUS}.*", table.stem):
                    clips += _read_manifest(folder, table, folder.problems)
            except FileError as error:
                error.report(folder.problems)
            if table.stem in ("other", "invalidated"):
                listed = manifest.read_manifest(table, Problems(), folder.encoding, False)
                unvalidated += (_found(utterance, "") for utterance in listed)
        reported = _reported(folder, listed_in, clips + unvalidated)
        clips = [clip for clip in clips if clip.utterance.audio not in reported]
        _unlike_held_out(folder, unvalidated, clips)  # those left untaken may serve self-training
        # train.tsv has each sentence once, which may be a small part of what was validated.
        in_sets = [clip for clip in clips if clip.set]
        placed = {clip.utterance.audio for clip in in_sets}
        more = [clip for clip in clips if clip.utterance.audio not in placed]
        for clip in in_sets + _unlike_held_out(folder, more, in_sets):
            # The locale is the whole release's, and says nothing of a borrowed word.
            yield clip._replace(utterance=replace(clip.utterance, language=None))


def _is_common_voice(table: Path) -> bool:
    scripted = table.stem in ("train", "validated") and (table.parent / "clips").is_dir()
    is_named = scripted or table.stem.startswith(_SPONTANEOUS)
    return is_named and b"client_id\t" in _first_lines(table)[0]


def _reported(folder: Folder, files: list[Path], clips: list[Found]) -> set[str]:
    """Leave out and return the audio that listeners reported, or whose sentence they did.

    It may hold personal information. A release's dev and test sets stay whole all the same.
    """
    reported, sentences = set[str](), set[str]()
    for table in files:
        if table.stem.startswith("ss-reported"):
            listed = read_untranscribed([table], Problems(), folder.encoding, allow_commands=False)
            reported |= {clip.audio for clip in listed if clip.audio}
        elif table.stem == "reported":
            lines = read_text(table, folder.encoding).splitlines()
            for report in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""):
                if report.get("reason") not in _HARMLESS:
                    sentences.add(report.get("sentence", "").strip())
    reported |= {clip.utterance.audio for clip in clips if clip.utterance.text in sentences}
    reported -= {clip.utterance.audio for clip in clips if clip.set in _HELD_OUT}
    for audio in sorted(reported):
        _leave_out(folder, audio, _REPORTED)
    return reported


def _unlike_held_out(folder: Folder, clips: list[Found], others: list[Found]) -> list[Found]:
    """Return the clips with no speaker or sentence of the others' dev and test sets."""
    held_out = [other.utterance for other in others if other.set in _HELD_OUT]
    speakers, sentences = {u.speaker for u in held_out} - {""}, {u.text for u in held_out}
    kept = []
    for clip in clips:
        if clip.utterance.speaker in speakers or clip.utterance.text in sentences:
            _leave_out(folder, clip.utterance.audio, _LEAKING)
        else:
            kept.append(clip)
    return kept


def _leave_out(folder: Folder, audio: str, heading: str) -> None:
    """List a clip under a heading, and take it, so that self-training does not get it."""
    folder.notes[heading][os.path.basename(audio)] = None
    folder.take(folder.locate(audio))


def find_lists(folder: Folder) -> Iterator[Found]:
    """Yield the utterances of lists whose ids name recordings, as LibriSpeech's and LJSpeech's."""
    files = [file for file in folder.untaken("") if _LIST_SUFFIX.fullmatch(file.suffix)]
    for file in sorted([*files, *folder.untaken(*tables.SUFFIXES)], key=folder.language_rank):
        if _OTHER_LISTS.search(file.name.lower()) or folder.recording_of(file):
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
            sample = [row.cells for row in rows[:: len(rows) // _SAMPLE + 1]]
            hits, key = _id_column(folder, file, sample)
            # Prose may begin a line with a number that happens to be a recording's name.
            if hits >= max(len(sample) / 20, min(len(sample), 2), 1):
                yield from _read_list(folder, file, name, rows, key)


def _list_rows(folder: Folder, file: Path) -> list[TableRow]:
    """Return a text file's rows, cut in the way that finds the most recordings."""
    written = map(str.strip, read_text(file, folder.encoding, limits.LINE).split("\n"))
    lines = ["" if line.startswith("#") else line for line in written]
    filled = list(filter(None, lines))
    sample = filled[:: len(filled) // _SAMPLE + 1]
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
    lines = [line.replace(b"\0", b"") for line in _first_lines(file) if line.strip(b"\0 ")]
    names = (re.findall(r"[\w./-]+", line.decode("ascii", "replace")) for line in lines)
    hits = sum(any(folder.named(name, file) for name in line) for line in names)
    return hits > 1 and hits >= len(lines) / 2


def _first_lines(file: Path) -> list[bytes]:
    if not (file.is_file() and os.access(file, os.R_OK)):
        return [b""]
    with file.open("rb") as stream:
        return stream.read(4000).splitlines() or [b""]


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
    if not (texts := columns.get("text", [])[:1] or _text_columns(folder, file, named, others)):
        return
    folder.take(file)
    sheet, in_paths = name.removeprefix(str(file.parent)), sets_in_paths(ids[start:])
    for row, entry, recording in zip(rows[start:], ids[start:], audio[start:], strict=True):
        where, cells = f"{name}:{row.number}", dict(enumerate(map(str.strip, row.cells)))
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


def _text_columns(folder: Folder, file: Path, rows: list[list[str]], others: set[int]) -> list[int]:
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
        folder.problems.warn(file, cause, advice)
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
