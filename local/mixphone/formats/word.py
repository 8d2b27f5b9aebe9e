"""Word's documents: their text as lines, and a transcript as a table of times and speakers."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unicodedata import bidirectional

from mixphone import limits
from mixphone.formats import marks
from mixphone.formats.annotations import Heading, notes
from mixphone.formats.tables import check_unpacked_size
from mixphone.problems import FileError
from mixphone.transcript import Transcript

if TYPE_CHECKING:
    from docx.document import Document
    from docx.text.paragraph import Paragraph

SUFFIX = ".docx"

_NOTE = "Transcript Note"  # the style of what a written document says besides its speech
_NOT_SPEECH = ("title", "subtitle", _NOTE.lower())  # styles, whose stored names are English
# Runs of text as they stand once every change is accepted, without text boxes and ruby.
_RUNS = (
    ".//w:r[not(ancestor::w:del | ancestor::w:moveFrom | ancestor::w:txbxContent | ancestor::w:rt"
    " | w:rPr/w:vanish[not(@w:val = '0' or @w:val = 'false')])]"
)
_UNCHECKED = (
    "A model wrote this text, and no one has checked it. "
    "Correct it, or delete this paragraph to accept it as it is. "
)
_WIDTHS = {"Start": 2.3, "End": 2.3, "Speaker": 2.8, "Text": 10.2}  # cm
_NOT_XML = re.compile("[\0-\x08\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_text(file: Path, content: bytes | None = None) -> str:
    """Return a line for each paragraph, and for each row of a table, with tabs between its cells.

    Titles and notes become blank lines, but for a mark of unchecked text. Comments, footnotes and
    headers are not read. If `content` is given, `file` only names it.
    """
    import docx

    try:
        if content is None:
            _check_size(file)
        document = docx.Document(io.BytesIO(content) if content else str(file))
        if document.element.getroottree().docinfo.doctype:
            raise ValueError("it has a DOCTYPE, and XML entities are never expanded")
        skipped = {s.style_id for s in document.styles if (s.name or "").lower() in _NOT_SPEECH}
        return "".join(_blocks(document.element.body, skipped))
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib, lxml and python-docx each have their own
        cause = f"not a Word document, or one that is damaged or has a password ({error})"
        raise FileError(file, cause, "open it, and save it as an ordinary .docx") from None


def without_marks(text: str) -> str:
    """Return a document's text with a blank line for each paragraph that holds a mark."""
    return "\n".join("" if marks.find_all(line) else line for line in text.split("\n"))


def _check_size(file: Path) -> None:
    check_unpacked_size(file, remedy := "save it as plain text")
    with zipfile.ZipFile(file) as archive:
        size = sum(
            m.file_size for m in archive.infolist() if m.filename.endswith((".xml", ".rels"))
        )
    if size > limits.DOCUMENT:
        raise FileError(file, f"it has {size >> 20} MB of XML, which is too much", remedy)


def _blocks(parent: Any, skipped: set[str]) -> Iterator[str]:
    """Yield the text of the paragraphs and rows in an element, each with its line end."""
    for child in parent.iterchildren("{*}*"):
        match child.tag.rpartition("}")[2]:
            case "p":
                text = "".join(run.text for run in child.xpath(_RUNS))
                is_joined = child.xpath("w:pPr/w:rPr[w:del | w:moveFrom]")  # to the next one
                if child.style in skipped:
                    text = " ".join(marks.find_all(text))
                yield text + "\n" * (not is_joined)
            case "tr":
                cells = ["".join(_blocks(cell, skipped)) for cell in child.iterfind("{*}tc")]
                row = "\t".join(" ".join(cell.split()) for cell in cells) + "\n"
                yield cells[0] if len(cells) == 1 else row
            case _:  # such as a table or a content control
                yield from _blocks(child, skipped)


def render(transcript: Transcript, heading: Heading) -> bytes:
    """Speech with no words gets a row too, for a person to fill."""
    from docx.oxml import OxmlElement
    from docx.shared import Cm, Pt

    document = _blank_document(_NOT_XML.sub("", heading.audio.stem))
    if heading.mark:
        document.add_paragraph(_UNCHECKED + heading.mark, _NOTE)
    times = [round(1000 * time) for s in transcript.segments for time in (s.start, s.end)]
    clock = partial(_clock, digits=3 if any(time % 10 for time in times) else 2)
    rows = [
        {"Start": clock(s.start), "End": clock(s.end), "Speaker": s.speaker, "Text": s.text}
        for s in transcript.segments
    ]
    names = [name for name in _WIDTHS if name != "Speaker" or any(row[name] for row in rows)]
    table = document.add_table(1, len(names), "Light List Accent 1")
    table.autofit = False
    if _is_right_to_left(transcript.text):
        table.table_direction = True  # type: ignore[assignment]
    for name, column, cell in zip(names, table.columns, table.rows[0].cells, strict=True):
        spare = _WIDTHS["Speaker"] if name == "Text" and "Speaker" not in names else 0
        column.width = cell.width = Cm(_WIDTHS[name] + spare)
        cell.text = name
    table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # on every page
    for row in rows:
        for name, cell in zip(names, table.add_row().cells, strict=True):
            if name in ("Start", "End"):
                font = cell.paragraphs[0].add_run(row[name]).font
                font.size, font.bold = Pt(8), False
            else:
                _write(cell.paragraphs[0], row[name] or "")
    for note in notes(transcript):
        _write(document.add_paragraph(style=_NOTE), note)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _blank_document(title: str) -> "Document":
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Cm, Pt

    document = docx.Document()
    properties, page = document.core_properties, document.sections[0]
    properties.title, properties.author, properties.comments = title[:255], "", ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    page.left_margin = page.right_margin = Cm(2)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.no_proof = "Calibri", True  # no red line under every word
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(3)
    note = document.styles.add_style(_NOTE, WD_STYLE_TYPE.PARAGRAPH)
    note.base_style, note.font.italic = normal, True
    document.add_heading(title, 0)
    return document


def _write(paragraph: "Paragraph", text: str) -> None:
    """Word does not work out directions, so the paragraph and each of its runs state their own."""
    from docx.oxml import OxmlElement

    words = re.findall(r"\S+ ?", " ".join(_NOT_XML.sub("", text).split()))
    if is_leftward := _is_right_to_left(text):
        paragraph._p.get_or_add_pPr().append(OxmlElement("w:bidi"))
    for rtl, run in groupby(words, lambda word: _is_right_to_left(word, is_leftward)):
        added = paragraph.add_run("".join(run))
        if rtl:
            added.font.rtl = True


def _is_right_to_left(text: str, default: bool = False) -> bool:
    """Whether most of its letters are written so; `default` if it has none."""
    kinds = list(map(bidirectional, text))
    leftward, rightward = kinds.count("R") + kinds.count("AL"), kinds.count("L")
    return leftward >= rightward if leftward or rightward else default


def _clock(time: float, digits: int) -> str:
    minutes, milliseconds = divmod(round(1000 * time), 60_000)
    hours = f"{minutes // 60}:" * (minutes >= 60)
    return f"{hours}{minutes % 60:02}:{milliseconds / 1000:0{3 + digits}.{digits}f}"
