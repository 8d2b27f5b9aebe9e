import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from mixphone.cli import main
from mixphone.corpus.finding import find_utterances
from mixphone.corpus.folder import Folder as Corpus
from mixphone.corpus.folder import Reading
from mixphone.corpus.sets import read_set
from mixphone.problems import InputError, Problems
from mixphone.review.folder import copy_audio, peaks, wav
from mixphone.review.journal import FORMAT, Journal
from reviewing import FIXTURES, MODEL, SAID, Review, record


def test_a_write_that_is_cut_at_any_byte_costs_only_itself(review):
    review.edit("type", text="ñuka")
    whole = (path := review.folder.journal(review.key)).read_bytes()
    review.edit("type", text="ñaña")
    last = path.read_bytes()[len(whole) :]
    for cut in range(len(last)):
        path.write_bytes(whole + last[:cut])
        assert Journal(path).segments[0].text == ("ñaña" if cut == len(last) - 1 else "ñuka")


@pytest.mark.parametrize(("cut", "kept"), [(1, "dos"), (9, "uno")])
def test_work_goes_on_after_a_kill_and_can_be_undone(review, audio, cut, kept):
    review.edit("type", text="uno")
    review.edit("type", text="dos")
    path = review.folder.journal(review.key)
    path.write_bytes(path.read_bytes()[:-cut])
    Review(review.folder.path, audio).edit("type", text="tres")
    (later := Review(review.folder.path, audio)).edit("undo")
    assert later.entries()[0].text == kept


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"action":"typing"', b"\0\0", r"journal:3: this line is damaged"),
        (b'"format": 3', b'"format": 99', "a newer mixphone"),
        (b'{"format"', b"", "does not begin as a journal"),
    ],
)
def test_a_damaged_journal_is_refused_and_left_alone(review, audio, old, new, message):
    review.edit("type", text="uno")
    path = review.folder.journal(review.key)
    path.write_bytes(damaged := path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        Review(review.folder.path, audio)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_journal_of_each_format_is_read(version):
    journal = Journal(FIXTURES / f"review-{version}/talk.review.journal")
    assert [(one.speaker, one.checked, one.text) for one in journal.in_order()] == [
        ("S1", True, "Of course,"),
        ("S1", False, "su@en padre tiene ผม"),
    ]
    assert [step.action for step in journal.undone] == ["renaming"]
    assert [step.action for step in journal.done] == "typing split candidate check deletion".split()  # noqa: SIM905
    assert journal.segments[0].words[1].phones == (("c", 0.23, 0.92),)


def test_a_journal_of_format_2_keeps_windows_times_and_languages():
    journal = Journal(FIXTURES / "review-2/windows.review.journal")
    first, second = journal.in_order()
    assert (first.text, first.words[-1].measured) == (SAID, (2.23, 3.02, (("s", 2.23, 3.02),)))
    assert second.checked and second.corpus_text == SAID.replace("course", "courses@en")
    assert [(step.action, step.window) for step in journal.undone] == [("language", "a")]


def test_an_older_journal_says_its_new_format_once_it_is_added_to(review):
    old = (FIXTURES / "review-1/talk.review.journal").read_bytes()
    (path := review.folder.journal(review.key)).write_bytes(old)
    review.folder._read.cache_clear()
    assert review.texts() and path.read_bytes() == old
    assert review.edit("redo", window="new", inherited=99) is None
    assert path.read_bytes().startswith(old.replace(b'"format": 1', b'"format": 3'))
    assert {entry.speaker for entry in Journal(path).segments.values()} == {"guía"}


@pytest.mark.parametrize("format", ["text", "srt", "vtt", "textgrid", "eaf"])
def test_init_takes_an_export_only_once_it_is_all_checked(review, audio, tmp_path, format):
    def found(folder):
        name, text = review.session.export(review.key, format)
        folder.mkdir()
        shutil.copy(audio, folder)
        (folder / name).write_bytes(text)
        return list(find_utterances(Corpus(folder, Reading(languages=["es", "en"]), Problems())))

    review.edit("type", 0, text="mi casa")
    for key in range(5):
        review.edit("check", key, checked=True)
    assert not found(tmp_path / "partly")
    review.edit("check", 5, checked=True)
    assert "mi casa" in " ".join(each.utterance.text for each in found(tmp_path / "wholly"))


def test_an_edit_of_text_that_has_changed_elsewhere_is_refused(review, audio):
    other = Review(review.folder.path, audio)
    review.edit("type", text="mine")
    assert "another window" in other.edit("type", text="theirs", was=SAID)
    assert "another window" in other.edit("check", checked=True, was=SAID)
    assert "another window" in other.edit("undo", seen=1)
    assert [one["text"] for one in other.session.segments(other.key, 1)["put"]] == ["mine"]


def test_two_processes_lose_nothing(review):
    script = f"""
from dataclasses import replace
from pathlib import Path
from mixphone.review.folder import ReviewFolder
from mixphone.review.journal import JournalLine
folder = ReviewFolder(Path({str(review.folder.path)!r}))
print(flush=True), input()
for _ in range(100):
    with folder.opened({review.key!r}) as journal:
        one = journal.segments[0]
        journal.add(JournalLine("speaker", (replace(one, speaker=one.speaker + "x"),)))
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    both = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for one in both:
        one.stdout.readline()
    for one in both:
        one.stdin.write(b"\n")
        one.stdin.flush()
    for one in both:
        one.communicate()
    assert review.entries()[0].speaker == "S1" + "x" * 200


def test_checked_segments_are_a_corpus_wherever_the_folder_goes(review, audio, tmp_path):
    text = '=1+1 "su" madre@en\t,'
    review.edit("type", 0, text=text)
    review.edit("assign", 1, speaker="la guía", everywhere=True)
    for key in range(3):
        review.edit("check", key, checked=True)
    review.edit("undo")
    other = Review(review.folder.path, record(tmp_path / "b/other.wav", 2), 2)
    other.edit("check", checked=True)
    Review(review.folder.path, record(tmp_path / "unchecked.wav", 1), 1)
    other.edit("delete", 1)
    assert [review.folder.summary(one.key).finished for one in (review, other)] == [False, True]
    audio.unlink()
    moved = review.folder.path.rename(tmp_path / "b/moved")

    utterances = read_set([moved / "checked.tsv"], problems := Problems())
    assert [(one.speaker, one.start, one.end, one.text) for one in utterances] == [
        (f"{other.key}-S1", 0, 3.17, SAID),
        (f"{review.key}-S1", 0, 3.17, text.replace("\t", " ")),
        ("la_guía", 3.5, 6.77, SAID),
    ]
    found = find_utterances(Corpus(moved, Reading(languages=["es", "en"]), problems))
    assert sorted((f.utterance.id, f.utterance.audio) for f in found) == [
        (one.id, one.audio) for one in utterances
    ]
    assert [problem.cause for problem in problems] == ["no transcript is used for it"]


def test_a_recording_is_known_by_its_content(review, audio, tmp_path):
    folder = review.folder
    assert folder.key_of(shutil.copy(audio, tmp_path / "renamed.wav")) == review.key
    assert folder.key_of(folder.audio(review.key)) == review.key
    assert folder.key_of(audio, track=1) == review.key != folder.key_of(audio, track=2)
    with pytest.warns(UserWarning, match="a recording of its own"):
        assert folder.key_of(record(audio, 2)) != review.key


def test_any_stretch_is_heard_and_drawn_at_its_time(tmp_path):
    samples = np.zeros((3 * 44100, 2))
    samples[66150:70560] = 0.5 * np.sin(np.arange(4410) / 9)[:, None]  # from 1.5 to 1.6 s
    soundfile.write(tmp_path / "a.ogg", samples, 44100)
    copy_audio(tmp_path / "a.ogg", copy := tmp_path / "a.flac")
    assert np.flatnonzero(np.array(peaks(copy, 1.05, 5.05, 20)) > 8000).tolist() == [2]
    assert len(peaks(copy, 2, 4, 10)) == 5
    (tmp_path / "a.wav").write_bytes(wav(copy, 1.4, 1.7))
    heard, rate = soundfile.read(tmp_path / "a.wav")
    assert len(heard) / rate == 0.3
    assert np.flatnonzero(abs(heard) > 0.2)[0] / rate == pytest.approx(0.1, abs=0.002)


def test_bad_input_is_named_and_nothing_is_written_over(tmp_path, capsys):
    (notes := tmp_path / "checked.tsv").write_text("my own")
    for out, message in ((tmp_path, "write over it"), (tmp_path / "new", "no header names")):
        assert main(["review", str(MODEL), str(notes), "--out", str(out)]) == 2
        assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [notes] and notes.read_text() == "my own"
