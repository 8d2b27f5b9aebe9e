"""The file formats, with one module for each, which reads and writes it.

A format that transcribes one recording has `read`, which turns a file into `Annotations`, or
`render`, which turns a `Transcript` into a file's content, or both. To add one, write its module
and list it here.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mixphone.formats import (
    chat,
    elan,
    exmaralda,
    flex,
    json,
    marks,
    nist,
    subtitles,
    text,
    textgrid,
    timed_tables,
    transcriber,
    word,
    word_table,
)
from mixphone.formats.annotations import Annotations, Heading, Record
from mixphone.formats.text_files import refuse_markup
from mixphone.problems import FileError, Problems
from mixphone.transcript import Transcript


class InputFormat(NamedTuple):
    name: str  # in the plural, for messages
    suffixes: tuple[str, ...]  # in lower case
    read: Callable[[Path, str | None, Problems], Annotations]  # given the file and its encoding
    has_links: bool = False  # a file names its recording, so their names may differ


class RecordFormat(NamedTuple):
    """A format whose files may each transcribe several recordings."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, str | None, Problems], list[Record]]


def _read_plain_text(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    refuse_markup(file, encoding)
    return text.read(file, encoding, problems)


# Where a recording has transcripts in several of these formats, the first is used.
TIMED_FORMATS = (
    InputFormat("ELAN files", (".eaf",), elan.read, has_links=True),
    InputFormat("TextGrids", (".textgrid",), textgrid.read),
    InputFormat("subtitles", subtitles.SUFFIXES, subtitles.read),
    InputFormat("CHAT files", (".cha",), chat.read, has_links=True),
    InputFormat("Transcriber files", (".trs",), transcriber.read, has_links=True),
    InputFormat("EXMARaLDA files", (".exb",), exmaralda.read, has_links=True),
)
PLAIN_TEXT = InputFormat("text files", text.SUFFIXES, _read_plain_text)
TABLE = InputFormat("timed tables", timed_tables.SUFFIXES, text.read)
WORD = InputFormat("Word documents", (word.SUFFIX,), text.read)
JSON = RecordFormat("mixphone's JSON", (".json", ".jsonl", ".json.gz", ".jsonl.gz"), json.read)
WORDS = RecordFormat("tables of words", word_table.SUFFIXES, word_table.read)
FLEX = RecordFormat("FLEx texts", (".flextext",), flex.read)
STM = RecordFormat("STM files", (".stm",), nist.read_stm)
CTM = RecordFormat("CTM files", (".ctm",), nist.read_ctm)
INPUT_FORMATS = {format.name: format for format in (*TIMED_FORMATS, TABLE, PLAIN_TEXT, WORD)}
# Of the files that hold only transcripts.
SUFFIXES = tuple(
    s for format in (*TIMED_FORMATS, PLAIN_TEXT, WORD, FLEX, STM, CTM) for s in format.suffixes
)

_WRITERS: dict[str, tuple[str, Callable[[Transcript, Heading], str | bytes]]] = {
    "text": (".txt", text.render),
    "json": (".json", json.render),
    "csv": (".csv", word_table.render),
    "ctm": (".ctm", nist.render_ctm),
    "rttm": (".rttm", nist.render_rttm),
    "srt": (".srt", subtitles.render_srt),
    "vtt": (".vtt", subtitles.render_vtt),
    "textgrid": (".TextGrid", textgrid.render),
    "eaf": (".eaf", elan.render),
    "chat": (".cha", chat.render),
    "docx": (word.SUFFIX, word.render),
}
FORMATS = {name: extension for name, (extension, _) in _WRITERS.items()}
BINARY = ("docx",)  # these formats can go only to a file
MARKED = (".cha", ".docx", ".eaf", ".textgrid", ".vtt")  # these hold the mark of unchecked text
RECORDED = (".txt", ".srt")  # these cannot, so the batch's record holds it for them


def render(
    transcript: Transcript,
    format: str,
    audio: Path,
    *,
    unchecked: bool = False,
    folder: Path | None = None,
) -> str:
    """Return `file_content` as text, for any format but the binary ones."""
    if format in BINARY:
        raise ValueError(f"a {format} file is not text; use `file_content`")
    return file_content(transcript, format, audio, unchecked=unchecked, folder=folder).decode()


def file_content(
    transcript: Transcript,
    format: str,
    audio: Path,
    *,
    unchecked: bool = False,
    folder: Path | None = None,
) -> bytes:
    """Return the bytes of a file, in which text is UTF-8. `audio` is named in it, but never read.

    `unchecked` marks the text as a model's, where the format can hold a mark. `folder` is where
    the file will be saved, from which an ELAN file links its recording.
    """
    if format not in FORMATS:
        raise ValueError(f"no format is called {format!r}; choose from {', '.join(FORMATS)}")
    extension, write = _WRITERS[format]

    def content(mark: str) -> bytes:
        written = write(transcript, Heading(audio, folder, mark))
        # A file's name need not be valid Unicode.
        return written.encode(errors="replace") if isinstance(written, str) else written

    if unchecked and format == "json":
        return content(marks.mark_of_text(transcript.text))
    if unchecked and format == "csv":
        return content(marks.UNCHECKED)
    if unchecked and extension.lower() in MARKED:
        # The checksum is of the file as `init` will read it, so the two cannot differ.
        file, plain = Path(audio.stem + extension), content("")
        written = word.read_text(file, plain) if format in BINARY else plain.decode()
        return content(mark_of(written, file))
    return content("")


def file_name(stem: str, format: str, unchecked: bool) -> str:
    """Return the name for a download. It stands in for the mark that text and SRT cannot hold."""
    extension = FORMATS[format]
    return stem + marks.IN_NAME * (unchecked and extension in RECORDED) + extension


def mark_of(content: str, file: Path) -> str:
    """Return the mark that a transcript would hold if a model had written it as it is now.

    Line ends, spacing, XML layout and the way numbers are written do not count. `file` gives the
    format by its extension, and is not read.
    """
    match file.suffix.lower():
        case ".eaf":
            return marks.mark_of_tiers(elan.ElanDocument(content, file).tiers)
        case ".textgrid":
            return marks.mark_of_tiers(textgrid.parse_tiers(content, file))
        case ".srt" | ".vtt":
            said: object = subtitles.essence(content)
        case ".cha":
            said = chat.essence(content)
        case ".json":
            said = json.essence(content)
        case word.SUFFIX:
            said = text.essence(word.without_marks(content))
        case _:
            said = text.essence(content)
    return marks.mark(marks.UNCHECKED, marks.checksum(said))


def holds_true_mark(file: Path, encoding: str | None) -> bool:
    """Whether a transcript is marked as a model's, and has not been edited since."""
    with suppress(FileError):  # the file's reader reports it
        held = marks.find(marks.UNCHECKED, content := text.content_of(file, encoding))
        return bool(held) and mark_of(content, file) in held
    return False


def checksum_of_content(file: Path, encoding: str | None = None) -> str | None:
    """Return the checksum by which a batch's record knows a transcript; None if it is unreadable.

    The marks in it count too, since to remove one is to say that the text has been checked.
    """
    with suppress(FileError):
        content = text.content_of(file, encoding)
        return marks.checksum([mark_of(content, file), marks.find_all(content)], 16)
    return None
