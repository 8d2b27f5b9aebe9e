"""Confidence falls on speech that a model does not fit. Reversed synthetic speech stands for it."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone
from mixphone.decode.hypotheses import UNMEASURED, Fit, chances_of_fitting, misfit
from mixphone.model.file import ModelFile

FIXTURES = Path(__file__).parents[1] / "fixtures"
SPEECH, RATE = soundfile.read(FIXTURES / "synthetic.flac")


def heard(model, samples, path):
    """The mean confidence, and whether a warning names the recording."""
    soundfile.write(path, np.tile(samples, 2), RATE)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        words = model.transcribe(path).words
    named = any(f"{path}: the model does not fit" in str(one.message) for one in warned)
    return np.mean([word.confidence for word in words]), named


@pytest.mark.parametrize(
    ("version", "dev_misfit"),
    [("1", None), ("3-mfcc-combined", None), ("3-combined", None), ("2", 0.64), ("3-ctc", 2.3)],
)
def test_every_kind_doubts_strange_speech_and_not_its_own(version, dev_misfit, tmp_path):
    if encoder := version not in ("1", "3-mfcc-combined") and FIXTURES / "format-2/encoder":
        pytest.importorskip("torch", reason="pretrained encoders need the neural extra")
    stored = ModelFile.load(FIXTURES / f"format-{version}/model.mixphone")
    stored = replace(stored, dev_misfit=dev_misfit or stored.dev_misfit)
    stored.with_encoder(FIXTURES, encoder or None).save(tmp_path / "model")
    model = mixphone.load(tmp_path / "model")
    usual, is_named = heard(model, SPEECH, tmp_path / "usual.wav")
    assert not is_named
    strange, is_named = heard(model, SPEECH[::-1], tmp_path / "strange.wav")
    assert is_named and strange < usual / 4


def test_a_ctc_model_that_does_not_record_devs_misfit_never_doubts_its_own_speech(tmp_path):
    pytest.importorskip("torch", reason="pretrained encoders need the neural extra")
    model = mixphone.load(FIXTURES / "format-3-ctc/model.mixphone", FIXTURES / "format-2/encoder")
    assert not heard(model, SPEECH, tmp_path / "usual.wav")[1]


def test_clips_are_judged_apart_unless_they_are_one_speakers():
    model = mixphone.load(FIXTURES / "format-1/model.mixphone")
    with pytest.warns(match="does not fit"):
        clips = model.transcribe_utterances([SPEECH, SPEECH[::-1]], RATE)
    usual, strange = (np.mean([word.confidence for word in clip.words]) for clip in clips)
    assert usual > 0.95 and strange < 0.2


def test_a_run_records_devs_misfit(out):
    assert 0.2 < ModelFile.load(out / "model.mixphone").dev_misfit < 1.05


def test_the_limit_follows_dev_and_short_or_odd_utterances_count_for_little():
    def chances(misfits, seconds, dev):
        return chances_of_fitting([Fit(100 * one, 100, seconds) for one in misfits], dev)

    assert chances([0.6] * 20, 3, dev=0.2).min() > 0.99  # worse than dev, but still good
    assert chances([1.0] * 20, 3, dev=0.4).max() < 0.2
    assert chances([1.2] * 20, 3, dev=0.7).max() < 0.2 < 0.9 < chances([1.2] * 20, 3, 1.2).min()
    assert chances([1.3], 0.3, dev=0.7) > 0.8
    *others, odd = chances([0.6] * 20 + [500], 5, dev=0.7)
    assert min(others) > 0.99 and odd < 0.1
    assert misfit([UNMEASURED]) is None and chances_of_fitting([UNMEASURED], 0.7) > 0.9
