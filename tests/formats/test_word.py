import io
import zipfile
from pathlib import Path

import docx
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from mixphone import formats, limits
from mixphone.corpus.reading import Reading, read_speech
from mixphone.formats import word
from mixphone.problems import FileError, Problems
from mixphone.transcript import Segment, TimedWord, Transcript


def run(text):
    return f'<w:r><w:t xml:space="preserve">{text}</w:t></w:r>'


def segment(text, start, speaker=None):
    return Segment((TimedWord("", "", start, start + 1.25, None, ()),), speaker, text)


def read(home):
    (home / "talk.wav").touch()
    return read_speech(home, Reading(may_be_empty=True), Problems())


def test_a_document_is_read_as_it_stands_once_its_changes_are_accepted(tmp_path):
    document = docx.Document()
    document.add_heading("An interview", 0)
    document.sections[0].header.paragraphs[0].text = "page one"
    document.add_comment(document.add_paragraph("ANA: kay\nLUIS: wasi").runs, "check this")
    paragraphs = [
        f"{run('ANA: ma')}<w:del><w:r><w:delText>la</w:delText></w:r></w:del>"
        f"<w:ins>{run('na ')}</w:ins><w:moveFrom>{run('moved')}</w:moveFrom>",
        f"<w:pPr><w:rPr><w:del/></w:rPr></w:pPr><w:hyperlink>{run('ya')}</w:hyperlink>",
        f"{run('chani')}<w:r><w:rPr><w:vanish/></w:rPr><w:t>hidden</w:t></w:r>",
    ]
    for content in paragraphs:
        control = f"<w:sdt {nsdecls('w')}><w:sdtContent><w:p>{content}</w:p></w:sdtContent></w:sdt>"
        document.element.body.sectPr.addprevious(parse_xml(control))
    document.save(tmp_path / "talk.docx")
    (tmp_path / "~$talk.docx").write_bytes(b"\x04lock")
    [whole] = read(tmp_path).utterances
    said = [(turn.speaker, turn.said) for turn in whole.lines(None) if turn.said]
    assert said == [("ANA", "kay"), ("LUIS", "wasi"), ("ANA", "mana"), ("ANA", "yachani")]


@pytest.mark.parametrize("header", [[], [("Time", "Speaker", "Text")]])
def test_a_table_of_turns_is_running_text(tmp_path, header):
    rows = [("0:01", "Ana", "kay\nwasi"), ("0:05", "Luis", "ari"), ("0:09", "Ana", "mana")]
    table = (document := docx.Document()).add_table(0, 3)
    for row in [*header, *rows]:
        for cell, text in zip(table.add_row().cells, row, strict=True):
            cell.text = text
    document.save(tmp_path / "talk.docx")
    [whole] = read(tmp_path).utterances
    said = [(turn.start, turn.speaker, turn.said) for turn in whole.lines(None) if turn.said]
    assert said == [(1, "Ana", "kay wasi"), (5, "Luis", "ari"), (9, "Ana", "mana")]


@pytest.mark.parametrize("edit", ["none", "text", "mark"])
def test_a_models_document_is_left_out_until_a_person_edits_it(tmp_path, edit):
    talk = Transcript((segment("kay\x01 wasi", 0.5, "Ana"), Segment((), span=(2, 3))), 4.0)
    content = formats.file_content(talk, "docx", Path("talk.wav"), unchecked=True)
    document = docx.Document(io.BytesIO(content))
    if edit == "text":
        document.tables[0].cell(1, 3).text = "kay wasi verde"
    elif edit == "mark":
        document.paragraphs[1].clear()
    document.save(tmp_path / "talk.docx")
    expected = {"none": [], "text": ["kay wasi verde"], "mark": ["kay wasi"]}[edit]
    assert [u.text for u in read(tmp_path).utterances] == expected


def test_each_paragraph_and_run_states_its_direction():
    talk = Transcript((segment("laptop جديد في البيت؟", 0), segment("my new بيت", 2)), 4.0)
    table = docx.Document(io.BytesIO(formats.file_content(talk, "docx", Path("a.wav")))).tables[0]
    first, second = (table.cell(row, 2).paragraphs[0] for row in (1, 2))
    assert [bool(p._p.xpath("w:pPr/w:bidi")) for p in (first, second)] == [True, False]
    assert [(r.text, r.font.rtl) for r in first.runs] == [
        ("laptop ", None),
        ("جديد في البيت؟", True),
    ]
    assert [r.font.rtl for r in second.runs] == [None, True]


def test_a_damaged_or_huge_document_is_refused(tmp_path, monkeypatch):
    (file := tmp_path / "talk.docx").write_bytes(b"\xd0\xcf\x11\xe0 locked")
    with pytest.raises(FileError, match="has a password"):
        word.read_text(file)
    monkeypatch.setattr(limits, "DOCUMENT", 100)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("word/document.xml", " " * 101)
    with pytest.raises(FileError, match="too much"):
        word.read_text(file)
