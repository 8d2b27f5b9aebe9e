"""Speech that gets no words stays in the transcript."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone
from mixphone.audio.stream import FeatureChunk
from mixphone.decode.hmm.search import LatticeHypotheses
from mixphone.model.model import covering_segments
from mixphone.transcript import TimedWord

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    ("words", "speech", "expected"),
    [
        ([], [(2, 2.1), (3, 4)], [(2, 4, 0)]),
        ([], [], []),
        ([(2.2, 3), (3.9, 4.8)], [(2, 5)], [(2.2, 4.8, 2)]),
        ([(3, 4)], [(2, 5)], [(2, 3, 0), (3, 4, 1), (4, 5, 0)]),
        ([(2, 3), (5, 6), (6, 7)], [(2, 4.5), (5, 7)], [(2, 3, 1), (3, 4.5, 0), (5, 7, 2)]),
        ([(2, 3), (5, 6)], [(2, 3.2), (4.8, 6)], [(2, 6, 2)]),
    ],
    ids=["no words", "no speech", "hesitation", "both ends", "middle", "pause"],
)
def test_long_stretches_of_speech_without_words_are_segments(words, speech, expected):
    detected = np.zeros(700, bool)
    for start, end in speech:
        detected[round(100 * start) - 100 : round(100 * end) - 100] = True
    chunk = FeatureChunk(100, np.zeros((700, 1)), slice(None), "S2", detected)
    timed = [TimedWord("sí", "es", start, end, 1.0, ()) for start, end in words]
    segments = list(covering_segments(timed, chunk, 0.01))
    assert [(segment.start, segment.end, len(segment.words)) for segment in segments] == expected
    assert all(segment.speaker == "S2" for segment in segments)


@pytest.mark.parametrize(
    ("speakers", "name"), [(None, None), (1, "S1"), ("auto", "S1"), ("channels", "channel1")]
)
def test_a_model_that_finds_no_word_still_marks_the_speech_and_not_the_noise(
    speakers, name, monkeypatch
):
    model = mixphone.load(FIXTURES / "format-1/model.mixphone")
    speech, rate = soundfile.read(FIXTURES / "synthetic.flac")
    noise = np.random.default_rng(0).normal(0, 0.01, 3 * rate)
    samples = np.concatenate([noise, speech, noise, speech, noise])
    if speakers == "channels":
        samples = np.column_stack([samples, np.zeros_like(samples)])
    spoken = model.transcribe(samples, rate, speakers=speakers).segments
    monkeypatch.setattr(LatticeHypotheses, "best", lambda *_: [])
    with pytest.warns(match="does not fit 100% of this speech"):
        empty = model.transcribe(samples, rate, speakers=speakers)
    assert empty.text == "" and empty.words == () and len(empty.segments) == len(spoken) == 2
    assert all(a.end < b.start for a, b in pairwise(empty.segments))
    for segment, expected in zip(empty.segments, spoken, strict=True):
        assert segment.span == pytest.approx((expected.start, expected.end), abs=0.3)
        assert (segment.speaker, segment.text) == (name, "")
