"""Loose transcripts through the API, on synthetic speech."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAID, UNSAID = "Of course,su madre  tiene un sandwich.", "la playa, la playa, la playa, la playa"


@pytest.fixture(scope="module")
def align():
    model = mixphone.load(FIXTURES / "format-1/model.mixphone")
    samples, rate = soundfile.read(FIXTURES / "synthetic.flac")

    def aligned(text):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = model.align(np.tile(samples, 2), text, rate)
        return found, "\n".join(str(one.message) for one in said)

    return aligned


def times(transcript):
    return pytest.approx([word.end for word in transcript.words], abs=0.03)


def test_labels_become_speakers_and_a_line_never_said_is_marked(align):
    exact, quiet = align(f"{SAID}\n{SAID}")
    found, said = align(f"INT: {SAID}\n\nINT: {UNSAID}\nGUEST: {SAID}\n")
    assert [word.end for word in found.words] == times(exact)
    assert [(one.speaker, one.text) for one in found.segments] == [
        (name, f"{name}: {SAID}") for name in ("INT", "GUEST")
    ]
    assert found.unaligned == (f"INT: {UNSAID}",) and exact.unaligned == ()
    assert "INT, GUEST" in said and "8 words of 22" in said and "line 3" in said
    assert "transcript" not in quiet and all(0.5 < word.confidence <= 1 for word in exact.words)


def test_of_a_paragraph_only_the_passage_never_said_is_marked(align):
    found, _ = align(line := f"{SAID} {UNSAID}. {SAID}")
    assert found.text == line and len(found.words) == 14 and found.unaligned == (f"{UNSAID}.",)


def test_a_text_that_mostly_does_not_fit_is_doubted(align):
    assert "may not be this recording's" in align("\n".join([UNSAID, SAID, UNSAID]))[1]


@pytest.mark.parametrize(("pause", "noise"), [(2, 0.05), (4, 0.02)])
def test_one_word_lines_between_noisy_pauses_are_found_and_an_unsaid_one_is_not(pause, noise):
    model = mixphone.load(FIXTURES / "format-1/model.mixphone")
    samples, rate = soundfile.read(FIXTURES / "synthetic.flac")
    words = model.transcribe(samples, rate).words[:5]
    alone = [samples[round(word.start * rate) : round(word.end * rate)] for word in words]
    sounds = [np.pad(sound, (0, pause * rate)) for sound in (samples, *alone, samples)]
    starts = np.cumsum([0, *map(len, sounds[:-1])]) / rate
    audio = np.concatenate(sounds)
    audio += np.random.default_rng(0).normal(0, noise * samples.std(), len(audio))
    lines = [SAID, *(word.text for word in words), SAID]
    with pytest.warns(match="8 words of 27 not found"):
        found = model.align(audio, "\n".join([*lines[:2], UNSAID, *lines[2:]]), rate)
    assert [segment.text for segment in found.segments] == lines and found.unaligned == (UNSAID,)
    assert [segment.start for segment in found.segments] == pytest.approx(starts, abs=0.2)
