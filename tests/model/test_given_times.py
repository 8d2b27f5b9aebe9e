"""Aligning spans whose times are given, with HMM and CTC models."""

import warnings
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone
from mixphone.decode import given_times

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAID, UNSAID = "Of course, su madre tiene un sandwich.", "la playa la playa"
SAMPLES, RATE = soundfile.read(FIXTURES / "synthetic.flac")
LENGTH = len(SAMPLES) / RATE


@cache
def model(name):
    return mixphone.load(FIXTURES / name / "model.mixphone")


def align(text, name="format-1"):
    """Align a recording in which SAID is said twice."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = model(name).align(np.tile(SAMPLES, 2), text, RATE, segmenter="energy")
    return found, "\n".join(str(one.message) for one in said)


def test_the_times_choose_between_two_sayings_and_other_speech_is_passed_over():
    whole = align(f"{SAID}\n{SAID}")[0].segments[1].words
    found, said = align([(LENGTH - 1, 2 * LENGTH, SAID, "Ana")])
    (segment,) = found.segments
    assert (segment.start, segment.end) == (LENGTH - 1, 2 * LENGTH)
    assert (segment.text, segment.speaker) == (SAID, "Ana") and "force" not in said
    assert [w.end for w in segment.words] == pytest.approx([w.end for w in whole], abs=0.03)


@pytest.mark.parametrize("name", ["format-1", "format-3-ctc"])
def test_every_word_is_placed_within_its_span(name):
    spans = [
        (0.0, LENGTH, SAID),
        (0.5, 2.0, UNSAID),  # while another speaks
        (1.0, 1.1, SAID),  # too short for its phones
        (1.2, 1.204, "un"),  # shorter than a frame
        (LENGTH, 2 * LENGTH, "Of course, ᚠᚢ madre 42 un sandwich"),  # letters that the model lacks
        (50.0, 51.0, UNSAID),  # after the recording
    ]
    found, said = align(spans[::-1], name)
    for (start, end, text), segment in zip(spans, found.segments, strict=True):
        assert [word.text for word in segment.words] == text.split()
        assert all(word.start < word.end and word.phones for word in segment.words)
        phones = [phone for word in segment.words for phone in word.phones]
        times = [start, *(time for p in phones for time in (p.start, p.end)), end]
        assert all(a <= b for a, b in pairwise(times))
    assert all(w.forced and w.confidence == 0 for w in found.segments[-1].words)
    assert "placed by force" in said and "before 1 span" in said and not found.unaligned


def test_only_the_words_that_are_not_heard_are_forced():
    found, said = align([(0, 2 * LENGTH, f"{SAID} {UNSAID}. {SAID}")])
    assert [word.text for word in found.words if word.forced] == f"{UNSAID}.".split()
    assert "4 words of 18 placed by force" in said


def test_a_passage_too_large_for_memory_is_forced_in_halves(monkeypatch):
    monkeypatch.setattr(given_times, "LARGEST", 100)
    words = align([(0.5, 2.0, UNSAID)])[0].words
    assert len(words) == 4 and words[1].end <= 1.25 <= words[2].start


@pytest.mark.parametrize(("hour", "placed"), [("00", True), ("14", False)])
def test_a_stamped_line_is_placed_unless_the_stamps_are_of_another_clock(hour, placed):
    lines = [(0, SAID), (1, UNSAID), (int(LENGTH), SAID)]
    found, _ = align("\n".join(f"[{hour}:00:{second:02}] {text}" for second, text in lines))
    assert [s.text for s in found.segments if s.words[0].forced] == [UNSAID] * placed
    assert len(found.unaligned) == (not placed)


def test_times_that_run_backwards_are_refused():
    with pytest.raises(mixphone.InputError, match="a later end"):
        align([(2.0, 1.0, SAID)])


def test_forced_words_stay_within_a_recording_that_ends_before_their_span():
    words = align([(LENGTH, 60.0, f"{SAID} {UNSAID}")])[0].words
    assert words[-1].forced and words[-1].end <= 2 * LENGTH
