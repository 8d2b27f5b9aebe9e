"""What run.sh checks under Wine. On Windows itself: `python -m pytest` and this file."""

import ctypes
import json
import sys
from pathlib import Path

import pytest

from mixphone.prepare import synthetic
from newcomer import FOLDER, LANGUAGES, hypotheses, interrupt, mixphone, record

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="use tests/windows/run.sh")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """After `init`, and a run of the recipe as it wrote it."""
    # Wine starts its desktop on demand. Started by a child, it would hold that child's pipes open.
    ctypes.windll.user32.GetDesktopWindow()
    synthetic.prepare(corpus := tmp_path_factory.mktemp("corpus"), ["es", "en"])
    folder = record(tmp_path_factory.mktemp("own") / FOLDER, corpus, 120)
    advice = mixphone("init", folder, *LANGUAGES).stdout
    assert f'mixphone run "{folder / "recipe.yaml"}"' in advice
    assert "report.html" in mixphone("run", folder / "recipe.yaml", "--out", folder / "exp").stdout
    return folder


def test_the_model_transcribes(folder):
    audio = next(folder.glob("*/*.wav"))
    found = mixphone("transcribe", folder / "exp/model.mixphone", audio).stdout.split()
    assert found == audio.with_suffix(".txt").read_text("utf-8").split()
    mixphone("transcribe", folder / "exp/model.mixphone", audio, "--format", "eaf", "--out", folder)
    assert "file:///C:/" in (folder / f"{audio.stem}.eaf").read_text("utf-8")
    assert json.loads((folder / "exp/mono/logs/train.json").read_bytes())["peak_mb"] > 50


def test_a_neural_model_transcribes_with_no_torch():
    fixture = Path(__file__).parents[1] / "fixtures/format-5-combined"
    audio = fixture.with_name("sentences.flac")
    found = mixphone("transcribe", fixture / "model.mixphone", audio, "--segmenter", "energy")
    recorded = (fixture / "sentences.tsv").read_text("utf-8").splitlines()
    assert found.stdout.split() == [line.split("\t")[0] for line in recorded]


def test_a_killed_run_resumes_to_the_same_hypotheses(folder):
    interrupt(folder / "recipe.yaml", out := folder / "killed")
    mixphone("run", folder / "recipe.yaml", "--out", out, "--", "sat/decode/test/text")
    assert hypotheses(out) and hypotheses(out).items() <= hypotheses(folder / "exp").items()


def test_check_and_adapt_work(folder):
    assert "errors: 0" in mixphone("check", folder / "recipe.yaml").stdout
    adapted, data = folder / "adapted.mixphone", folder / "mixphone-data/dev.tsv"
    mixphone("adapt", folder / "exp/model.mixphone", data, "--out", adapted)
    assert "gaussians" in mixphone("info", adapted).stdout


def test_a_moved_folder_reruns_nothing_and_holds_no_backslash(folder):
    assert "\\" not in (folder / "mixphone-data/train.tsv").read_text("utf-8")
    (elsewhere := folder.with_name("moved")).mkdir()
    moved = folder.rename(elsewhere / folder.name)  # the report bears its name
    try:
        done = mixphone("run", moved / "recipe.yaml", "--out", moved / "exp")
    finally:
        moved.rename(folder)
    assert "done in" not in done.stderr
