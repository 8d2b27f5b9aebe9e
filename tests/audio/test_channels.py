"""Channels that cancel, and files with several sound tracks."""

import av
import numpy as np
import pytest
import soundfile

from mixphone.audio.recording import Mixer, excerpt
from mixphone.audio.samples import map_utterances, read_audio, stream_audio
from mixphone.audio.stream import Source
from mixphone.problems import InputError, Problems
from mixphone.utterance import Utterance

RATE = 8000
A, B = np.random.default_rng(0).uniform(-0.3, 0.3, (2, RATE)).astype(np.float32)

pytestmark = pytest.mark.filterwarnings("error")


def mixed(*channels):
    mix = Mixer(RATE)
    return np.concatenate([mix(block) for block in np.split(np.stack(channels, 1), 8)])


def streamed(path, **options):
    return np.concatenate(list(stream_audio(path, RATE, **options)))


def causes(path):
    problems = Problems()
    list(map_utterances(lambda *_: 0, [Utterance("u", str(path), "hi", "u")], RATE, problems))
    return [problem.cause for problem in problems]


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ((A, -A), A),
        ((A, B / 50 - 0.9 * A), 0.95 * A - B / 100),
        ((0 * A, A, -A, A), 0.75 * A),
        ((A, B), (A + B) / 2),
        ((A + 0.6, A - 0.6), A),  # opposite offsets are no inversion
    ],
)
def test_only_channels_that_cancel_are_turned(channels, expected):
    assert np.allclose(mixed(*channels), expected, atol=1e-6)


def talk(seed, speaking):
    """Bursts of sound over faint noise, for each second in which `speaking` is 1."""
    envelope = np.repeat(np.outer(speaking, [1, 0, 1, 0]), RATE // 4) + 1e-3
    return (envelope * np.random.default_rng(seed).uniform(-0.3, 0.3, len(envelope))).astype("f4")


@pytest.mark.parametrize("gain", [0.97, -0.97, 0.0])
@pytest.mark.parametrize("order", [1, -1])
def test_a_channel_that_adds_only_hiss_is_left_out(gain, order):
    speech = talk(1, [1, 1, 0, 0, 1, 1, 1, 1])
    found = mixed(*(speech, gain * speech + np.tile(B, 8) / 100)[::order])
    sign = -1 if gain < 0 and order < 0 else 1
    assert np.allclose(found, sign * (1 + abs(gain)) / 2 * speech, rtol=0.01, atol=0)


def test_a_noisy_channel_is_kept_while_someone_speaks_on_it():
    first, second = talk(1, [1] * 8), talk(2, [0, 0, 0, 0, 1, 1, 1, 1]) / 30 + np.tile(B, 8) / 100
    assert np.allclose(
        mixed(first, first + second)[4 * RATE :], (first + second / 2)[4 * RATE :], atol=1e-6
    )


def test_channels_with_like_noise_are_averaged():
    left, right = talk(1, [1] * 8) + np.array([np.tile(A, 8), np.tile(B, 8)]) / 100
    assert np.allclose(mixed(left, right), (left + right) / 2, atol=1e-6)


def test_an_inversion_is_found_after_a_long_stretch_without_one():
    found = mixed(np.tile(A, 64), np.r_[np.tile(A, 48), np.tile(-A, 16)])
    assert np.array_equal(found, np.tile(A, 64))


def test_every_reader_turns_an_inverted_channel(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", stereo := np.stack([A, -A], 1), RATE, "FLOAT")
    with pytest.warns(match="channels would cancel"):
        found = [streamed(path), read_audio(path, RATE), excerpt(str(path), RATE, 0, 1)]
        found += Source(stereo, RATE, RATE, None).blocks()
    assert np.array_equal(found, [A] * 4) and np.array_equal(streamed(path, channel=1), -A)
    assert causes(path) == ["its channels would cancel, so one was inverted"]


def test_a_track_is_chosen_or_the_choice_is_pointed_out(tmp_path):
    with av.open(str(path := tmp_path / "a.mkv"), "w") as file:
        tracks = [file.add_stream("pcm_f32le", RATE, layout="mono") for _ in "AB"]
        tracks[1].metadata["title"] = "Lapel"
        for track, samples in zip(tracks, (A, B), strict=True):
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.rate, frame.pts = RATE, 0
            file.mux(track.encode(frame))
    with pytest.warns(match=r"tracks 1, 2 \(Lapel\), and only the first is used.*--track"):
        assert np.array_equal(streamed(path), A)
    assert np.array_equal(streamed(path, track=2), B) and "Lapel" in causes(path)[0]
    assert np.array_equal(excerpt(str(path), RATE, 0, 1, track=2), B)
    soundfile.write(plain := tmp_path / "a.wav", A, RATE)
    for audio, track in ((path, 3), (path, 0), (plain, 2)):
        with pytest.raises(InputError, match=f"no sound track {track}; choose from: 1"):
            streamed(audio, track=track)
