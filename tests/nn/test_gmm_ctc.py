"""A CTC network on fMLLR features end to end, on synthetic speech. It is used with no torch."""

import subprocess
import sys
from dataclasses import replace

import pytest

import mixphone
from mixphone.cli import main
from mixphone.formats.tables import read_tsv
from mixphone.model.file import ModelFile
from mixphone.nn.graph import OnnxNetwork
from mixphone.problems import InputError
from mixphone.training.adapt import check_adaptable
from mixphone.workflow.plan import Plan
from running import (
    NO_REPORT,
    NO_TEST,
    assert_the_api_agrees,
    change_in_ctc_head,
    rerun,
    small_corpus,
)

SYSTEMS = """\
systems:
  mono: {step: mono, iterations: 4, scored: false}
  sat: {step: sat, from: mono, iterations: 3, states: 250, scored: false}
  both: {step: gmm_ctc, from: sat, epochs: 8, width: 64, blocks: 2}
"""
SAID = "of course su madre tiene un sandwich"


@pytest.fixture(scope="module")
def project(out, tmp_path_factory):
    pytest.importorskip("torch", reason="networks are trained with the neural extra")
    folder = small_corpus(out, tmp_path_factory.mktemp("gmm_ctc") / "project", NO_TEST + SYSTEMS)
    rerun(folder / "recipe.yaml", folder / "exp", *NO_REPORT)
    return folder


def test_it_recognises_and_its_model_file_gives_the_same_words(project):
    assert read_tsv(project / "exp/results.tsv").query("language == 'all'").error_rate.item() < 15
    assert_the_api_agrees(project / "exp", project, "dev")


def test_its_model_aligns_learns_a_word_and_adapts(project, tmp_path, capsys):
    audio, path = project / "audio/f4-001.wav", str(project / "exp/model.mixphone")
    assert [word.text for word in mixphone.load(path).align(audio, SAID).words] == SAID.split()
    assert main(["info", path]) == 0 and "letters" in capsys.readouterr().out

    (words := tmp_path / "words.txt").write_text("bicicleta")
    assert main(["update", path, "--words", str(words), "--out", str(tmp_path / "new")]) == 0
    assert "su madre" in mixphone.load(tmp_path / "new").transcribe(audio).text

    (clip := tmp_path / "clip.tsv").write_text(f"audio\ttext\n{audio}\t{SAID}\n", "utf-8")
    assert main(["adapt", path, str(clip), "--out", str(tmp_path / "own")]) == 0
    before, after = (ModelFile.load(one).recogniser for one in (path, tmp_path / "own"))
    assert 0 < change_in_ctc_head(before, after) < 0.1
    assert "su madre" in mixphone.load(tmp_path / "own").transcribe(audio).text


def test_with_no_torch_its_model_transcribes_and_training_is_refused(
    project, tmp_path, monkeypatch
):
    model, audio = project / "exp/model.mixphone", project / "audio/f4-001.wav"
    program = "import sys; sys.modules['torch'] = None; from mixphone.cli import main; main()"
    command = [sys.executable, "-c", program, "transcribe", model, audio]
    assert b"su madre" in subprocess.run(command, capture_output=True).stdout

    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"systems\.both.*pip install"):
        Plan.make(str(project / "recipe.yaml"))
    with pytest.raises(InputError, match="pip install"):
        check_adaptable(ModelFile.load(model), model)


def test_a_stored_network_of_another_width_than_the_gaussians_is_refused(project):
    model = ModelFile.load(project / "exp/model.mixphone")
    ctc = model.recogniser.ctc
    sizes, weights = ctc.network.architecture, ctc.network.weights
    weights["entry.weight"] = weights["entry.weight"][:, 2:]
    network = OnnxNetwork.build(sizes._replace(inputs=sizes.inputs - 1), weights)
    (narrow := replace(ctc, network=network, detector=None)).check_network()
    with pytest.raises(ValueError, match="network"):
        replace(model.recogniser, ctc=narrow).validate(model.lexicon)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("{step: gmm_ctc, from: both}", "put it before `gmm_ctc`"),
        ("{step: lm, from: both, pieces: 99}", "takes no `pieces`"),
        ("{step: self_train, from: both}", "must be a `ctc` or `combine`"),
    ],
)
def test_steps_that_cannot_follow_are_refused(step, cause, tmp_path):
    data = NO_TEST.replace("dev.tsv", "dev.tsv, untranscribed: more")
    (tmp_path / "recipe.yaml").write_text(f"{data}{SYSTEMS}  next: {step}")
    with pytest.raises(InputError, match=cause):
        Plan.make(str(tmp_path / "recipe.yaml"))
