"""The `search` command and its index, with stored models and synthetic speech."""

import csv
import os
import shutil
from pathlib import Path

import pytest
import soundfile

from mixphone.cli import main
from mixphone.corpus.folder import REVIEW, Reading
from mixphone.corpus.reading import read_speech
from mixphone.problems import Problems
from mixphone.search import index
from mixphone.search.hearing import Hearing

FIXTURES = Path(__file__).parents[1] / "fixtures"
SPEECH, RATE = soundfile.read(FIXTURES / "sentences.flac")
ROWS = (FIXTURES / "format-6/sentences.tsv").read_text("utf-8").splitlines()
START, END = next(map(float, row.split("\t")[2:4]) for row in ROWS if row.startswith("doctora"))


def record(path, before=1):
    """Write a clip in which `doctora` begins after so many seconds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, SPEECH[int((START - before) * RATE) : int((END + 1) * RATE)], RATE)


@pytest.fixture
def folder(tmp_path):
    record(tmp_path / "field/a.wav")
    return tmp_path / "field"


@pytest.fixture
def search(folder, capsys, monkeypatch):
    """Gives the hits. Its `heard` are the recordings that the last search had to index."""

    def slots(self, audio, *options, real=Hearing.slots):
        run.heard.append(audio.name)
        return real(self, audio, *options)

    def run(*words, model=FIXTURES / "format-6/model.mixphone", place=folder, status=0):
        run.heard = []
        flags = ["--format", "csv", "--segmenter", "energy", "--cores", "1"]
        assert main(["search", str(model), str(place), *flags, *(words or ["doctora"])]) == status
        run.printed, run.messages = capsys.readouterr()
        return list(csv.DictReader(run.printed.splitlines()))

    monkeypatch.setattr(Hearing, "slots", slots)
    return run


@pytest.mark.parametrize(
    "kind", ["1", "5", "5-ctc", "5-combined", "5-mfcc-combined", "5-hybrid", "3-tied-pieces"]
)
def test_each_kind_of_model_finds_a_word_at_its_time(kind, folder, search):
    best = search("Doctora", model=FIXTURES / f"format-{kind}/model.mixphone")[0]
    assert list(best) == ["word", "recording", "start", "end", "score"]
    assert (best["word"], best["recording"]) == ("Doctora", (folder / "a.wav").as_posix())
    times = float(best["start"]), float(best["end"])
    assert times == pytest.approx((1, 1 + END - START), abs=0.15)


def test_only_what_has_changed_is_indexed_again(folder, search, tmp_path):
    first = search()
    assert (search(), search.heard) == (first, [])
    record(folder / "more/b.wav", 1.5)
    record(folder / REVIEW / "audio/copy.flac")
    (folder / "a.wav").rename(folder / "renamed.wav")
    assert {Path(hit["recording"]).name for hit in search()} == {"renamed.wav", "b.wav"}
    assert search.heard == ["b.wav"]

    (folder / "renamed.wav").unlink()
    record(folder / "more/b.wav", 2)
    assert float(search()[0]["start"]) == pytest.approx(2, abs=0.15)
    record(folder / "a.wav")
    assert search(place=folder / "a.wav") and search.heard == ["a.wav"]  # it had been erased

    model = Path(shutil.copy(FIXTURES / "format-6/model.mixphone", tmp_path))
    assert search(model=model) and search.heard == []
    times = model.stat()
    shutil.copy(FIXTURES / "format-2/model.mixphone", model)
    os.utime(model, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert search(model=model) and search.heard == ["a.wav", "b.wav"]


def test_a_stopped_search_carries_on_and_a_damaged_index_is_made_again(folder, search, monkeypatch):
    def stop_at_b(self, audio, *options, real=Hearing.slots):
        if audio.name == "b.wav":
            raise KeyboardInterrupt
        return real(self, audio, *options)

    record(folder / "b.wav", 2)
    with monkeypatch.context() as patch:
        patch.setattr(Hearing, "slots", stop_at_b)
        search(status=130)
    assert (hits := search()) and search.heard == ["b.wav"]
    whole = (folder / index.NAME).read_bytes()
    for damaged in b"not an index" * 99, whole[: len(whole) // 2]:
        (folder / index.NAME).write_bytes(damaged)
        assert search() == hits


def test_the_index_of_a_read_only_folder_is_in_the_cache(folder, search, tmp_path, monkeypatch):
    def refuse(**_):
        raise PermissionError  # the tests may run as root, whom no mode stops

    monkeypatch.setattr(index.tempfile, "TemporaryFile", refuse)
    monkeypatch.setattr(index, "cache_folder", lambda _: tmp_path)
    assert search() == search() and search.heard == []
    assert os.listdir(folder) == ["a.wav"]


def test_a_bad_word_or_recording_costs_no_other_hits(folder, search):
    (folder / "broken.wav").write_text("no sound")
    soundfile.write(folder / "silent.wav", [0.0] * 100, RATE)
    assert search("doctora", "?", status=2)[0]["word"] == "doctora"
    assert "broken.wav" in search.messages and "'?': it has no letters" in search.messages


def test_text_stays_text_and_no_output_is_taken_for_a_transcript(folder, search):
    (folder / "a.wav").rename(folder / "<b>.wav" if os.name == "posix" else folder / "&lt;.wav")
    record(folder / "b.wav", 2)
    search("doctora", "--hits", "2", "--format", "text")
    (folder / "hits.txt").write_text(search.printed, "utf-8")
    assert search("=doctora", "--hits", "2", "--out", str(folder))[0]["word"] == "'=doctora"
    page = (folder / "search.html").read_text("utf-8")
    assert "data:audio/mpeg" in page and "<b>" not in page and "&lt;.wav" not in page
    (folder / "hits.csv").write_text(search.printed, "utf-8")
    speech = read_speech(folder, Reading(may_be_empty=True), problems := Problems())
    assert not speech.by_recording() and index.NAME not in problems.render()
    assert problems.render().count("it lists a search's hits") == 2
