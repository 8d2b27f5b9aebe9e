"""The rows of a manifest in CSV, TSV, JSON Lines or a workbook, as text by field."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from mixphone import limits
from mixphone.formats import workbook
from mixphone.formats.text_files import check_lines, read_text
from mixphone.problems import FileError, Problems

# MERGED from columns
# The names that people give to a manifest's columns.

# Without case, accents, spaces or punctuation. Of several in a manifest, the earliest here serves.
_NAMES = {
    "id": "uttid utteranceid utt id segmentid key uid",
    "audio": "audio audiofilepath audiopath audiofile audiofilename wav wavpath wavfile "
    "wavfilename path filepath file filename recording clip archivo arquivo fichier datei "
    "berkas grabacion gravacao enregistrement aufnahme rekaman фаил аудио",
    "text": "text transcript transcription sentence words wrd txt normalizedtext texto texte teks "
    "transcripcion transcricao transkription transkripsi текст транскрипция",
    "text_file": "textfile",
    "text_part": "textpart",
    "speaker": "speaker speakerid spk spkid clientid speakername hablante falante locutor "
    "locuteur sprecher penutur диктор говорящии",
    "language": "language lang locale languagecode langid",
    "start": "start starttime begin begintime offset onset tmin inicio debut anfang mulai начало",
    "end": "end endtime stop stoptime tmax fin fim ende selesai конец",
    "duration": "duration dur duracion duracao duree dauer durasi длительность",
    "set": "split set subset partition",  # which only `init` heeds
}
_TIMES = ("start", "end", "duration")


@lru_cache(maxsize=64)
def find_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """The positions of each field's columns, best first. Milliseconds give `start_ms` and so on."""
    keys = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", cell).lower()) for cell in header]
    patterns = {field: names.split() for field, names in _NAMES.items()}
    for field in _TIMES:
        patterns[f"{field}_ms"] = [f"{name}(ms|msec|milliseconds)" for name in patterns[field]]
        patterns[field] = [f"{name}(s|secs?|seconds)?" for name in patterns[field]]
    # Beside a start, "offset" is the end of a sound and not the place in a file.
    if "offset" in keys and {"onset", "start"} & set(keys):
        keys[keys.index("offset")] = "stop"
    columns = {
        field: [i for name in names for i, key in enumerate(keys) if re.fullmatch(name, key)]
        for field, names in patterns.items()
    }
    return {field: found for field, found in columns.items() if found}


# MERGED from rows

Row = tuple[str, dict[str, str]]  # "file:line", and the cell of each field that has a column

NO_HEADER = "no header names both an audio and a text column"
_NO_HEADER = {True: NO_HEADER, False: "no header names an audio column"}
_TITLE_LINES = 30
_AUDIO_NAME = re.compile(r"\.(wav|flac|mp3|ogg|opus|sph|aiff?)\b", re.IGNORECASE)
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def read_rows(
    path: Path, problems: Problems, encoding: str | None, transcribed: bool = True
) -> Iterator[Row]:
    """The content decides the format, since extensions are often wrong."""
    if workbook.is_workbook(path):
        return _workbook_rows(path, problems, transcribed)
    text = read_text(path, encoding)
    if re.match(r"\s*\[\s*\{", text):
        raise FileError(
            path,
            "a JSON array, not JSON Lines",
            "write one object a line, as `jq -c '.[]' FILE` does",
        )
    check_lines(path, text, limits.LINE)
    if re.match(r"(\s*+(#|//).*\n)*+\s*+\{", text):
        return _json_rows(path, text.split("\n"), problems)
    return _table_rows(path, text.split("\n"), problems, transcribed)


def _by_field(header: Sequence[str], cells: Sequence[str]) -> dict[str, str]:
    columns = find_columns(tuple(header))
    return {field: cells[best] for field, (best, *_) in columns.items()}


def _warn_of_rivals(path: Path | str, header: Sequence[str], problems: Problems) -> None:
    for field, (best, *others) in find_columns(tuple(header)).items():
        for other in others:
            problems.warn(
                path,
                f"the {field} is taken from column {best + 1} ({header[best]}), "
                f"not column {other + 1} ({header[other]})",
                "if that is the wrong column, rename or remove it",
            )


def _json_rows(path: Path, lines: list[str], problems: Problems) -> Iterator[Row]:
    advice = 'write one object a line, such as {"audio": "a.wav", "text": "hello"}'
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith(("#", "//")):
            continue
        where = f"{path}:{number}"
        try:
            # Numbers stay as written, so the id 1.10 is not 1.1.
            record = json.loads(line.removesuffix(","), parse_int=str, parse_float=str)
        except json.JSONDecodeError as error:
            problems.error(where, f"not JSON at column {error.colno} ({error.msg})", advice)
            continue
        except RecursionError:
            problems.error(where, "its brackets are nested too deeply", advice)
            continue
        header = tuple(record) if isinstance(record, dict) else ()
        if not {"audio", "text"} & find_columns(header).keys():
            problems.error(where, "neither audio nor text is given", advice)
            continue
        _warn_of_rivals(path, header, problems)
        row = _by_field(header, [_json_cell(value) for value in record.values()])
        if odd := [field for field, cell in row.items() if _NOT_TEXT.search(cell)]:
            problems.error(where, f"the {odd[0]} is not plain text", advice)
        else:
            yield where, row


def _json_cell(value: object) -> str:
    """Lists and objects come out as a zero byte, which no field accepts."""
    if isinstance(value, dict) and "path" in value:  # audio as Hugging Face exports it
        value = value["path"]
    if isinstance(value, dict | list):
        return "\0"
    text = value.strip() if isinstance(value, str) else json.dumps(value)
    return "" if not isinstance(value, str) and text in ("null", "NaN") else text


def _workbook_rows(path: Path, problems: Problems, transcribed: bool) -> Iterator[Row]:
    sheets = workbook.read_sheets(path)
    is_header, lack = partial(_is_header, transcribed=transcribed), _NO_HEADER[transcribed]
    starts = {
        name: next((n for n, cells in enumerate(sheet[:_TITLE_LINES], 1) if is_header(cells)), 0)
        for name, sheet in sheets.items()
    }
    advice = "if the sheet holds transcripts, begin it with a row that names them: audio, text"
    if not any(starts.values()):
        raise FileError(path, lack, advice)
    for name, sheet in sheets.items():
        if not (start := starts[name]):
            problems.warn(name, f"this sheet is not read, as {lack}", advice)
            continue
        _warn_of_rivals(name, header := sheet[start - 1], problems)
        for number, cells in enumerate(sheet[start:], start + 1):
            where, row = f"{name}:{number}", _by_field(header, cells)
            merged = {field for field, cell in row.items() if isinstance(cell, workbook.Continued)}
            # Merged cells may also reach over a spare row, or one that holds only a gloss.
            is_empty = not any(map(row.get, row.keys() - merged) if merged else cells)
            if is_empty or row["audio"] == _by_field(header, header)["audio"]:  # a header again
                continue
            if row.get("text") and {"audio", "text"} <= merged:
                cause = "its audio and text are merged with the row above, but other cells are not"
                problems.error(where, cause, "give each row its own words, or merge the whole rows")
            else:
                yield where, row


def _is_header(cells: list[str], transcribed: bool) -> bool:
    columns = find_columns(tuple(cells))
    return "audio" in columns and (not transcribed or "text" in columns or "text_file" in columns)


def _table_rows(
    path: Path, lines: list[str], problems: Problems, transcribed: bool
) -> Iterator[Row]:
    index, delimiter, header = _find_header(path, lines, transcribed)
    _warn_of_rivals(path, header, problems)
    while index < len(lines):
        where = f"{path}:{index + 1}"
        cells, index = record_at(lines, index, delimiter)
        comment = len(cells) < len(header) and "".join(cells).startswith("#")
        if not any(cells) or cells == header or comment:
            continue
        if any(cells[len(header) :]):
            advice = "put double quotes round a cell that holds the separator"
            problems.error(where, f"{len(cells)} cells under {len(header)} columns", advice)
        else:
            yield where, _by_field(header, cells + [""] * len(header))


def _find_header(path: Path, lines: list[str], transcribed: bool) -> tuple[int, str, list[str]]:
    """The index of the line after the header, the separator, and the names of the columns."""
    for index in range(min(len(lines), _TITLE_LINES)):
        for delimiter in "\t,;|":
            header, after = record_at(lines, index, delimiter)
            if _is_header(header, transcribed):
                return after, delimiter, header
    number, first = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    raise FileError(
        f"{path}:{number}",
        f"{_NO_HEADER[transcribed]}; the file begins {first[:80]!r}",
        "begin the manifest with a line such as audio,text; for Kaldi files, give their folder",
    )


def record_at(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the record that starts at a line, and the index of the line after it."""
    rest = (lines[i] + "\n" for i in range(index, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
        after = index + reader.line_num
        # A quoted cell may span lines, but a stray quotation mark must not swallow other rows.
        if sum(bool(_AUDIO_NAME.search(line)) for line in lines[index:after]) <= 1:
            return [cell.replace("\n", " ").strip() for cell in cells], after
    except csv.Error:
        pass
    # Written without quoting, as Common Voice is, or with spaces after the closing quotes.
    pairs = re.findall(rf' *+(?:"((?:[^"]|"")*+)" *+|(.*?))[{delimiter}]', lines[index] + delimiter)
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in pairs], index + 1
