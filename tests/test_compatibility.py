"""What was stored or written for a release works in this one. Never remake an old fixture."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import mixphone
from mixphone.model.file import FORMAT, ModelFile
from mixphone.recipe.schema import FORMAT as RECIPE_FORMAT
from running import small_corpus

FIXTURES = Path(__file__).parent / "fixtures"
KINDS = ("3-ctc", "3-combined", "3-mfcc-combined")


def expected_words(version):
    lines = (FIXTURES / f"format-{version}/transcript.tsv").read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines]


def assert_transcribes_as_it_did(model, version, slack=0.03):
    heard, expected = model.transcribe(FIXTURES / "synthetic.flac").words, expected_words(version)
    assert [[word.text, word.language] for word in heard] == [row[:2] for row in expected]
    times = [float(time) for row in expected for time in row[2:]]
    assert [t for word in heard for t in (word.start, word.end)] == pytest.approx(times, abs=slack)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_model_of_each_format_gives_its_transcript(version):
    folder = FIXTURES / f"format-{version}"
    if encoder := (folder / "encoder").exists() and folder / "encoder":
        pytest.importorskip("torch", reason="pretrained encoders need the neural extra")
    assert_transcribes_as_it_did(mixphone.load(folder / "model.mixphone", encoder or None), version)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_each_further_kind_aligns_and_transcribes_as_it_did(kind):
    if encoder := "mfcc" not in kind and FIXTURES / "format-2/encoder":
        pytest.importorskip("torch", reason="pretrained encoders need the neural extra")
    model = mixphone.load(FIXTURES / f"format-{kind}/model.mixphone", encoder or None)
    audio, expected = FIXTURES / "synthetic.flac", expected_words(kind)
    aligned = model.align(audio, " ".join(row[0] for row in expected)).words
    assert [w.end for w in aligned] == pytest.approx([float(row[3]) for row in expected], abs=0.03)
    assert "madre tiene" in model.transcribe(audio).text  # the rest is for the search to settle


@pytest.mark.parametrize("version", range(1, RECIPE_FORMAT + 1))
def test_a_recipe_of_each_format_trains_a_model_that_gives_it_too(version, out, tmp_path):
    from mixphone.cli import main

    recipe = FIXTURES / f"format-{version}/recipe.yaml"  # which has no test set
    corpus = small_corpus(out, tmp_path / "corpus", "")
    folders = ["--root", str(corpus), "--out", str(tmp_path / "exp")]
    assert main(["run", str(recipe), *folders, "--", "model.mixphone"]) == 0
    assert_transcribes_as_it_did(
        mixphone.load(tmp_path / "exp/model.mixphone"), version, slack=0.15
    )


def test_a_model_keeps_its_members_and_an_unknown_one_is_refused(tmp_path):
    """A renamed optional field would otherwise load as absent."""
    for version in (*KINDS, *range(1, FORMAT + 1)):
        ModelFile.load(old := FIXTURES / f"format-{version}/model.mixphone").save(tmp_path / "new")
        with np.load(old) as before, np.load(tmp_path / "new") as after:
            np.testing.assert_equal(dict(after), dict(before))
    with zipfile.ZipFile(tmp_path / "new", "a") as file, file.open("sats.prior.npy", "w") as member:
        np.save(member, 1.0)
    with pytest.raises(mixphone.InputError, match=r"unknown member sats\.prior"):
        ModelFile.load(tmp_path / "new")
