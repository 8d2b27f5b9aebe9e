"""Merged cells. In the sheets below, ^ stands for a cell that is merged with the one above."""

import zipfile
from itertools import takewhile

import pytest

from mixphone.corpus.reading import Reading, read_speech
from mixphone.formats.manifest import read_rows
from mixphone.problems import Problems

XLSX = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
ODS = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def height(rows, top, column):
    below = takewhile(lambda row: row[column] == "^", rows[top + 1 :])
    return 1 + len(list(below)) * (rows[top][column] != "^")


def xlsx(rows):
    """The table starts at B3, as that of `ods` does."""
    body = merges = ""
    for top, row in enumerate(rows):
        body += f'<row r="{top + 3}">'
        for column, (letter, text) in enumerate(zip("BCDEFG", row, strict=False)):
            name = f"{letter}{top + 3}"
            if text not in ("", "^"):
                body += f'<c r="{name}" t="inlineStr"><is><t>{text}</t></is></c>'
            if (span := height(rows, top, column)) > 1:
                merges += f'<mergeCell ref="{name}:{letter}{top + 2 + span}"/>'
        body += "</row>"
    relation = '<Relationships><Relationship Id="a" Type="{}/{}" Target="{}"/></Relationships>'
    return {
        "_rels/.rels": relation.format(RELATIONS, "officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": relation.format(RELATIONS, "worksheet", "worksheets/a.xml"),
        "xl/workbook.xml": f'<workbook {XLSX} xmlns:r="{RELATIONS}">'
        '<sheets><sheet name="a" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/worksheets/a.xml": f"<worksheet {XLSX}><sheetData>{body}</sheetData>"
        f"<mergeCells>{merges}</mergeCells></worksheet>",
    }


def ods(rows):
    body = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    for top, row in enumerate(rows):
        body += "<table:table-row><table:table-cell/>"
        for column, text in enumerate(row):
            span = f'table:number-rows-spanned="{height(rows, top, column)}"'
            cell = f'table:table-cell office:value-type="string" {span}><text:p>{text}</text:p'
            body += "<table:covered-table-cell/>" if text == "^" else f"<{cell}></table:table-cell>"
        body += "</table:table-row>"
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {ODS}><office:body><office:spreadsheet>"
        f'<table:table table:name="a">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>",
    }


@pytest.fixture(params=[xlsx, ods])
def read(request, tmp_path):
    def read(*lines):
        with zipfile.ZipFile(path := tmp_path / "book", "w") as book:
            for name, content in request.param([line.split(",") for line in lines]).items():
                book.writestr(name, content)
        rows = read_rows(path, problems := Problems(), None)
        return [",".join(row.values()) for row in rows.values()], problems.render()

    return read


def test_a_merged_cell_serves_each_of_its_rows_and_no_other(read):
    rows = ["a.wav,ari,ana,0", "^,mana,^,2", "b.wav,ya,^,0", "c.wav,^,eva,0", "d.wav,chay,,0"]
    expected = ["a.wav,ari,ana,0", "a.wav,mana,ana,2", "b.wav,ya,ana,0", "c.wav,ya,eva,0", rows[4]]
    assert read("audio,text,speaker,start", *rows) == (expected, "")


def test_rows_with_nothing_of_their_own_are_no_utterances(read):
    header = ["audio,text,speaker,gloss", "^,^,name,^"]
    rows = ["a.wav,ari,ana,yes", "^,^,^,sí", ",,^,", "b.wav,mana,^,no"]
    assert read(*header, *rows) == (["a.wav,ari,ana", "b.wav,mana,ana"], "")


def test_one_transcript_for_two_stretches_is_refused(read):
    _, problems = read("audio,text,start", "a.wav,ari mana,0", "^,^,2")
    assert "book:5: its audio and text are merged with the row above" in problems


def test_a_workbook_with_its_recordings_name_may_be_a_timed_table(tmp_path):
    rows = [["Speaker", "Start", "End", "Text"], ["Ana", "0.5", "2", "a b"], ["^", "3", "4.5", "c"]]
    with zipfile.ZipFile(tmp_path / "talk.xlsx", "w") as book:
        for name, content in xlsx(rows).items():
            book.writestr(name, content)
    (tmp_path / "talk.wav").touch()
    found = read_speech(tmp_path, Reading(), Problems()).utterances
    assert [(u.speaker, u.start, u.end, u.text) for u in found] == [
        ("Ana", 0.5, 2, "a b"),
        ("Ana", 3, 4.5, "c"),
    ]
