"""`transcribe` on folders, and on a second run. Most tests stand a quick reader in for a model."""

import os
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pympi
import pytest
import soundfile

import mixphone
from importing import imported, texts, write
from mixphone.cli import main
from mixphone.cli.batch import Task, told_apart
from mixphone.cli.shards import even_shares
from mixphone.cli.writer import BARE
from mixphone.formats import BINARY, FORMATS, render
from mixphone.formats.marks import RECORD_NAME
from mixphone.transcript import Segment, TimedWord, Transcript

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL, AUDIO = FIXTURES / "format-3/model.mixphone", FIXTURES / "synthetic.flac"
FIELD = {"field/monday/ZOOM.wav": "uno", "field/tuesday/ZOOM.WAV": "dos", "field/b.mp3": "tres"}


class Reader:
    """Writes the text of the model's file and then that of the recording's."""

    def __init__(self):
        self.heard, self.meanwhile = [], lambda audio: None

    def load(self, model, encoder, cores, bare):
        self.first_word = model.read_text()
        return self

    def transcribe(self, audio, **flags):
        self.heard.append(audio.as_posix())
        words = [self.first_word, audio.read_text("latin-1")[:4]]
        self.meanwhile(audio)
        if "bad" in words:
            raise mixphone.InputError(f"{audio}: not audio")
        timed = (TimedWord(word, "es", n, n + 1, 0.5, ()) for n, word in enumerate(words))
        return Transcript((Segment(tuple(timed)),), 2.0)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"model": "old", **FIELD})
    monkeypatch.setattr("mixphone.model.model.Model", (reader := Reader()).load)
    return reader


def transcribe(*arguments):
    return main(["transcribe", "model", *(arguments or ["field", "--out", "out"]), "--cores=1"])


def written(out="out"):
    files = Path(out).rglob("*.txt")
    return {file.relative_to(out).as_posix(): file.read_text().strip() for file in files}


OLD = {"b.txt": "old tres", "monday/ZOOM.txt": "old uno", "tuesday/ZOOM.txt": "old dos"}


@pytest.mark.parametrize("out", ["out", "field/out", "field"])
def test_a_folder_is_mirrored_without_its_hidden_files(reader, out, capsys):
    write(Path("field"), ["._b.mp3", ".Trash/a.wav", "__MACOSX/b.mp3", "notes.docx"])
    assert transcribe("field", "--out", out) == transcribe("field", "--out", out) == 0
    assert written(out) == OLD and len(reader.heard) == 3
    said = capsys.readouterr()
    assert f"[2/3] {Path('field/monday/ZOOM.wav')}" in said.err and "3 done before" in said.err
    assert said.out.split() == [str(Path(out, name)) for name in OLD]
    assert "field" not in Path(out, RECORD_NAME).read_text()


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("field/monday field/tuesday field/b.mp3 ./field/b.mp3", OLD),
        ("field/monday/ZOOM.wav field/tuesday/ZOOM.WAV field/b.mp3", OLD),
        ("field/monday other/monday", ["field/monday/ZOOM.txt", "other/monday/a.1.txt"]),
        ("field/b.mp3 field/b.wav", ["b.txt", "b.mp3.txt"]),
    ],
)
def test_namesakes_each_get_a_transcript(reader, arguments, names):
    write(Path(), ["other/monday/a.1.wav", "field/b.wav"])
    assert transcribe(*arguments.split(), "--out", "out") == 0
    assert set(written()) == set(names)


def test_namesakes_are_told_apart_by_their_folders():
    with pytest.warns(match="another has its name"):
        names = told_apart([Path("x/monday/a.wav"), Path("x/b.wav"), Path("x/friday/a.mp3")])
    assert [name.stem for name in names] == ["monday_a", "b", "friday_a"]
    with pytest.raises(mixphone.InputError, match="would both be 'a_b'"):
        told_apart([Path("a b.wav"), Path("a_b.wav")])


def test_one_recording_in_two_formats_is_transcribed_once(reader, capsys):
    speech, rate = soundfile.read(AUDIO)
    Path("talks").mkdir()
    for name, samples in {"a.wav": speech, "a.mp3": speech, "a.ogg": np.flip(speech)}.items():
        soundfile.write(Path("talks", name), samples, rate)
    assert transcribe("talks", "--out", "out") == 0
    assert written() == {"a.txt": "old RIFF", "a.ogg.txt": "old OggS"}
    assert "a.mp3: it sounds the same as a.wav" in capsys.readouterr().err


def test_without_out_a_folder_is_printed(reader, capsys):
    assert transcribe("field") == 0
    assert capsys.readouterr().out.splitlines() == list(OLD.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("empty --out out", "holds no recordings"),
        ("field --format eaf", "add `--out DIR`"),
        ("field --out model", "not a folder"),
        ("field --into a.eaf --tier tx --out out", "give one recording"),
        ("field/b.mp3 --into a.eaf --tier tx --out .", "would take its place"),
    ],
)
def test_what_cannot_work_is_refused_at_once(reader, arguments, message, capsys):
    write(Path(), ["empty/notes.txt", "a.eaf"])
    assert transcribe(*arguments.split()) == 2 and not reader.heard
    assert message in capsys.readouterr().err


def test_a_bad_recording_costs_no_other_and_is_tried_again(reader):
    Path("field/b.mp3").write_text("bad")
    assert transcribe() == 2 and len(written()) == 2
    Path("field/b.mp3").write_text("tres")
    assert transcribe() == 0 and written() == OLD and len(reader.heard) == 4


@pytest.mark.parametrize("step", ["files.rename", "formats.marks.append_to_record"])
def test_a_stopped_batch_is_finished_by_the_same_command(reader, step, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    assert transcribe("field/b.mp3", "--out", "out") == 0
    with monkeypatch.context() as patch:
        patch.setattr(f"mixphone.{step}", stop)
        assert transcribe() == 130
    with Path("out/monday", RECORD_NAME).open("a") as record:
        record.write('\n{"format": 1, "fi')
    reader.heard.clear()
    assert transcribe() == transcribe() == 0
    assert written() == OLD and len(reader.heard) == 2


@pytest.mark.parametrize("format", [name for name in FORMATS if name not in BINARY])
def test_a_new_model_replaces_only_what_no_one_has_edited(reader, format, capsys):
    command = "field", "--out", "out", "--format", format
    assert transcribe(*command) == 0
    edited, resaved = (Path("out", name + FORMATS[format]) for name in ("b", "monday/ZOOM"))
    correction = edited.read_text().replace("tres", "trece").replace("unknown", "Rosa")
    edited.write_text(correction)
    resaved.write_text(resaved.read_text(), "utf-8-sig", newline="\r\n")
    Path("model").write_text("new")
    assert transcribe(*command) == 0
    assert edited.read_text() == correction and reader.heard[3:] == list(FIELD)[:2]
    assert f"kept {edited}: it has been edited" in capsys.readouterr().err
    assert format == "rttm" or "new" in resaved.read_text()


def test_a_file_whose_mark_was_removed_is_kept(reader):
    command = "field/b.mp3", "--out", "out", "--format", "vtt"
    transcribe(*command)
    Path("out/b.vtt").write_text(checked := Path("out/b.vtt").read_text().partition("NOTE")[0])
    Path("model").write_text("new")
    assert transcribe(*command) == 0 and Path("out/b.vtt").read_text() == checked


def test_changed_audio_and_flags_count_but_a_move_does_not(reader):
    transcribe()
    Path("field/b.mp3").write_text("seis")
    assert transcribe() == 0 and written() == OLD | {"b.txt": "old seis"}
    Path("field").rename("archive")
    Path("out").rename("done")
    assert transcribe("archive", "--out", "done") == 0 and len(reader.heard) == 4
    assert transcribe("archive", "--out", "done", "--speakers", "2") == 0 and len(reader.heard) == 7


def test_another_recording_of_the_same_name_replaces_nothing(reader, capsys):
    transcribe("field/monday", "--out", "out")
    assert transcribe("field/tuesday", "--out", "out") == 2
    assert written() == {"ZOOM.txt": "old uno"} and "another file" in capsys.readouterr().err


@pytest.mark.parametrize("second_run", [False, True])
def test_what_is_written_during_a_batch_is_kept(reader, second_run):
    if second_run:
        transcribe()
        Path("model").write_text("new")
    theirs = {"b.txt": "mine", "tuesday/ZOOM.txt": "mine too"}
    reader.meanwhile = lambda _: write(Path("out"), theirs)
    assert transcribe() == 0
    assert written().items() > theirs.items() and not list(Path("out").rglob("*partial*"))


def test_two_batches_in_one_folder_do_no_harm(reader):
    def second_batch(_):
        reader.meanwhile = lambda _: None
        assert transcribe() == 0

    reader.meanwhile = second_batch
    assert transcribe() == 0 and written() == OLD and len(reader.heard) == 4
    Path("model").write_text("new")
    assert transcribe() == 0 and all(text.startswith("new") for text in written().values())


def test_a_record_of_a_later_release_is_refused(reader, capsys):
    transcribe()
    Path("out", RECORD_NAME).write_text('{"format": 2}')
    assert transcribe() == 2 and "upgrade mixphone" in capsys.readouterr().err


@pytest.mark.parametrize("format", ["text", "srt"])
def test_init_knows_a_batchs_files_when_moved_but_not_when_edited(reader, format):
    transcribe("field", "--out", "field/out", "--format", format)
    extension = FORMATS[format]
    shutil.copy(f"field/out/b{extension}", "field")
    shutil.move(f"field/out/tuesday/ZOOM{extension}", f"field/tuesday/talk{extension}")
    shutil.move("field/tuesday/ZOOM.WAV", "field/tuesday/talk.wav")
    folder, found = imported(Path("field"))
    assert not found and folder.problems.render().count("a model wrote it") == 4
    edited = Path(f"field/out/monday/ZOOM{extension}")
    edited.write_text(edited.read_text().replace("old", "el"))
    (row,) = imported(Path("field"))[1]
    assert (row.utterance.text, Path(row.utterance.audio).parent.name) == ("el uno", "monday")


def test_a_persons_text_stays_theirs_when_the_model_writes_the_same(reader):
    write(Path("field"), {"b.txt": "old tres", "texts/monday/ZOOM.txt": "old uno"})
    os.utime("field/texts/monday/ZOOM.txt", (1e9, 1e9))
    transcribe("field", "--out", "field/auto")
    Path("field/b.txt").touch()  # as a copy of the whole folder would
    write(Path("field"), {"again.wav": "said again", "again.txt": "old dos"})
    assert texts(imported(Path("field"))[1]) == ["old dos", "old tres", "old uno"]


def test_what_format_1_stored_is_still_known(reader, capsys):
    shutil.copytree(FIXTURES / "batch-1", "stored")
    shutil.copy(AUDIO, "stored")
    folder, found = imported(Path("stored"))
    assert texts(found) == ["typed by hand"]
    assert folder.problems.render().count(": a model wrote") == 8
    for format in (
        name for name in FORMATS if name not in ("docx", "chat", "csv")
    ):  # those of its day
        assert transcribe("stored", "--out", "stored/out", "--format", format) == 0
        assert "1 replaced" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["transcribe", "align"])
def test_an_elan_file_links_its_recording_from_where_it_is_saved(command, tmp_path):
    (tmp_path / "audio").mkdir()
    shutil.copy(AUDIO, audio := tmp_path / "audio/talk.flac")
    (text := tmp_path / "said").write_text("mi madre tiene")
    arguments = [MODEL, audio, *[text] * (command == "align"), "--out", tmp_path / "a/b"]
    assert main([command, *map(str, arguments), "--format", "eaf"]) == 0
    (link,) = pympi.Eaf(str(tmp_path / "a/b/talk.eaf")).get_linked_files()
    assert link["RELATIVE_MEDIA_URL"] == "../../audio/talk.flac"
    assert texts(imported(tmp_path)[1]) == ["mi madre tiene"] * (command == "align")


@pytest.mark.parametrize(("before", "used"), [("", []), ("by hand\n", ["by hand old tres"])])
def test_text_that_the_shell_saves_beside_its_recording_is_recorded(reader, before, used):
    Path("field/b.txt").write_text(before)
    with Path("field/b.txt").open("a") as file, redirect_stdout(file):
        assert transcribe("field/b.mp3") == 0
    assert "old tres" in Path("field/b.txt").read_text()
    assert texts(imported(Path("field"))[1]) == used


@pytest.mark.parametrize("format", BARE)
def test_a_bare_format_is_as_it_would_be_with_every_detail(format, capsys):
    assert main(["transcribe", str(MODEL), str(AUDIO), "--format", format, "--speakers", "1"]) == 0
    whole = mixphone.load(MODEL).transcribe(AUDIO, speakers=1)
    assert whole.words and capsys.readouterr().out == render(whole, format, AUDIO, unchecked=True)


def test_shards_write_what_one_batch_does_and_name_a_bad_recording(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"my field/bad.wav": "not audio"})
    for name in ("a.flac", "b c.flac"):
        shutil.copy(AUDIO, Path("my field", name))
    command = ["transcribe", str(MODEL), "my field", "--out"]
    assert main([*command, "shared", "--shards", "2", "--", "--quiet"]) == 2
    printed, said = capfd.readouterr()
    assert sorted(map(Path, printed.splitlines())) == [Path("shared/a.txt"), Path("shared/b c.txt")]
    assert "bad.wav: " in said and "Traceback" not in said
    assert sorted(os.listdir("shared")) == [RECORD_NAME, "a.txt", "b c.txt"]
    assert main([*command, "plain"]) == 2 and written("shared") == written("plain")
    assert main([*command, "shared"]) == 2 and "2 done before" in capfd.readouterr().err


def test_shards_need_a_folder_to_write_in(reader, capsys):
    assert transcribe("field", "--shards", "2") == 2 and "give `--out`" in capsys.readouterr().err


def test_shards_get_like_amounts_and_none_is_empty(tmp_path):
    write(tmp_path, {f"{size}.wav": "x" * size for size in (1, 2, 3, 4, 10)})
    tasks = [Task(path, path) for path in sorted(tmp_path.iterdir())]
    sizes = [[int(task.audio.stem) for task in share] for share in even_shares(tasks, 2)]
    assert sizes == [[10], [4, 3, 2, 1]] and len(even_shares(tasks, 9)) == 5
