"""Each corpus has a folder of its own under exp/, and finds it again."""

import json
import os
import shutil
from pathlib import Path

import pytest

from mixphone.files import write_text
from mixphone.workflow import folder as output_folder
from mixphone.workflow import layout
from mixphone.workflow.plan import Plan

RECIPE = "languages: {qaa: {}}\ndata: {train: train.csv, dev: dev.csv}\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")


def corpus(folder, recipe="recipe.yaml"):
    for name in ("train", "dev"):
        write_text(Path(folder, f"{name}.csv"), f"audio,text\n{name}.wav,{folder}\n")
        write_text(Path(folder, f"{name}.wav"), f"the {name} audio of {folder}")
    write_text(path := Path(folder, recipe), RECIPE)
    return path


def folder_of(recipe, root=None):
    """Leaves in it what a run would."""
    plan = Plan.make(str(recipe), root)
    plan.record()
    write_text(plan.out / layout.MODEL, "a model")
    return plan.out.relative_to(Path.cwd()).as_posix()


def test_the_first_corpus_keeps_the_usual_folder():
    recipes = [corpus(name) for name in ("kichwa", "guarani", "old/guarani")]
    expected = ["exp/recipe", "exp/recipe-guarani", "exp/recipe-guarani-2"]
    assert list(map(folder_of, recipes)) == expected
    assert list(map(folder_of, recipes[::-1])) == expected[::-1]
    assert folder_of(recipes[0], root="guarani") == expected[1]
    assert folder_of(corpus("guarani", "larger.yaml")) == "exp/larger"


def test_a_folder_that_names_only_its_corpus_is_kept_for_it():
    first, second = corpus("kichwa"), corpus("guarani")
    Path(folder_of(first), layout.OWNER).unlink()
    assert [folder_of(second), folder_of(first)] == ["exp/recipe-guarani", "exp/recipe"]


def test_a_moved_corpus_is_known_again_and_a_missing_one_keeps_its_model():
    folder_of(corpus("kichwa")), folder_of(corpus("guarani"))
    Path("guarani").rename("renamed")
    Path("kichwa").rename("../unplugged")
    assert folder_of(corpus("quechua")) == "exp/recipe-quechua"
    assert folder_of("renamed/recipe.yaml") == "exp/recipe-guarani"


def test_a_copied_corpus_is_another_unless_its_results_were_copied_too(monkeypatch):
    folder_of(corpus("kichwa"))
    shutil.copytree(".", "../copy")
    shutil.copytree("kichwa", "respelt")
    assert folder_of("respelt/recipe.yaml") == "exp/recipe-respelt"
    monkeypatch.chdir("../copy")
    assert folder_of("kichwa/recipe.yaml") == "exp/recipe"


def test_a_recipe_that_was_run_in_its_own_folder_goes_on_there():
    Plan.make(recipe := corpus("kichwa"), out="kichwa/exp").record()
    assert folder_of(recipe) == "kichwa/exp"


def test_a_job_that_runs_again_in_the_same_time_has_its_new_output_kept(tmp_path):
    log, output = tmp_path / "logs/data_test.json", tmp_path / "test.json"
    record = {"system": "", "stage": "data_test", "seconds": 0.04, "peak_mb": 1, "problems": []}
    log.parent.mkdir()
    for date, text in enumerate(["su", "mi"], start=1_700_000_000):
        output.write_text(text)
        log.write_text(json.dumps(record | {"sizes": {"test.json": 2}, "ended": date}))
        for path in (output, log):
            os.utime(path, (date, date))
        output_folder.note_outputs(tmp_path)
    output_folder.mend(tmp_path)
    assert output.read_text() == "mi"
