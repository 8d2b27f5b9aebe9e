"""A reviewed folder whose files change, and what `init` then takes of it."""

import json

import numpy as np
import pytest
import soundfile

from folders import RATE, Reviewing, record, without_networks
from importing import imported, texts, write
from mixphone.corpus.sets import read_set
from mixphone.files import sha256
from mixphone.problems import Problems
from mixphone.review.earlier import take_over
from reviewing import FIXTURES


@pytest.fixture
def home(tmp_path, monkeypatch):
    without_networks(monkeypatch)
    return record(tmp_path / "talks/a.wav").parent


def read(home):
    folder, found = imported(home, ["es"])
    return texts(found), folder.problems.render()


def test_a_deleted_segment_does_not_come_back_with_a_changed_transcript(home):
    write(home, {"a.txt": "0.0\t3.0\tsecreto\n4.0\t7.0\tdos\n"})
    (run := Reviewing(home).work()).edit("a.wav", 0, "delete")
    write(home, {"a.txt": "0.0\t3.0\tsecreto\n4.0\t7.0\tdos más\n"})
    assert run.work().texts("a.wav") == ["dos más", ""] and not run.problems()
    write(home, {"a.txt": "0.0\t3.0\tsecreto\n4.0\t7.0\tdos\n"})  # as it was at first
    assert run.work().texts("a.wav") == ["dos", ""]


def test_a_clip_that_is_unchecked_is_not_trained_on_by_its_own_transcript(home):
    write(home, {"a.txt": "mal escrito"})
    (run := Reviewing(home).work()).edit("a.wav", 0, "check", checked=False)
    assert not read(home)[0] and not read_set([run.folder.corpus], Problems())
    run.check("a.wav", 0, "bien")
    assert read(home)[0] == ["bien"]


@pytest.mark.parametrize(
    ("files", "speaker"),
    [
        ({"all.csv": "audio,text,speaker,split\ntest/b.wav,uno,S7,dev\na.wav,dos,S8,train"}, "S7"),
        ({"test/b.txt": "uno"}, ""),
        ({}, ""),
    ],
)
def test_a_correction_moves_no_speech_to_another_set_or_speaker(home, files, speaker):
    write(home, files), record(home / "test/b.wav", 4)
    Reviewing(home).work().check("test/b.wav", 0, "mío")
    [found] = (entry for entry in imported(home, ["es"])[1] if entry.utterance.text == "mío")
    assert (found.set, found.utterance.speaker) == ("dev" if speaker else "test", speaker)


def test_init_gives_corrections_to_a_converted_recording_but_not_to_a_replaced_one(home):
    Reviewing(home).work().check("a.wav", 0, "uno")
    samples, _ = soundfile.read(home / "a.wav")
    for sound, expected in [(samples, ["uno"]), (samples[::-1], []), (samples[RATE:], [])]:
        soundfile.write(home / "a.wav", sound, RATE, "PCM_24")
        found, problems = read(home)
        assert found == expected and ("put it back" in problems) == (not expected)


def test_a_transcript_that_is_given_by_name_is_read_as_it_is(home):
    write(home, {"a.txt": "suyo"}), record(home / "b.wav")
    (run := Reviewing(home).work()).check("a.wav", 0, "mío"), run.check("b.wav", 0, "otro")
    assert (read(home / "a.txt")[0], read(home / "a.wav")[0]) == (["suyo"], ["mío"])


def test_init_says_that_the_table_of_checked_speech_is_missing(home):
    (run := Reviewing(home).work()).check("a.wav", 0, "uno")
    run.folder.corpus.unlink()
    assert "error" in read(home)[1] and "which writes it again" in read(home)[1]


def test_a_namesake_in_a_better_format_displaces_no_corrections(home):
    record(home / "b.flac")
    (run := Reviewing(home).work()).check("b.flac", 0, "uno")
    record(home / "b.wav")
    assert run.work().texts("b.flac")[0] == "uno" and "a copy of b.flac" in run.problems()


def test_clips_that_are_padded_with_silence_are_told_apart(home):
    for name in ("b.wav", "c.wav"):
        samples, _ = soundfile.read(record(home / name, 1))
        soundfile.write(home / name, np.pad(samples, (0, 29 * RATE)), RATE)
    assert list(Reviewing(home).listed()) == ["a.wav", "b.wav", "c.wav"]


@pytest.mark.parametrize("name", ["a.wav", "renamed.wav"])
def test_a_released_review_in_the_folder_is_carried_on(home, name):
    journal = (FIXTURES / "review-1/talk.review.journal").read_text("utf-8")
    frames = round(RATE * json.loads(journal.partition("\n")[0])["duration"])
    soundfile.write(home / "a.wav", *soundfile.read(record(home / "a.wav", 30), frames))
    key, old = f"a-{sha256(home / 'a.wav')[:12]}", home / "review"
    write(old, {f"corrections/{k}.review.journal": journal for k in (key, "gone-0123456789ab")})
    write(old, {"checked.tsv": f"audio\ttext\naudio/{key}.flac\tviejo\n"})
    record(old / f"audio/{key}.flac")
    (home / "a.wav").rename(home / name)
    run = Reviewing(home)
    [problem] = take_over(run.folder)
    assert "gone-" in problem.where and list(run.work().listed()) == [name]
    checked = sorted(segment.text for segment in run.segments(name) if segment.checked)
    assert checked and read(home)[0] == checked
    run.check(name, 0, "nuevo")
    assert list(take_over(run.folder)) == [problem] and run.texts(name)[0] == "nuevo"
    write(old, {f"corrections/{key}.review.journal": journal + '{"action": "undo"}\n'})
    assert "corrections are not shown" in take_over(run.folder).render()
