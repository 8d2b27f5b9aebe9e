"""What was stored or written for a release works in this one. Never remake an old fixture.

Each `fixtures/format-*` holds a model of synthetic speech, and what the code that wrote it heard:
`sentences.tsv` in sentences.flac, by the energy segmenter, and `transcript.tsv` in synthetic.flac.
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import mixphone
from mixphone import migration
from mixphone.cli import main
from mixphone.model.file import ModelFile
from running import small_corpus

FIXTURES = Path(__file__).parent / "fixtures"
MODELS = sorted(path.name.removeprefix("format-") for path in FIXTURES.glob("format-*"))
ENCODER = FIXTURES / "format-2/encoder"  # the one that every model up to format 4 names, if any


def stored(name):
    """The fixture's path. The test is skipped if its encoder cannot be converted here."""
    with np.load(path := FIXTURES / f"format-{name}/model.mixphone") as members:
        if "encoder.name" in members and "encoder.onnx" not in members:
            pytest.importorskip("torch", reason="converting an encoder needs the neural extra")
    return path


def recorded(name, file="sentences.tsv"):
    """Each word's text, language, start and end; in sentences.tsv its confidence too."""
    lines = (FIXTURES / f"format-{name}" / file).read_text("utf-8").splitlines()
    return [(*row[:2], *map(float, row[2:])) for row in (line.split("\t") for line in lines)]


def assert_as_recorded(words, rows, slack=0.03):
    assert [(word.text, word.language) for word in words] == [row[:2] for row in rows]
    times = [(word.start, word.end) for word in words]
    np.testing.assert_allclose(times, [row[2:4] for row in rows], rtol=0, atol=slack)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_of_each_format_and_kind_gives_its_recorded_words(name, monkeypatch):
    # Up to format 3, confidences were recorded with no measure of misfit.
    monkeypatch.setattr("mixphone.migration._USUAL_MISFIT", None)
    model, rows = mixphone.load(stored(name), ENCODER), recorded(name)
    words = model.transcribe(FIXTURES / "sentences.flac", segmenter="energy").words
    # Up to format 6, a combined model's words were recorded with its network's times.
    is_retimed = name < "7" and ModelFile.load(stored(name)).recogniser.kind == "combined"
    assert_as_recorded(words, rows, slack=0.6 if is_retimed else 0.03)
    assert np.median([abs(w.start - row[2]) for w, row in zip(words, rows, strict=True)]) < 0.06
    changes = [abs(word.confidence - row[4]) for word, row in zip(words, rows, strict=True)]
    assert np.mean(changes) < 0.02


def test_format_six_keeps_its_sentence_marks_notes_and_fingerprints():
    heard = mixphone.load(stored("6")).transcribe(FIXTURES / "sentences.flac", segmenter="energy")
    assert heard.text + "\n" == (FIXTURES / "format-6/sentences.txt").read_text("utf-8")
    model = ModelFile.load(stored("6"))
    assert model.lexicon.orthography.speech("la (laughs) playa").split() == ["la", "playa"]
    assert model.known_speech.complete and len(model.known_speech.train) > 1000


@pytest.mark.parametrize("name", ["7", "7-ctc"])
def test_format_seven_keeps_both_encoders_its_detector_its_labeller_and_its_timer(name):
    model = ModelFile.load(stored(name))
    assert [part.name for part in model.recogniser.encoder.parts] == ["tiny", "bert"]
    assert getattr(model.recogniser, "ctc", model.recogniser).detector and model.stored_labeller
    heard = mixphone.load(stored(name)).transcribe(FIXTURES / "sentences.flac", segmenter="energy")
    first = heard.words[0]
    assert first.language_probability == pytest.approx(0.854, abs=0.02)
    assert first.phones and not first.letters


@pytest.mark.parametrize("name", ["3-ctc", "3-combined", "3-mfcc-combined"])
def test_an_old_network_aligns_as_it_did(name):
    model, rows = mixphone.load(stored(name), ENCODER), recorded(name, "transcript.tsv")
    words = model.align(FIXTURES / "synthetic.flac", " ".join(row[0] for row in rows)).words
    assert [word.end for word in words] == pytest.approx([row[3] for row in rows], abs=0.03)


@pytest.mark.parametrize("version", range(1, migration.RECIPE_FORMAT + 1))
def test_a_recipe_of_each_format_trains_a_model_that_gives_its_words(version, out, tmp_path):
    recipe = FIXTURES / f"format-{version}/recipe.yaml"  # which has no test set
    corpus = small_corpus(out, tmp_path / "corpus", "")
    folders = ["--root", str(corpus), "--out", str(tmp_path / "exp")]
    assert main(["run", str(recipe), *folders, "--", "model.mixphone"]) == 0
    words = mixphone.load(tmp_path / "exp/model.mixphone").transcribe(FIXTURES / "synthetic.flac")
    assert_as_recorded(words.words, recorded(version, "transcript.tsv"), slack=0.15)


def test_an_unknown_member_is_refused(tmp_path):
    """A renamed optional field would otherwise load as absent."""
    ModelFile.load(stored("1")).save(tmp_path / "new")
    with zipfile.ZipFile(tmp_path / "new", "a") as file, file.open("sats.prior.npy", "w") as member:
        np.save(member, 1.0)
    with pytest.raises(mixphone.InputError, match=r"unknown member sats\.prior"):
        ModelFile.load(tmp_path / "new")


@pytest.mark.parametrize(
    "name", [name for name in MODELS if name.startswith(str(migration.MODEL_FORMAT))]
)
def test_the_newest_format_is_written_as_it_was(name, tmp_path):
    ModelFile.load(stored(name)).save(tmp_path / "new")
    with np.load(stored(name)) as before, np.load(tmp_path / "new") as after:
        assert set(before) == set(after)
        for member in set(before) - {"manifest.json"}:  # which names the version that wrote it
            np.testing.assert_equal(after[member], before[member])


def test_update_converts_an_old_model_so_that_it_needs_no_encoder(tmp_path, capsys):
    old, new = str(stored("3-gated-ctc")), str(tmp_path / "new")
    assert main(["update", old, "--encoder", str(ENCODER), "--out", new]) == 0
    with np.load(new) as members:
        assert "encoder.onnx" in members
    words = mixphone.load(new).transcribe(FIXTURES / "sentences.flac", segmenter="energy").words
    assert_as_recorded(words, recorded("3-gated-ctc"))
    assert main(["update", new, "--out", str(tmp_path / "newer")]) == 2
    assert "nothing to change" in capsys.readouterr().err
