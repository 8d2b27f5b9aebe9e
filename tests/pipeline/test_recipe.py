import re
from pathlib import Path

import pytest

from mixphone.pipeline import recipe
from mixphone.pipeline.plan import Plan
from mixphone.pipeline.recipe_file import bundled
from mixphone.problems import InputError

BASE = """\
languages:
  no: {lexicon: no.txt}
data: {train: [a, b], dev: 007}
"""
SYSTEMS = """\
systems:
  mono: {step: mono}
  tri: &tri {step: tree, from: mono, states: 9}
  again: {<<: *tri, from: tri}
  other: {step: tree, from: mono}
"""


def plan(folder, text, encoding="utf-8", **options):
    (folder / "r.yaml").write_text(text, encoding=encoding)
    return Plan.make(str(folder / "r.yaml"), **options)


@pytest.mark.parametrize("name", bundled())
def test_bundled_recipes_are_valid(name):
    assert {"mono", "tri", "global"} <= set(Plan.make(name, root="somewhere").systems)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_stays_text_and_defaults_fill_in(tmp_path, encoding):
    made = plan(tmp_path, BASE.replace("\n", "\r\n") + "systems:\n", encoding)
    assert made.recipe.languages["no"].lexicon == tmp_path / "no.txt"
    assert made.recipe.data == {
        "train": [tmp_path / "a", tmp_path / "b"],
        "dev": [tmp_path / "007"],
    }
    assert made.systems == ["mono", "tri"] and made.recipe.lm.order == 3
    assert made.out == Path("exp/r").resolve()


def test_root_is_relative_to_the_recipe_unless_given(tmp_path):
    assert plan(tmp_path, BASE + "root: ../c").recipe.data["dev"] == [tmp_path.parent / "c/007"]
    assert plan(tmp_path, BASE + "root: c", root="x").recipe.data["dev"] == [
        Path("x/007").resolve()
    ]


def test_only_builds_ancestors_too(tmp_path):
    made = plan(tmp_path, BASE + SYSTEMS, only=["again"])
    assert made.systems == ["mono", "tri", "again"] and made.recipe.systems["again"].states == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "sytems: {}", "r.yaml:4: sytems: unknown key; did you mean `systems`?"),
        (
            BASE.replace("lexicon", "lexicom"),
            "r.yaml:2: languages.no.lexicom: unknown key; did you mean `lexicon`?",
        ),
        (
            BASE + SYSTEMS.replace("states", "state"),
            "systems.tri.state: unknown key; did you mean `states`?",
        ),
        (BASE + "systems: {m: {step: mono, states: 3}}", "systems.m.states: unknown key"),
        (BASE + "systems: {m: {step: mon}}", "unknown step 'mon'; did you mean `mono`?"),
        (BASE + "systems: {m: {gaussians: 3}}", "systems.m: add the key `step`"),
        (BASE + "systems: {t: {step: tree}}", "systems.t: add the key `from`"),
        (
            BASE + "systems: {t: {step: tree, from: m}}",
            "`systems.t.from` is 'm', which is not one of: t",
        ),
        (BASE + "systems: {t: {step: tree, from: t}}", "leads round in a circle"),
        (BASE + "systems: {../x: {step: mono}}", "may hold only letters"),
        (BASE + "systems: {data: {step: mono}}", "name of an output folder"),
        (
            BASE + SYSTEMS.replace("9", "many"),
            "systems.tri.states: Input should be a valid integer",
        ),
        (BASE + "lm: {order: 3, arpa: x}", "lm: give exactly one of"),
        (BASE + "lm: lm.arpa", "lm: should hold keys and values"),
        (BASE + "data: {}", "r.yaml:4: `data` was already given on line 3"),
        (BASE + "format: 2\nfuture: 1", "recipe format 2 is newer"),
        (BASE.replace("dev", "test"), "needs a set named `dev`"),
        (BASE + "lm: {", "r.yaml:4:"),
        (BASE + "note: !!python/name:os.system", "could not determine a constructor"),
        ("", "not a recipe"),
    ],
)
def test_a_bad_recipe_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(tmp_path, text)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"recipe": "kilkan"}, "did you mean `killkan`?"),
        ({"recipe": "killkan"}, "--root DIR"),
        ({"recipy": "x"}, "did you mean `recipe`?"),
        ({"only": "mono,try"}, "did you mean `tri`?"),
    ],
)
def test_bad_options_are_refused(config, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Plan.from_config(config)


def test_every_key_is_documented():
    page = (Path(__file__).parents[2] / "docs/recipes.md").read_text(encoding="utf-8")
    sections = [*recipe.Section.__subclasses__(), *recipe.Training.__subclasses__()]
    keys = {field.alias or name for one in sections for name, field in one.model_fields.items()}
    assert {key for key in keys if f"`{key}`" not in page} == set()
