import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from mixphone.audio import store
from mixphone.audio.fingerprints import RATE, Index, KnownSpeech, joined, take
from mixphone.audio.front_end import FrontEnd
from mixphone.audio.samples import read_audio
from mixphone.problems import Problems
from mixphone.utterance import Utterance

FILE = str(Path(__file__).parents[1] / "fixtures/sentences.flac")
FIRST = Utterance("first", FILE, "words", "speaker", 0, 4)


@pytest.fixture(scope="module")
def speech():
    return np.split(read_audio(FILE, RATE), [4 * RATE])


def as_mp3(samples):
    soundfile.write(file := io.BytesIO(), soxr.resample(samples, RATE, 22050), 22050, format="MP3")
    return soxr.resample(soundfile.read(io.BytesIO(file.getvalue()), dtype="f4")[0], 22050, RATE)


@pytest.mark.parametrize(
    "copy",
    [lambda x: x, lambda x: -0.1 * x, lambda x: x[4321:-5000], as_mp3],
    ids=["same", "quieter and inverted", "cut", "mp3"],
)
def test_a_copy_is_known_and_other_speech_is_not(speech, copy):
    index = Index(KnownSpeech().adding([FIRST]).train)
    assert [index.holds(copy(part)) for part in speech] == [True, False]


def test_the_same_words_at_another_speed_are_another_take(speech):
    assert not Index(take(speech[0], RATE)).holds(soxr.resample(speech[0], RATE * 1.03, RATE))


def test_silence_is_never_known_and_no_fingerprints_know_nothing(speech):
    assert not len(take(silence := np.zeros(RATE, "f4"), RATE))
    assert not Index(take(speech[0], RATE)).holds(silence)
    assert not Index(joined()).holds(speech[0])


def test_features_come_with_the_originals_fingerprints_even_from_a_shard(speech, tmp_path):
    def versions(samples):
        return {"": samples, " backwards": samples[::-1]}

    front_end = FrontEnd(16000, "utterance")
    raw = store.raw_cepstra([FIRST], front_end, Problems(), versions=versions)
    store.write_raw(tmp_path / "shard", raw)
    store.write_store(tmp_path / "set.npy", store.read_raw(tmp_path / "shard"), front_end)
    index = Index(np.load(tmp_path / "set.fingerprints.npy"))
    assert index.holds(speech[0]) and not index.holds(speech[0][::-1])
