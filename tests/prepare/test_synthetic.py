import sys
from itertools import combinations

import numpy as np
import pytest
import soundfile

from mixphone.prepare import synthetic
from mixphone.prepare.synthetic import Synthesiser
from mixphone.problems import InputError

pytest.importorskip("espeakng_loader")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    synthetic.prepare(folder, ["es", "en"])
    return folder


@pytest.fixture(scope="module")
def sets(folder, read_table):
    return [read_table(folder / f"{name}.tsv") for name in ("train", "dev", "test")]


def test_sets_share_no_id_sentence_or_voice(sets):
    assert [len(rows) for rows in sets] == [240, 30, 30]
    for one, other in combinations(sets, 2):
        for column in ("id", "text", "speaker"):
            assert not {row[column] for row in one} & {row[column] for row in other}


def test_each_word_has_one_language_and_is_heard_in_training(folder, sets):
    host, guest = (
        set((folder / f"words_{x}.txt").read_text("utf-8").split()) for x in ("es", "en")
    )
    tokens = [word for row in sets[0] for word in row["text"].split()]
    assert not host & guest
    assert set(tokens) == host | guest
    assert 0.15 < np.mean([word in guest for word in tokens]) < 0.25


def test_audio_is_short_with_quiet_noisy_ends(folder, sets):
    for row in sets[2]:
        samples, rate = soundfile.read(folder / row["audio"])
        assert rate == 16_000
        assert 1.5 < len(samples) / rate < 4
        assert 0.3 < np.abs(samples).max() < 0.9
        assert 0 < samples[:1600].std() < 0.002
        assert 0 < samples[-1600:].std() < 0.002
        assert row["language"] == ""


def test_a_second_run_gives_the_same_bytes(tmp_path, monkeypatch, contents):
    monkeypatch.setattr(synthetic, "SIZES", {"train": 8, "dev": 2, "test": 2})
    for name in ("one", "two"):
        synthetic.prepare(tmp_path / name, ["es", "en"])
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_language_and_variant_both_change_the_sound():
    voices = ("es+m1", "en+m1", "en+f1")
    assert len({Synthesiser().say("phone", voice, 170, 50).tobytes() for voice in voices}) == 3


def test_other_languages_are_refused(tmp_path):
    with pytest.raises(InputError, match="es and en"):
        synthetic.prepare(tmp_path, ["es", "fr"])


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    with pytest.raises(InputError, match="`g2p` extra"):
        synthetic.prepare(tmp_path, ["es", "en"])
