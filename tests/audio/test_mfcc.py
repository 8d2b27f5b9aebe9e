import numpy as np
import pytest
import python_speech_features
import soundfile

from mixphone.audio.front_end import FrontEnd, differences
from mixphone.audio.store import Features, raw_cepstra, write_store
from mixphone.problems import Problems
from mixphone.utterance import Utterance


def vowels(rate, seconds=1.0):
    """Harmonics that swell and fade, the same at any rate."""
    t = np.arange(int(rate * seconds))[:, None] / rate
    k = np.arange(1, 60)
    return (np.sin(2 * np.pi * 125 * k * t + k**2) * (1.2 + np.sin(9 * t + k / 5))).sum(axis=1) / 80


def features_of(folder, utterances, front_end=FrontEnd(), threads=1):  # noqa: B008
    problems = Problems()
    write_store(
        folder / "set.npy", raw_cepstra(utterances, front_end, problems, threads), front_end
    )
    return Features.load(folder / "set.npy"), problems


def recorded(folder, name, samples, rate=16000, speaker="s", subtype=None):
    soundfile.write(folder / name, samples, rate, subtype)
    return Utterance(name, str(folder / name), "", speaker)


@pytest.mark.parametrize("frames", [1, 2, 30])
def test_differences_match_the_library(frames):
    x = np.random.default_rng(0).normal(size=(frames, 4))
    np.testing.assert_allclose(differences(x), python_speech_features.delta(x, 2), atol=1e-12)


@pytest.mark.parametrize(
    ("rate", "filters", "size"),
    [(8000, 80, 256), (11025, 23, 512), (16000, 23, 512), (44100, 40, 2048)],
)
def test_cepstra_are_the_librarys(rate, filters, size):
    front_end = FrontEnd(rate, filters=filters)
    for count in (1, rate // 40, rate // 40 + 1, rate // 3, 3 * rate // 2):
        samples = vowels(rate, 1.5)[:count].astype(np.float32)
        dither = np.random.default_rng(0).standard_normal(count, np.float32)
        expected = python_speech_features.mfcc(
            32768 * (samples - samples.mean()) + dither,
            rate,
            nfilt=filters,
            nfft=size,
            lowfreq=20,
            winfunc=np.hamming,
        )
        np.testing.assert_allclose(front_end.cepstra(samples), expected, rtol=1e-6, atol=1e-6)


def test_digital_silence_gives_finite_features_that_repeat():
    once, twice = (FrontEnd().cepstra(np.zeros(8000, np.float32)) for _ in range(2))
    assert np.isfinite(once).all() and once.std(axis=0).min() > 0 and (once == twice).all()


@pytest.mark.parametrize(
    ("name", "rate", "channels", "subtype"),
    [
        ("b.flac", 16000, 1, "PCM_24"),
        ("b.wav", 44100, 2, "FLOAT"),
        ("b.sph.nist", 48000, 1, "PCM_16"),
    ],
)
def test_other_formats_give_nearly_the_same_features(tmp_path, name, rate, channels, subtype):
    plain = recorded(tmp_path, "a.wav", vowels(16000), speaker="a")
    other = recorded(tmp_path, name, np.tile(vowels(rate)[:, None], channels), rate, "b", subtype)
    features, _ = features_of(tmp_path, [plain, other])
    assert features["a.wav"].shape == (99, 39)
    assert np.abs(features["a.wav"] - features[name]).mean() < 0.05 * features["a.wav"].std()


def test_means_are_removed_by_speaker_or_by_utterance(tmp_path):
    utterances = [
        recorded(tmp_path, "loud.wav", vowels(16000)),
        recorded(tmp_path, "soft.wav", vowels(16000) / 10),
        recorded(tmp_path, "other.wav", vowels(16000) / 3, speaker="t"),
    ]
    for normalise, energies in [
        ("speaker", [np.log(10), -np.log(10), 0]),
        ("utterance", [0, 0, 0]),
    ]:
        features, _ = features_of(tmp_path, utterances, FrontEnd(normalise=normalise), threads=2)
        assert [features[u.id][:, 0].mean() for u in utterances] == pytest.approx(
            energies, abs=0.02
        )


def test_unreadable_audio_is_left_out_and_listed(tmp_path):
    missing = Utterance("gone", str(tmp_path / "gone.wav"), "", "s")
    features, problems = features_of(
        tmp_path, [missing, recorded(tmp_path, "a.wav", vowels(16000))]
    )
    assert list(features.spans) == ["a.wav"] and problems.count("skipped") == 1
    assert features_of(tmp_path, [missing])[0].spans == {}
