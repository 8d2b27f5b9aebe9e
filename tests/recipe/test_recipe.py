import re
from pathlib import Path

import pytest

from mixphone.lang.lexicon.lexicon import Word
from mixphone.problems import InputError
from mixphone.recipe import reference
from mixphone.recipe.file import bundled
from mixphone.recipe.subsets import with_portion
from mixphone.workflow.plan import Plan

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
    made = Plan.make(name, root="somewhere")
    assert len(made.systems) >= 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_stays_text_and_defaults_fill_in(tmp_path, encoding):
    made = plan(tmp_path, BASE.replace("\n", "\r\n") + "systems:\n", encoding)
    assert made.recipe.languages["no"].lexicon == tmp_path / "no.txt"
    assert made.recipe.data == {
        "train": [tmp_path / "a", tmp_path / "b"],
        "dev": [tmp_path / "007"],
    }
    assert made.systems == ["mono", "tri", "lda", "sat"] and made.recipe.lm.order == 3
    assert made.out == Path("exp/r").resolve()


def test_root_is_relative_to_the_recipe_unless_given(tmp_path):
    assert plan(tmp_path, BASE + "root: ../c").recipe.data["dev"] == [tmp_path.parent / "c/007"]
    assert plan(tmp_path, BASE + "root: c", root="x").recipe.data["dev"] == [
        Path("x/007").resolve()
    ]


def test_only_builds_ancestors_too(tmp_path):
    made = plan(tmp_path, BASE + SYSTEMS, only=["again"])
    assert made.systems == ["mono", "tri", "again"] and made.recipe.systems["again"].states == [9]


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
        (BASE + "systems: {m: {step: mono, tree: global}}", "systems.m.tree: unknown key"),
        (BASE + "systems: {m: {step: mon}}", "unknown step 'mon'; did you mean `mono`?"),
        (BASE + "systems: {m: {gaussians: 3}}", "systems.m: add the key `step`"),
        (BASE + "systems: {t: {step: tree}}", "`systems.t` needs the key `from`"),
        (
            BASE + "systems: {t: {step: tree, from: m}}",
            "`systems.t.from` is 'm', which is not one of: t",
        ),
        (BASE + "systems: {t: {step: tree, from: t}}", "leads round in a circle"),
        (BASE + "systems: {../x: {step: mono}}", "may hold only letters"),
        (BASE + "systems: {data: {step: mono}}", "name of an output folder"),
        (
            BASE + SYSTEMS.replace("9", "many"),
            "systems.tri.states: 'many' is neither a count",
        ),
        (BASE + "systems: {m: {step: mono, share: kl}}", "measures an earlier system; add `from`"),
        (BASE + "systems: {m: {step: mono, clusters: 9}}", "`clusters` goes with"),
        (BASE + "systems: {m: {step: mono, target: it}}", "names 'it', which is not one of: no"),
        (BASE + SYSTEMS + "  c: {step: cluster, from: tri}", "must be a system of monophones"),
        (
            BASE + SYSTEMS + "  a: {step: adapt, to: language, from: tri, set: dev}",
            "apart from dev",
        ),
        (BASE + SYSTEMS + "  r: {step: recover, from: tri}", "must be a merged system"),
        (BASE + SYSTEMS + "  b: {step: boost, from: tri}", "needs a language with `guest: true`"),
        (BASE + SYSTEMS + "  j: {step: join, from: tri, with: {no: x}}", "`systems.j.with` is 'x'"),
        (BASE + SYSTEMS + "  j: {step: join, from: tri, with: {no: j}}", "in a circle"),
        (BASE + "systems: {m: {step: mono, iterations: [2, 0]}}", "m.iterations: Input should be"),
        (BASE + "systems: {m: {step: mono, scored: [true, false]}}", "m.scored: Input should be"),
        (BASE + "systems: {m: {step: mono, portion: {en: 10%}}}", "names 'en', which is not one"),
        (BASE + SYSTEMS + "  m: {step: tree, from: tri, share: [kl, likelihood]}", "of monophones"),
        (
            BASE + SYSTEMS + "  m: {step: balance, from: tri, weight: [dev, {no: 1}]}",
            "only numbers",
        ),
        (BASE + SYSTEMS + "  m: {step: merge, from: tri, share: 2}", "'2' is not a share"),
        (BASE + "lm: {order: 3, arpa: x}", "lm: give exactly one of"),
        (BASE + "lm: lm.arpa", "lm: should hold keys and values"),
        (BASE + "data: {}", "r.yaml:4: `data` was already given on line 3"),
        (BASE + "format: 3\nfuture: 1", "recipe format 3 is newer"),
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
        ({"recipe": "zh-en-words"}, "--root DIR"),
        ({"recipy": "x"}, "did you mean `recipe`?"),
        ({"only": "mono,try"}, "did you mean `tri`?"),
    ],
)
def test_bad_options_are_refused(config, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Plan.from_config(config)


def test_lists_make_candidates_that_see_only_dev_and_limits_are_inherited(tmp_path):
    made = plan(
        tmp_path,
        BASE.replace("007", "d, test: t, adapt: x")
        + """own_words: true
systems:
  m: {step: mono, minutes: {no: 2}, target: no}
  t: {step: tree, from: m, share: kl, clusters: [ipa, 50%], states: 1}
  all: {step: mono}
  a: {step: adapt, to: language, from: all}
""",
    )
    assert made.candidates("t") == ["t.ipa", "t.0.5"] and made.candidates("t.ipa") == []
    assert made.steps["t.0.5"].clusters == [0.5] and made.steps["t.0.5"].minutes == {"no": 2}
    assert made.tests("t.ipa") == ["dev.no"] and made.tests("t") == ["dev.no", "test.no"]
    assert made.tests("a") == ["dev", "test", "test.own"]


def test_any_key_may_list_values(tmp_path):
    keys = "tree: [global, conventional], passes: [1, 2, 2], states: [9], min_gain: [5]"
    made = plan(tmp_path, BASE + SYSTEMS + f"  t: {{step: tree, from: mono, {keys}}}")
    assert made.candidates("t") == [f"t.{a}-{b}" for a in ("global", "conventional") for b in "12"]
    one = made.steps["t.conventional-2"]
    assert (one.tree, one.trees, one.states, one.min_gain) == ("conventional", 2, [9], 5)
    assert not one.choices and not made.candidates("other")


def test_a_portion_leaves_out_the_utterances_richest_in_its_language():
    texts = {"a": "eeee", "b": "hhhe", "c": "hhee", "d": "hhhhhh"}
    words = {name: [Word("w", code) for code in text] for name, text in texts.items()}
    kept = ["".join(with_portion(words, {"e": share})) for share in (1, 0.3, 0.1, 0)]
    assert kept == ["abcd", "bcd", "bd", "d"] and with_portion(words, {"e": 0, "h": 0}) == []


def test_a_mapping_that_a_run_would_overwrite_is_refused(tmp_path):
    with pytest.raises(InputError, match="copy it out of the output folder"):
        plan(
            tmp_path,
            BASE + "systems: {m: {step: mono, mapping: o/m/mapping.tsv}}",
            out=str(tmp_path / "o"),
        )


def test_the_reference_page_is_that_of_the_schema():
    assert (Path(__file__).parents[2] / "docs/reference.md").read_text("utf-8") == reference.page()
    assert "None" not in reference.page()


@pytest.mark.parametrize(
    ("only", "last", "scored"),
    [
        ([], "true", ["b"]),
        (["a"], "true", ["a"]),
        (["b"], "true", ["b"]),
        ([], "false", ["a", "b"]),
    ],
)
def test_a_rung_is_decoded_only_if_it_is_named_or_nothing_else_is(tmp_path, only, last, scored):
    systems = f"{{a: {{step: mono, scored: false}}, b: {{step: tree, from: a, scored: {last}}}}}"
    (path := tmp_path / "recipe.yaml").write_text(
        f"languages: {{es: {{}}}}\ndata: {{train: a, dev: b}}\nsystems: {systems}"
    )
    assert Plan.make(str(path), only=only).scored == scored
