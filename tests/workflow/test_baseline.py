"""Scoring a checkpoint beside the best system, on the output of the synthetic run."""

import json
import shutil
from types import SimpleNamespace

import pytest

from mixphone.model import drafter
from mixphone.problems import InputError
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs import baseline
from mixphone.workflow.jobs.data import load_utterances


@pytest.fixture
def plan(out, tmp_path, monkeypatch):
    """A copy of as much of that run as the comparison reads, whose system `ours` heard nothing."""
    for folder in ("data", "lang", "logs"):
        shutil.copytree(out / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    (words := layout.words("ours", "dev")).parent.mkdir(parents=True)
    words.write_text(json.dumps({utterance.id: [] for utterance in load_utterances("dev")}))
    recipe = SimpleNamespace(baseline="their/checkpoint", spoken=["es", "en"])
    return SimpleNamespace(out=tmp_path, recipe=recipe, score_by={})


def test_the_summary_says_if_a_checkpoint_beats_us_whatever_its_capitals_and_marks(plan):
    texts = {u.id: f"{u.text.capitalize()}." for u in load_utterances("dev")[:9]}
    layout.BASELINE.write_text(json.dumps(texts))
    said = "\n".join(baseline.comparison(plan, "ours", "dev"))
    assert "On 9 utterances" in said and "their/checkpoint: WER 0.0, CER 0.0" in said
    assert "checkpoint gets fewer characters wrong, beyond chance" in said
    assert "transcribe their/checkpoint RECORDING --language es --language en" in said


def test_the_sample_is_bounded_and_a_checkpoint_that_cannot_be_had_stops_no_run(plan, monkeypatch):
    def refuse(*_):
        raise InputError("There is no network.")

    reader = SimpleNamespace(read=lambda sounds: [len(sound) / 16000 for sound in sounds])
    monkeypatch.setattr(drafter, "Drafter", lambda *_: reader)
    monkeypatch.setattr(baseline, "SECONDS", 5)
    baseline.transcribe(job := Job(), "their/checkpoint", ["es"])
    seconds = json.loads(layout.BASELINE.read_bytes()).values()
    assert 5 <= sum(seconds) < 5 + max(seconds)
    monkeypatch.setattr(drafter, "Drafter", refuse)
    baseline.transcribe(job, "their/checkpoint", ["es"])
    assert job.problems.count("warning") == 1
    assert "was not scored" in next(baseline.comparison(plan, "ours", "dev"))
