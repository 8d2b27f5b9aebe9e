"""The trained detector, on synthetic speech and computed sounds."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from mixphone.audio import voice_activity
from mixphone.pretrained import runtime
from mixphone.pretrained.silero import Silero

SPEECH, RATE = soundfile.read(Path(__file__).parents[1] / "fixtures/synthetic.flac")
SECONDS = len(SPEECH) / RATE
TIME = np.arange(4 * RATE) / RATE
NOTES = np.repeat([262, 330, 392, 294] * 2, RATE // 2)
SOUNDS = {
    "hiss": np.random.default_rng(0).normal(size=len(TIME)),
    "buzz": sum(np.sin(2 * np.pi * 60 * n * TIME) / n for n in range(1, 20)),
    "tune": sum(np.sin(2 * np.pi * NOTES * n * TIME) / n for n in (1, 2, 3)) / 9 ** (TIME % 0.5),
}

pytestmark = pytest.mark.filterwarnings("error")


def spoken(*parts, rate=RATE):
    """The start and end of each stretch of speech, in seconds."""
    samples = soxr.resample(np.concatenate(parts), RATE, rate).astype(np.float32)
    regions = list(voice_activity.segment_by_silero([samples], rate))
    assert 0 <= len(samples) - sum(len(one.samples) for one in regions) < rate / 100
    trimmed = [one.trimmed() for one in regions if one.speech.stop]
    return np.array([(one.start, one.start + len(one.samples)) for one in trimmed]) / rate


@pytest.mark.parametrize("sound", SOUNDS)
def test_a_sound_as_loud_as_the_speech_is_left_out(sound):
    other = SOUNDS[sound] * SPEECH.std() / SOUNDS[sound].std()
    assert not len(spoken(other, other))
    found = spoken(other, SPEECH, other)
    assert [found.min(), found.max()] == pytest.approx([4, 4 + SECONDS], abs=0.6)


@pytest.mark.parametrize("rate", [8000, 22050])
def test_level_does_not_decide(rate):
    pause = np.zeros(2 * RATE)
    even = spoken(SPEECH, pause, SPEECH, rate=rate)
    assert spoken(SPEECH, pause, SPEECH / 300, rate=rate) == pytest.approx(even, abs=0.1)


def test_its_probabilities_are_those_of_the_published_graph():
    graph, state = runtime.weights("silero.onnx"), np.zeros((1, 1, 128), np.float32)
    sound = np.concatenate([SOUNDS["tune"] / 9, SPEECH], dtype=np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(sound, 576)[::512]
    expected = runtime.session(graph).run(None, {"input": windows, "h": state, "c": state})[0]
    assert expected.min() < 0.1 and expected.max() > 0.9
    np.testing.assert_allclose(Silero(graph)(windows), expected.ravel(), atol=1e-3)


def test_a_clip_of_one_word_stays_whole():
    assert spoken(SPEECH[: RATE * 7 // 10]).tolist() == [[0, 0.7]]


def test_a_doubtful_run_counts_only_near_sure_speech():
    chance = np.zeros(1000)
    chance[100:150], chance[250:270], chance[300:303], chance[800:850] = 0.95, 0.7, 0.7, 0.7
    chance[150:160] = 0.3
    assert np.flatnonzero(voice_activity.decide(chance)).tolist() == [
        *range(100, 160),
        *range(250, 270),
    ]


def test_without_its_weights_it_says_so_and_goes_by_loudness(monkeypatch, tmp_path):
    monkeypatch.setattr(runtime, "FOLDER", tmp_path)
    monkeypatch.setattr(voice_activity, "_silero", voice_activity._silero.__wrapped__)
    with pytest.warns(match="by loudness alone.*python -m mixphone.pretrained.fetch"):
        assert len(spoken(SOUNDS["hiss"] / 10))
