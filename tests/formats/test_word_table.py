"""The table of words: its cells, and what it counts as when it is read again."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import pytest

from importing import imported, ods, texts, write
from mixphone.formats import json, render, word_table
from mixphone.problems import FileError, Problems
from mixphone.transcript import Segment, TimedWord, Transcript

PARTS = (("escuela", "es"), ("man", "qu"))


def word(text, language, start, **more):
    return TimedWord(text, language, start, start + 0.5, 0.9, (), language_probability=0.8, **more)


TALK = Transcript(
    (
        Segment((word("ñuka", "qu", 0), word("escuelaman", "es", 0.5, parts=PARTS)), "Ana"),
        Segment((word("=1+1", "qu", 2), word("'a", "qu", 2.5)), "@Luis"),
        Segment((), "Ana", span=(3, 4)),
        Segment((word("rini,", "qu", 5),), "Ana"),
    ),
    6.0,
)
SAID = ["=1+1 'a", "rini,", "ñuka escuelaman"]


def table(unchecked):
    content = render(TALK, "csv", Path("talk.wav"), unchecked=unchecked)
    return list(csv.reader(io.StringIO(content.removeprefix("\ufeff"))))


def test_a_row_has_a_word_and_no_formula():
    assert render(TALK, "csv", Path("talk.wav"), unchecked=True).splitlines() == [
        "\ufeff" + ",".join(word_table.COLUMNS),
        "talk.wav,Ana,0,0.5,ñuka,qu,0.8,0.9,FALSE,1,1,,,,FALSE",
        "talk.wav,Ana,0.5,1.0,escuelaman,mixed,0.8,0.9,TRUE,1,2,escuela|man,es|qu,es,FALSE",
        "talk.wav,'@Luis,2,2.5,'=1+1,qu,0.8,0.9,FALSE,2,3,,,,FALSE",
        "talk.wav,'@Luis,2.5,3.0,'a,qu,0.8,0.9,FALSE,2,4,,,,FALSE",
        'talk.wav,Ana,5,5.5,"rini,",qu,0.8,0.9,TRUE,4,5,,,,FALSE',
    ]


@pytest.mark.parametrize(("format", "reader"), [("csv", word_table), ("json", json)])
def test_words_come_back_with_their_languages(tmp_path, format, reader):
    write(tmp_path, {"talk": render(TALK, format, Path("talk.wav"))})
    (record,) = reader.read(tmp_path / "talk", None, Problems())
    assert tuple(word for turn in record.turns for word in turn.words) == TALK.words


def as_r_saves(rows):
    header, *rest = rows
    return [["", *header], *([n, *(cell or "NA" for cell in row)] for n, row in enumerate(rest))]


RESAVED = {
    "as it is": list,
    "sorted": lambda rows: [rows[0], *rows[:0:-1]],
    "by R": as_r_saves,
    "with no segments": lambda rows: [row[:9] + row[10:] for row in rows],
    "with no recording": lambda rows: [row[1:] for row in rows],
    "with a title": lambda rows: [["Words"], [], *rows],
}


@pytest.mark.parametrize("unchecked", [True, False])
@pytest.mark.parametrize("how", [*RESAVED, "as a workbook"])
def test_only_a_checked_table_is_trained_on(tmp_path, how, unchecked):
    write(tmp_path, ["talk.wav"])
    if how in RESAVED:
        with (tmp_path / "talk.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=";").writerows(RESAVED[how](table(unchecked)))
    else:
        ods(tmp_path / "talk.ods", {"words": table(unchecked)})
    folder, found = imported(tmp_path)
    assert texts(found) == ([] if unchecked else SAID)
    assert ("a model wrote" in folder.problems.render()) == unchecked


@pytest.mark.parametrize(
    ("format", "old", "new"),
    [("csv", "es|qu,es,TRUE", "es|qu,es,FALSE"), ("json", '"Ana",', '"Ana", "checked": false,')],
)
def test_one_unchecked_segment_is_left_out(tmp_path, format, old, new):
    content = render(TALK, format, Path("talk.wav")).replace(old, new, 1)
    write(tmp_path, {"talk.wav": "", f"talk.{format}": content})
    assert texts(imported(tmp_path)[1]) == SAID[:2]


def test_a_table_that_has_lost_its_last_column_is_not_checked(tmp_path):
    content = "\n".join(",".join(row[:9]) for row in table(unchecked=False)[:3])
    write(tmp_path, {"talk.wav": "", "talk.csv": content})
    assert not imported(tmp_path)[1]


def test_a_persons_transcript_comes_before_its_table(tmp_path):
    other = replace(TALK, segments=TALK.segments[:1])
    files = {
        f"talk.{f}": render(t, f, Path("talk.wav")) for f, t in (("csv", TALK), ("vtt", other))
    }
    write(tmp_path, {"talk.wav": "", **files})
    assert texts(imported(tmp_path)[1]) == SAID[2:]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5,1.0", "0.5,soon", ":3: 'soon' is not a time"),
        ("0.5,1.0", "0.5,", ":3: the row has only one of its times"),
        ("es|qu", "", ":3: 'escuelaman' is mixed, but of no two languages"),
        ("0.9", "90", ":2: '90' is no probability"),
        ('"rini,"', "rini,", ":6: the row has 16 cells"),
    ],
)
def test_a_broken_row_is_named(tmp_path, old, new, message):
    write(tmp_path, {"a.csv": render(TALK, "csv", Path("talk.wav")).replace(old, new)})
    with pytest.raises(FileError, match=message):
        word_table.read(tmp_path / "a.csv", None, Problems())
