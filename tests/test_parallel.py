"""Threads change no result, and leave no work behind."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone
from mixphone.cli import main
from mixphone.cli.batch import reading_ahead
from mixphone.parallel import AHEAD, ordered_map, working_ahead

FIXTURES = Path(__file__).parent / "fixtures"
MODEL = FIXTURES / "format-5-combined/model.mixphone"


def test_a_map_within_a_map_stays_on_its_thread():
    def inner(_):
        own = threading.get_ident()
        return set(ordered_map(lambda _: threading.get_ident(), range(9), 3)) == {own}

    assert all(ordered_map(inner, range(4), 2))


def test_working_ahead_does_each_item_once_and_raises_an_error_at_its_own_call():
    done = []

    def invert(n):
        done.append(n)
        return 1 / n

    with working_ahead(invert, [1, 0, *range(2, 100)], 2) as call:
        assert call(1) == 1
        with pytest.raises(ZeroDivisionError):
            call(0)
        assert (call(4), call(-1)) == (0.25, -1)
    assert len(done) == len(set(done)) and max(done) < 4 + 2 * AHEAD


def test_the_number_of_cores_changes_no_transcript():
    samples, rate = soundfile.read(FIXTURES / "sentences.flac")
    long = np.tile(np.pad(samples, (0, rate)), 70 * rate // len(samples) + 1)
    one, three = (mixphone.load(MODEL, cores=n).transcribe(long, rate) for n in (1, 3))
    assert one == three and len(one.segments) > AHEAD


def test_clips_are_transcribed_together_and_a_bad_one_costs_no_other(tmp_path, capsys):
    samples, rate = soundfile.read(FIXTURES / "sentences.flac")
    for n in range(4):
        soundfile.write(tmp_path / f"{n}.wav", samples[2 * n * rate :][: 3 * rate], rate)
    (tmp_path / "1.wav").write_text("no sound")
    for n in range(3):  # the last is new, and so waits for its turn
        os.utime(tmp_path / f"{n}.wav", (0, 0))
    paths = sorted(tmp_path.iterdir())
    with reading_ahead(lambda _: threading.get_ident(), paths, 2) as read:
        assert [read(path) == threading.get_ident() for path in paths] == [False] * 3 + [True]
    printed = []
    for cores in "1", "2":
        assert main(["transcribe", str(MODEL), str(tmp_path), "--cores", cores]) == 2
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] and len(printed[0].splitlines()) >= 3
