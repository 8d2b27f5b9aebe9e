"""An export has every recording, and gives only its checked text when it is read again."""

import io
import os
import shutil
import zipfile

import pympi
import pytest

from folders import Reviewing, record, without_networks
from importing import imported, texts, write
from mixphone.cli import main
from mixphone.formats import FORMATS


@pytest.fixture
def run(tmp_path, monkeypatch):
    without_networks(monkeypatch)
    for name in ("a.wav", "más/a.wav", "más/b.wav"):
        record(tmp_path / "talks" / name, 12 + 4 * len(name.split("/")))
    run = Reviewing(tmp_path / "talks")
    run.adopt("borrador")
    run.work().check("a.wav", 0, "mi casa")
    run.check("a.wav", 1, "su madre")
    return run


def export(run, format, out):
    return main(["export", str(run.folder.home), "--format", format, "--out", str(out)])


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_that_is_read_again_has_no_drafts(run, format, tmp_path):
    out = tmp_path / "out"
    assert export(run, format, out) == 0
    names = sorted(file.relative_to(out).as_posix() for file in out.rglob("[!.]*.*"))
    assert names == [name + FORMATS[format] for name in ("a", "más/a", "más/b")]
    shutil.copytree(run.folder.home, out, ignore=lambda *_: ["mixphone-review"], dirs_exist_ok=True)
    shutil.rmtree(run.folder.home)
    found = [text.rstrip(" .") for text in texts(imported(out, ["es"])[1])]
    is_read_whole = format in ("text", "ctm", "rttm")
    assert found == ["mi casa", "su madre"] or (is_read_whole and not found)


def test_an_export_inside_the_folder_doubles_nothing_and_its_edits_come_in(run):
    home = run.folder.home
    assert export(run, "eaf", home / "out") == export(run, "text", home) == 0
    assert texts(imported(home, ["es"])[1]) == ["mi casa", "su madre"]
    assert not run.work().problems() and run.texts("más/b.wav") == ["borrador"] * 5
    edited = (file := home / "out/más/b.eaf").read_text("utf-8").replace("borrador", "bueno")
    file.write_text(edited.replace(">unchecked<", ">checked<", 1), "utf-8")
    assert run.work().texts("más/b.wav") == ["bueno", *["borrador"] * 4]


def test_elan_files_link_the_recordings_and_mark_each_segment(run, tmp_path):
    export(run, "eaf", tmp_path / "out")
    document = pympi.Eaf(tmp_path / "out/a.eaf")
    assert document.media_descriptors[0]["RELATIVE_MEDIA_URL"] == "../talks/a.wav"
    statuses = document.get_annotation_data_for_tier("status@S1")
    assert statuses == [(0, 3000, "checked"), (8000, 11000, "unchecked")]


def test_an_export_replaces_only_an_export_that_no_one_has_edited(run, tmp_path, capsys):
    export(run, "srt", out := tmp_path / "out")
    write(out, {"más/a.srt": "my own"})
    run.check("a.wav", 2, "otra vez")
    assert export(run, "srt", out) == 2 and "so it is kept" in capsys.readouterr().err
    assert (out / "más/a.srt").read_text() == "my own" and "otra vez" in (out / "a.srt").read_text()


def test_the_download_has_recordings_that_have_no_segments_yet(run):
    record(run.folder.home / "new.wav"), write(run.folder.home, {"new.txt": "un clip"})
    run.folder.scan(), run.background.step()
    with zipfile.ZipFile(io.BytesIO(run.session.archive("text")[1])) as file:
        assert file.namelist() == ["a.txt", "más/a.txt", "más/b.txt", "new.txt"]
        assert file.read("new.txt") == b"un clip\n"
    assert not os.path.exists(run.folder.journal(run.key("new.wav")))


def test_an_export_claims_neither_a_persons_file_nor_another_folders_export(run, tmp_path):
    write(home := run.folder.home, {"clip.txt": "un clip\n"}), record(home / "clip.wav", 4)
    assert export(run.work(), "text", home) == export(run, "srt", tmp_path / "out") == 0
    assert "un clip" in texts(imported(home, ["es"])[1])
    other = Reviewing(record(tmp_path / "others/a.wav").parent).work()
    assert export(other, "srt", tmp_path / "out") == 2
    assert "mi casa" in (tmp_path / "out/a.srt").read_text()


def test_a_text_with_segments_still_to_type_is_not_taken_for_the_whole(run, tmp_path):
    run.edit("a.wav", 2, "type", text=""), run.edit("a.wav", 3, "delete")
    export(run, "text", out := tmp_path / "out"), record(out / "a.wav")
    assert not imported(out, ["es"])[1]


@pytest.mark.parametrize(("old", "new"), [('"S1"', '"Ana"'), ('_ID="S1"', '_ID="Ana"')])
def test_a_draft_stays_unchecked_when_its_tier_is_renamed(run, tmp_path, old, new):
    export(run, "eaf", out := tmp_path / "out")
    write(out, {"a.eaf": (out / "a.eaf").read_text("utf-8").replace(old, new)})
    assert texts(imported(out, ["es"])[1]) == ["mi casa", "su madre"]


def test_a_line_that_is_checked_in_an_export_costs_no_other_line_of_an_untimed_text(run):
    run.learner.model = None
    write(home := run.folder.home, {"c.txt": "buenos días\nhola amiga"}), record(home / "c.wav", 8)
    export(run.work(), "eaf", home / "out")
    edited = (home / "out/c.eaf").read_text("utf-8").replace(">unchecked<", ">checked<", 1)
    write(home, {"out/c.eaf": edited})
    said = [(s.text, s.checked) for s in run.work().segments("c.wav") if s.text]
    assert said == [("buenos días", True), ("hola amiga", False)]


@pytest.mark.parametrize("format", ["eaf", "json"])
def test_namesakes_keep_their_own_text_when_the_export_is_read_elsewhere(run, format, tmp_path):
    record(run.folder.home / "a.flac", 4), run.work().check("a.flac", 0, "otra")
    export(run, format, out := tmp_path / "out")
    for name in ("a.wav", "a.flac"):
        (run.folder.home / name).rename(out / name)
    said = {(os.path.basename(u.audio), u.text) for u, *_ in imported(out, ["es"])[1]}
    assert said == {("a.flac", "otra"), ("a.wav", "mi casa"), ("a.wav", "su madre")}


def test_an_export_says_that_it_lacks_a_transcript_that_came_later(run, tmp_path, capsys):
    write(run.folder.home, {"más/b.txt": "0.0\t3.0\tuno\n4.0\t7.0\tdos\n"})
    export(run, "srt", tmp_path / "out")
    assert "a newer transcript of: más/b.wav;" in capsys.readouterr().err
    export(run.work(), "srt", tmp_path / "out")
    assert "newer" not in capsys.readouterr().err


def test_a_file_that_cannot_be_written_costs_no_other(run, tmp_path, capsys):
    record(run.folder.home / "z.wav", 4), write(tmp_path, {"out/más": "a file, not a folder"})
    assert export(run, "srt", tmp_path / "out") == 2 and (tmp_path / "out/z.srt").exists()
    assert "b.srt: " in capsys.readouterr().err


def test_a_folder_that_cannot_be_written_is_exported(run, tmp_path, monkeypatch):
    (lock := run.folder.path / ".lock").unlink(missing_ok=True)
    lock.mkdir()  # which not even the superuser can lock
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK or path != run.folder.path)
    assert export(run, "srt", tmp_path / "out") == 0
