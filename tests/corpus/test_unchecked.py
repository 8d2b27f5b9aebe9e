"""`init` leaves out what a model wrote, until a person edits it."""

import json
import re
from pathlib import Path, PurePosixPath, PureWindowsPath
from xml.etree import ElementTree

import pympi
import pytest
from praatio import textgrid

from importing import eaf, imported, lines, texts, timed, write
from mixphone.formats import FORMATS, file_name, render
from mixphone.formats.elan import absolute_url
from mixphone.formats.elan_blanks import ElanFile, relinked
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript

LINES = lines("ñuka wasi tuku mirin alku yaku pela sumi rikun tanta kuna lomi")
CORRECTED = sorted(line.replace("wasi", "zeb") for line in LINES)
MARKED = ["eaf", "textgrid", "vtt"]


def spoken(speaker=None, gap=0):
    """A segment every four seconds, and one with no words after the first."""

    def word(text, start):
        phones = (TimedPhone(c, start + n / 20, start + (n + 1) / 20) for n, c in enumerate(text))
        return TimedWord(text, "qu", start, start + 0.5 - gap, 0.9, tuple(phones))

    first, *rest = (
        Segment(tuple(word(text, 4 * n + k / 2) for k, text in enumerate(line.split())), speaker)
        for n, line in enumerate(LINES)
    )
    return Transcript((first, Segment((), speaker, span=(2.5, 3.5)), *rest), 48.0)


def saved(home, format, speaker=None, unchecked=True):
    write(home, ["talk.wav"])
    file = home / "auto" / file_name("talk", format, unchecked)
    content = render(spoken(speaker), format, home / "talk.wav", unchecked=unchecked)
    write(file.parent, {file.name: content})
    return file


def edit(file, old, new):
    file.write_text(re.sub(old, new, file.read_text("utf-8")), "utf-8")


@pytest.mark.parametrize("format", [*MARKED, "srt", "text"])
@pytest.mark.parametrize("persons", ["talk.txt", "texts/talk.lab", "texts/talk.txt", "list.txt"])
def test_a_persons_transcript_is_used_and_the_models_is_listed(tmp_path, format, persons):
    file = saved(tmp_path, format)
    write(tmp_path, {persons: "talk " * (persons == "list.txt") + "by hand"})
    folder, found = imported(tmp_path)
    assert texts(found) == ["by hand"] and f"{file}: a model wrote it" in folder.problems.render()


@pytest.mark.parametrize("format", [*MARKED, "srt"])
def test_checked_text_is_used_but_for_its_speech_with_no_words(tmp_path, format):
    saved(tmp_path, format, unchecked=False)
    found = imported(tmp_path)[1]
    assert texts(found) == sorted(LINES) and found[0].utterance.end == 2


@pytest.mark.parametrize("format", MARKED)
@pytest.mark.parametrize("speaker", [None, "S1"])
def test_an_edited_file_is_the_persons(tmp_path, format, speaker):
    edit(saved(tmp_path, format, speaker), "wasi", "zeb")
    assert [text.removeprefix("S1: ") for text in texts(imported(tmp_path)[1])] == CORRECTED


@pytest.mark.parametrize("format", ["eaf", "textgrid"])
@pytest.mark.parametrize("speaker", [None, "S1"])
@pytest.mark.parametrize("wasi", [r'(?<=[">])wasi(?=["<])', r"(?<= )wasi|wasi(?= )"])
def test_a_correction_counts_in_the_words_or_in_the_segments(tmp_path, format, speaker, wasi):
    edit(saved(tmp_path, format, speaker), wasi, "zeb")
    assert texts(imported(tmp_path)[1]) == CORRECTED


@pytest.mark.parametrize("format", ["eaf", "textgrid"])
def test_the_words_of_slow_speech_are_not_read_beside_their_segments(tmp_path, format):
    content = render(spoken(gap=0.15), format, tmp_path / "talk.wav", unchecked=True)
    for line in LINES:
        content = content.replace(line, line[::-1])
    write(tmp_path, {"talk.wav": "", f"talk{FORMATS[format]}": content})
    assert texts(imported(tmp_path)[1]) == sorted(line[::-1] for line in LINES)


@pytest.mark.parametrize("format", MARKED)
def test_a_file_without_its_mark_is_the_persons(tmp_path, format):
    edit(saved(tmp_path, format), r"mixphone-unchecked[\w-]+", "")
    assert texts(imported(tmp_path)[1]) == sorted(LINES)


def as_elan_saves(file):
    document = pympi.Eaf(str(file))
    document.add_property("URN", "urn:nl-mpi-tools-elan-eaf:1")
    document.to_file(str(file))
    file.with_suffix(".bak").unlink()
    edit(file, r'"(ts|a)(\d+)"', r'"\g<1>9\2"')


def as_praat_saves(file):
    grid = textgrid.openTextgrid(str(file), includeEmptyIntervals=True)
    grid.save(str(file), "short_textgrid", includeBlankSpaces=True)
    edit(file, r"(?m)^(\d+\.5)$", r"\g<1>000000000000001")


def as_a_subtitle_editor_saves(file):
    edit(file, r"(?m)^00:(\S+) --> 00:", r"7\n\1 --> ")


@pytest.mark.parametrize(
    ("format", "save"),
    [("eaf", as_elan_saves), ("textgrid", as_praat_saves), ("vtt", as_a_subtitle_editor_saves)],
)
def test_to_save_and_move_a_file_is_not_to_edit_it(tmp_path, format, save):
    save(file := saved(tmp_path, format, "S1"))
    content = file.read_text("utf-8").replace("ñ", "n\u0303")
    file.unlink()
    (tmp_path / f"other{FORMATS[format].upper()}").write_text(content, "utf-16", newline="\r\n")
    write(tmp_path, ["other.wav"])
    folder, found = imported(tmp_path)
    assert not found and "a model wrote it" in folder.problems.render()


def test_json_lines_are_a_manifest_only_where_they_are_edited(tmp_path):
    write(tmp_path, ["a.wav", "b.wav"])
    a, b = (render(spoken(), "json", Path(name), unchecked=True) for name in ("a.wav", "b.wav"))
    write(tmp_path, {"all.jsonl": a + json.dumps(json.loads(b) | {"text": "by hand"})})
    folder, found = imported(tmp_path)
    assert texts(found) == ["by hand"] and "all.jsonl:1: a model wrote" in folder.problems.render()


def test_a_runs_hypotheses_are_no_list_of_transcripts(tmp_path):
    write(tmp_path, {"a.wav": "", "a.txt": "by hand", "runs/tri/decode/test/text": "a wrong words"})
    assert texts(imported(tmp_path)[1]) == ["by hand"]


def fill(source, target, tier, said):
    file = ElanFile(source)
    values = [blank.value for blank in file.blanks(tier)[0]]
    target.parent.mkdir(exist_ok=True)
    content = file.filled(dict(zip(values, said, strict=True)))
    target.write_bytes(relinked(content, source.parent, target.parent))


@pytest.mark.parametrize("copy", ["a/talk.eaf", "z/talk.eaf"])
def test_filled_annotations_are_left_out_until_one_is_edited(tmp_path, copy):
    original, copy = tmp_path / "talk.eaf", tmp_path / copy
    tiers = {"tx@Rosa": timed([LINES[0], "", ""]), "tx@Juan": timed([LINES[1], ""], start=20)}
    eaf(original, tiers)
    edit(original, "(<HEADER[^>]*>)", r'\1<MEDIA_DESCRIPTOR RELATIVE_MEDIA_URL="./talk.wav"/>')
    fill(original, copy, "tx@Rosa", LINES[2:4])
    fill(copy, copy, "tx@Juan", LINES[4:5])
    as_elan_saves(copy)
    edit(copy, LINES[0], "typed again")  # which says nothing of the model's text
    assert texts(imported(tmp_path)[1]) == sorted(LINES[:2])
    edit(copy, LINES[2], "by hand")
    assert texts(imported(tmp_path)[1]) == sorted(["typed again", "by hand", LINES[1], *LINES[3:5]])
    edit(copy, "by hand", LINES[2])
    original.unlink()
    folder, found = imported(tmp_path)
    assert texts(found) == sorted(["typed again", LINES[1]])
    assert "a model wrote 3 of its annotations" in folder.problems.render()


def test_to_fill_a_models_file_is_not_to_edit_it(tmp_path):
    fill(file := saved(tmp_path, "eaf"), file, "segments", ["more words"])
    assert "more words" in file.read_text("utf-8") and not imported(tmp_path)[1]


@pytest.mark.parametrize("header", ["", "<HEADER/>", '<HEADER A="b" />', "<HEADER></HEADER >"])
def test_any_header_takes_the_mark(tmp_path, header):
    eaf(file := tmp_path / "talk.eaf", {"tx": timed([""])})
    edit(file, r"(?s)<HEADER.*</HEADER>", header)
    fill(file, file, "tx", ["ñuka wasi"])
    (held,) = ElementTree.parse(file).findall("HEADER/PROPERTY")
    assert held.text.startswith("mixphone-filled") and not imported(tmp_path)[1]


def test_a_filled_copys_links_lead_where_its_originals_do(tmp_path):
    def links(*urls):
        return "".join(f'<MEDIA_DESCRIPTOR RELATIVE_MEDIA_URL="{url}"/>' for url in urls).encode()

    before = links("./R&amp;B's.wav", "../out/a.mp4", "file:///C:/a.wav", "")
    after = links("../elan/R&amp;B's.wav", "./a.mp4", "file:///C:/a.wav", "")
    assert relinked(before, tmp_path / "elan", tmp_path / "out") == after


@pytest.mark.parametrize(
    ("path", "url"),
    [
        (PureWindowsPath(r"\\server\share\día 1.wav"), "file://server/share/día 1.wav"),
        (PureWindowsPath(r"C:\field\a.wav"), "file:///C:/field/a.wav"),
        (PurePosixPath("/field/a.wav"), "file:///field/a.wav"),
    ],
)
def test_links_are_written_as_elan_writes_them(path, url):
    assert absolute_url(path) == url


@pytest.mark.parametrize(
    "link",
    [
        'RELATIVE_MEDIA_URL="../../monday/ZOOM.wav"',
        'MEDIA_URL="file://server/share/field/monday/ZOOM.wav"',
        'MEDIA_URL="file:////server/share/monday/ZOOM.wav"',
        'MEDIA_URL="file://localhost/home/monday/ZOOM.wav"',
        'MEDIA_URL="file://../../monday/ZOOM.wav"',
    ],
)
def test_init_follows_each_kind_of_link(tmp_path, link):
    write(tmp_path, ["monday/ZOOM.wav", "tuesday/ZOOM.wav"])
    eaf(file := tmp_path / "out/elan/story.eaf", {"tx": timed(LINES)})
    edit(file, "(<HEADER[^>]*>)", rf"\1<MEDIA_DESCRIPTOR {link}/>")
    assert {row.utterance.audio for row in imported(tmp_path)[1]} == {
        str(tmp_path / "monday/ZOOM.wav")
    }
