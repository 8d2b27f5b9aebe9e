"""Each corpus has a folder of its own under exp/, and finds it again."""

import shutil
from pathlib import Path

import pytest

from mixphone.files import write_text
from mixphone.workflow import integrity, layout, output_folder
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
    output_folder.claim(plan.out, plan.path, plan.root)
    integrity.record_run(plan)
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
