"""Held-out speech is found in training, in any guise. The speech is synthetic."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mixphone.audio import excerpts
from mixphone.audio.samples import read_audio
from mixphone.cli import main
from mixphone.corpus.leaks import (
    Leak,
    cuts_without_leaks,
    find_leaks,
    report_shared_sentences,
    without_leaks,
)
from mixphone.formats.text import Uncut
from mixphone.problems import Problems
from mixphone.utterance import Utterance
from mixphone.workflow.folder import Fingerprints
from mixphone.workflow.plan import Plan

RATE = 16000
CLEAN = read_audio(Path(__file__).parents[1] / "fixtures/synthetic.flac", RATE)
TAKES = [0.5 * CLEAN + np.random.default_rng(n).normal(0, 0.003, len(CLEAN)) for n in range(2)]
SPEECH, OTHER = TAKES[0], TAKES[0][::-1]


def leaking(tmp_path, row, test):
    return find_leaks([row], {"test": [test]}, Fingerprints(tmp_path / "memory").of_audio)


@pytest.mark.parametrize(
    ("audio", "speaker", "start", "end", "leaks"),
    [
        ("a", "rosa", 1, 3, True),
        ("a", "Rosa", 1.5, 3.5, True),
        ("a", "juan", 1, 3.1, True),
        ("a", "juan", 0, None, True),
        ("a (1)", "rosa", 1, 3, True),
        ("a", "juan", 1.5, 2, False),  # a word during another's turn
        ("a", "rosa", 2.9, 5, False),
        ("other", "rosa", 1, 3, False),
    ],
)
def test_times_in_files_of_the_same_bytes(tmp_path, audio, speaker, start, end, leaks):
    for file, content in {"a": "1", "a (1)": "1", "other": "2"}.items():
        (tmp_path / file).write_text(content)
    row = Utterance("u", str(tmp_path / "a"), "hi", "rosa", 1, 3, where="train:1")
    test = Utterance("v", str(tmp_path / audio), "hello", speaker, start, end)
    kept = without_leaks([row], leaking(tmp_path, row, test), problems := Problems())
    assert kept == [row] * (not leaks)
    assert [p.cause for p in problems] == ["u has the same speech as v of test"] * leaks


@pytest.mark.parametrize(
    ("name", "samples", "leaks"),
    [
        ("quieter.flac", SPEECH / 4, True),
        ("inverted.wav", -SPEECH, True),
        ("lossy.mp3", SPEECH, True),
        ("trimmed.ogg", SPEECH[3001:-2000], True),
        ("longer.ogg", np.concatenate([OTHER[77:], SPEECH, OTHER]), True),
        ("other.wav", OTHER, False),
        ("another take.wav", TAKES[1], False),
        ("silence.wav", np.zeros(RATE), False),
    ],
)
def test_copies_are_known_by_their_sound(tmp_path, name, samples, leaks):
    soundfile.write(tmp_path / "test.wav", SPEECH, RATE)
    soundfile.write(tmp_path / name, samples, RATE)
    row, test = (Utterance(n, str(tmp_path / n), "", n) for n in (name, "test.wav"))
    assert bool(leaking(tmp_path, row, test)) == leaks


@pytest.mark.parametrize("seconds", [0.6, 2])
def test_a_clip_is_placed_in_its_original(seconds):
    rate, clip = excerpts.RATE, Utterance("clip", "clip.wav", "", "")
    sound = SPEECH[RATE // 2 :: 2][: int(seconds * rate)]
    original = np.concatenate([np.zeros(3 * rate + 5), sound, np.zeros(rate)])
    ((found, *times),) = excerpts.Excerpts([(clip, sound)]).inside(original)
    assert found == clip and times == pytest.approx([3, 3 + seconds], abs=0.001)


@pytest.mark.parametrize(("part", "leaks"), [((0, 80), False), ((0, 90), True)])
def test_parts_of_one_uncut_text_leak_only_if_they_meet(tmp_path, part, leaks):
    row = Uncut("talk", str(tmp_path / "talk.wav"), "", "talk", text_file="talk.txt", part=part)
    assert bool(leaking(tmp_path, row, replace(row, part=(80, 100)))) == leaks


def test_an_uncut_row_loses_only_the_cuts_that_leak():
    row, leaks = Uncut("talk", "talk.wav", "", "talk"), [Leak("talk", 6, 9, "dev", "known")]
    cuts = [Utterance(f"talk-{n}", "talk.wav", "", "rosa", n, n + 5) for n in (0, 5, 10)]
    assert without_leaks([row], leaks, Problems()) == [row]
    assert cuts_without_leaks(cuts, leaks, Problems()) == cuts[::2]


@pytest.fixture
def recipe(tmp_path):
    for name, samples in {"train": OTHER, "dev": TAKES[1], "test": SPEECH}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
        (tmp_path / f"{name}.csv").write_text(f"audio,text\n{name}.wav,la casa\n")

    def written(**keys):
        data = {"train": ["train.csv", "test.csv"], "dev": "dev.csv", "test": "test.csv"}
        text = json.dumps({"format": 2, "languages": {"qaa": {}}, "data": data} | keys)
        (tmp_path / "recipe.yaml").write_text(text)
        return str(tmp_path / "recipe.yaml")

    return written


@pytest.mark.parametrize("allowed", [False, True])
def test_a_test_manifest_under_train_is_left_out_unless_allowed(recipe, tmp_path, capsys, allowed):
    path = recipe(allow_leaks=allowed)
    leaks = Plan.make(path, out=str(tmp_path / "exp")).leaks("train")
    assert [leak.row for leak in leaks] == ["test"] * (not allowed)
    assert main(["check", path]) == 0
    assert f"train: {1 + allowed} utterances" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["dev", "test"])
def test_only_dev_may_be_the_whole_training_set_and_the_results_say_so(recipe, tmp_path, name):
    path = recipe(data={"train": "train.csv", "dev": "dev.csv"} | {name: "train.csv"})
    plan = Plan.make(path, out=str(tmp_path / "exp"))
    assert bool(plan.leaks("train")) == (name == "test")
    assert ("Dev is the training set" in plan.note) == (name == "dev")
    assert main(["check", path]) == (2 if name == "test" else 0)


def test_the_search_is_repeated_when_held_out_audio_changes(recipe, tmp_path):
    path, out = recipe(data={"train": "train.csv", "dev": "dev.csv"}), str(tmp_path / "exp")
    assert not Plan.make(path, out=out).leaks("train")
    shutil.copy(tmp_path / "train.wav", tmp_path / "dev.wav")
    assert Plan.make(path, out=out).leaks("train") == [Leak("train", 0, None, "dev", "dev")]


def test_a_command_counts_with_its_files_and_runs_only_if_allowed(recipe, tmp_path):
    (tmp_path / "train.csv").write_text("audio,text\ntouch ran && cat train.wav |,la casa\n")
    path, out = recipe(), str(tmp_path / "exp")
    before = (plan := Plan.make(path, out=out)).audio_stamp("train")
    assert plan.leaks("train") and not (tmp_path / "ran").exists()
    soundfile.write(tmp_path / "train.wav", OTHER[1:], RATE)
    assert Plan.make(path, out=out).audio_stamp("train") != before


@pytest.mark.parametrize(
    ("test", "told"),
    [
        (["Mañana, la casa es mía.", "mana", *["shuk ishkay kimsa chusku"] * 9], "1 of its 11"),
        (["我们明天去学校上课", *["今天的天气真是好极了"] * 9], "1 of its 10"),
        (["ari", "mana"], "1 of its 2"),
        (["ari", *["shuk ishkay kimsa chusku"] * 9], ""),
    ],
)
def test_sentences_that_training_has_too_are_reported_but_not_replies(test, told):
    train = ["man\u0303ana la casa es mía", "ari", "我们 明天 去 学校 上课。"]
    train, test = ([Utterance("u", "a.wav", text, "") for text in texts] for texts in (train, test))
    report_shared_sentences(train, {"test": test}, problems := Problems())
    assert told in problems.render() and problems.count("warning") == bool(told)


def test_check_reports_shared_sentences(recipe, capsys):
    assert main(["check", recipe()]) == 0
    assert "set test: training has 1 of its 1 sentences too" in "".join(capsys.readouterr())
