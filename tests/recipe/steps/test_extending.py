"""A copy of the project gains a step and a recogniser, with no edit to any file that it has."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

from mixphone.formats.tables import read_tsv
from mixphone.recipe.file import WORKFLOW
from running import NO_REPORT, stamps

TOY = Path(__file__).parent / "toy"
RECIPE = """\
languages: {es: {words: words_es.txt}, en: {words: words_en.txt, guest: true}}
data: {train: dev.tsv, dev: dev.tsv}
systems:
  toy: {step: memorise}
  copy: {step: keep, from: toy}
  words: {step: lm, from: copy}
"""
KEEP = """\
from typing import ClassVar, Literal
from mixphone.recipe.steps.base import Step, Trained, register

@register
class Keep(Step):
    version: ClassVar = 1
    step: Literal["keep"]

    def run(self, context):
        return Trained(context.built(self.source).recogniser)
"""


class Checkout:
    def __init__(self, folder, corpus):
        self.folder, self.corpus, self.package = folder, corpus, folder / "local/mixphone"
        for name in ("local", "rules", "recipes", "profiles"):
            shutil.copytree(WORKFLOW / name, folder / name)
        shutil.copy(WORKFLOW / "Snakefile", folder)
        shutil.copy(TOY / "step.py", self.package / "recipe/steps/memorise.py")
        shutil.copy(TOY / "recogniser.py", self.package / "decode/templates.py")
        (self.package / "recipe/steps/keep.py").write_text(KEEP)
        (folder / "recipe.yaml").write_text(RECIPE)

    def call(self, *arguments):
        command = [sys.executable, "-m", "mixphone", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(self.folder / "local")}
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )

    def run(self, *options):
        return self.call("run", "recipe.yaml", "--root", self.corpus, "--out", "exp", *options)

    def edit(self, name, old, new):
        text = (self.package / name).read_text("utf-8")
        assert old in text
        (self.package / name).write_text(text.replace(old, new), "utf-8")


@pytest.fixture(scope="module")
def project(out, tmp_path_factory):
    project = Checkout(tmp_path_factory.mktemp("extended"), out / "corpus")
    assert (done := project.run()).returncode == 0, done.stderr
    return project


def test_they_train_decode_score_export_and_transcribe(project):
    results = read_tsv(project.folder / "exp/results.tsv")
    assert set(results.system) == {"toy", "copy", "words"} and results.error_rate.max() == 0
    assert "rule memorise" in min(project.folder.glob("exp/.snakemake/log/*")).read_text("utf-8")
    first = read_tsv(project.corpus / "dev.tsv").iloc[0]
    audio, model = project.corpus / first.audio, "exp/model.mixphone"
    assert project.call("transcribe", model, audio).stdout.split() == first.text.split()
    (project.folder / "text.txt").write_text(first.text, "utf-8")
    refused = project.call("align", model, audio, "text.txt")
    assert refused.returncode == 2 and "cannot align" in refused.stderr


def test_a_step_for_gaussians_cannot_follow_it(project):
    (project.folder / "wrong.yaml").write_text(RECIPE + "  tri: {step: tree, from: toy}")
    assert "put it before `memorise`" in project.call("check", "wrong.yaml").stderr


def test_a_new_version_reruns_a_step_and_what_follows_and_a_failing_plot_costs_no_result(project):
    exp, before = project.folder / "exp", stamps(project.folder / "exp")
    project.edit("recipe/steps/keep.py", "ClassVar = 1", "ClassVar = 2")
    project.edit("recipe/steps/memorise.py", "key(20, ", "key(10 + 10, ")  # with no new version
    project.edit("evaluate/report/plots.py", "def by_system(", "def by_nothing(")
    (exp / "results.tsv").unlink()
    (exp / "model.mixphone").unlink()
    assert project.run().returncode == 1
    ran = {name for name, stamp in stamps(exp).items() if before[name] != stamp}
    assert {name.split("/")[0] for name in ran} == {"copy", "words", "logs"}
    assert (exp / "results.tsv").exists() and (exp / "model.mixphone").exists()
    assert "by_system" in (exp / "logs/report.log").read_text("utf-8")


@pytest.mark.slow
def test_a_step_reads_audio_and_makes_an_encoder_that_its_model_holds(out, tmp_path):
    import encoders

    project = Checkout(tmp_path, out / "corpus")
    shutil.copy(TOY / "tuning.py", project.package / "recipe/steps")
    tiny = json.dumps(str(encoders.whisper(tmp_path / "tiny")))
    systems = f"encoder: {{name: {tiny}}}\nsystems: {{tuned: {{step: tune}}}}"
    (tmp_path / "recipe.yaml").write_text(RECIPE.partition("systems:")[0] + systems)
    assert (done := project.run(*NO_REPORT)).returncode == 0, done.stderr
    assert read_tsv(tmp_path / "exp/results.tsv").error_rate.max() == 0
    graphs = {path.stem: path.read_bytes() for path in tmp_path.glob("exp/**/*.onnx")}
    pretrained, (tuned,) = graphs.pop("encoder"), graphs.values()
    with ZipFile(model := tmp_path / "exp/model.mixphone") as file:
        assert file.read("encoder.onnx") == tuned != pretrained
    shutil.rmtree(tmp_path / "tiny")
    first = read_tsv(project.corpus / "dev.tsv").iloc[0]
    heard = project.call("transcribe", model, project.corpus / first.audio).stdout
    assert heard.split() == first.text.split()


def test_the_docs_show_the_toy_step():
    page = (WORKFLOW / "docs/architecture.md").read_text("utf-8")
    assert (TOY / "step.py").read_text("utf-8") in page
