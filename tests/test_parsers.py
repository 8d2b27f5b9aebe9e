"""No input makes a parser crash or hang. tests/benchmarks/fuzz.py searches for longer."""

import gzip
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone import limits, records
from mixphone.corpus.sets import read_set
from mixphone.formats.text_files import read_text
from mixphone.lang.lexicon.entries import read_lexicon
from mixphone.lang.lm.arpa import read_arpa
from mixphone.model.file import ModelFile
from mixphone.problems import InputError, Problems
from mixphone.workflow.plan import Plan
from parsers import FIXTURES, PARSERS, members, parse

MODEL = ModelFile.load(FIXTURES / "format-1/model.mixphone")
RECIPE = "languages: {es: {}}\ndata: {train: a, dev: b}\n"
ODD = st.sampled_from([b"\n", b"\t", b'"', b"-1", b"9" * 400, b"[", b"\\u0000", "\u2028".encode()])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4) | ODD))

FINDINGS = [
    ("manifest", b'{"text": ' + b"[" * 5000),
    ("manifest", b"audio,text,start\na.wav,la," + b"9" * 400),
    ("cuts", b'{"sources": 1, "duration": ' + b"[" * 5000),
    ("cuts", b'{"sources": 1, "duration": ' + b"9" * 5000 + b"}"),
    ("arpa", b"\\data\\\nngram 1=" + b"9" * 5000),
    ("recipe", b"format: !!int x"),
    ("recipe", b"format: " + b"9" * 5000),
    ("recipe", RECIPE.encode() + b'root: "\\0"'),
    ("recipe", RECIPE.encode() + b"root: ~nobody-here\nlm: {arpa: ~nobody-here/a}"),
    ("spelling_rules", b"\xfe\x00\x00 i\x00"),
]


@pytest.mark.parametrize("name", PARSERS)
def test_edited_samples_are_read_or_refused(name, tmp_path):
    @given(st.sampled_from(PARSERS[name][1]), EDITS)
    def check(data, edits):
        for share, length, new in edits:
            at = int(share * len(data))
            data = data[:at] + new + data[at + length :]
        parse(name, data, tmp_path)

    check()


@pytest.mark.parametrize("name", [n for n in PARSERS if n not in ("audio", "model", "recipe")])
def test_a_field_that_normalises_to_nothing_is_read_or_refused(name, tmp_path):
    for data in PARSERS[name][1]:
        for field in re.finditer(rb"\w+", data):
            parse(name, data[: field.start()] + "\u200b".encode() + data[field.end() :], tmp_path)


@pytest.mark.parametrize(("name", "data"), FINDINGS, ids=range(len(FINDINGS)))
def test_what_once_crashed_is_read_or_refused(name, data, tmp_path):
    parse(name, data, tmp_path)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_lexicon, "a a\n" + "b " * limits.ENTRY, ":2: the line has more than 2,000"),
        (lambda path, p: read_set([path], p), "audio,text\n" + "a" * 100_001, ":2: the line has"),
        (read_arpa, "\\data\\\nngram 100=1\n", ":2: the order 100 is above the limit"),
    ],
    ids=["lexicon", "manifest", "arpa"],
)
def test_a_file_past_a_limit_is_named(read, text, cause, tmp_path):
    (tmp_path / "file").write_text(text)
    read(tmp_path / "file", problems := Problems())
    assert cause in problems.render()


def test_a_line_at_the_limit_is_read(tmp_path):
    (tmp_path / "file").write_text(text := "12345\n" * 3 + "12345")
    assert read_text(tmp_path / "file", longest=5) == text
    with pytest.raises(InputError, match="file:1: the line has more than 4"):
        read_text(tmp_path / "file", longest=4)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
MANY = f"step: merge, weak: occupancy, threshold: {list(range(1, 40))}, share: {[0.5] * 40}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LAUGHS, "aliases written out"),
        (
            LAUGHS.replace("[*", "{<<: [*").replace("]\n", "]}\n").replace("[x, x]}", "{}"),
            "aliases",
        ),
        ("a: &a [*a]", "aliases written out"),
        ("a: " + "[" * 100_000, "nested more than 20 deep"),
        ("#" * 2_000_000, "too long for a recipe"),
        ("a: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        (RECIPE + "systems: {../up: {step: mono}}", "may hold only letters"),
        (RECIPE + "systems: {a: {step: mono, iterations: 99999999999}}", "equal to 10000"),
        (RECIPE + f"systems: {{a: {{{MANY}}}}}", "1,000"),
    ],
    ids=range(9),
)
def test_a_hostile_recipe_is_refused(text, cause, tmp_path):
    (tmp_path / "recipe.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"recipe\.yaml.*{cause}"):
        Plan.make(str(tmp_path / "recipe.yaml"))


def test_what_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE", 1 << 20)
    (tmp_path / "lm.gz").write_bytes(gzip.compress(b"a\n" * (1 << 20)))
    with pytest.raises(InputError, match=r"lm\.gz: it unpacks to more than 1 MB"):
        read_text(tmp_path / "lm.gz")
    with zipfile.ZipFile(tmp_path / "model", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("manifest.json", b" " * (2 << 20))
    with pytest.raises(InputError, match="model: it would unpack to 2 MB"):
        ModelFile.load(tmp_path / "model")


def test_a_large_gzip_bomb_is_refused_at_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "unpacked", lambda packed: 200 * packed)
    (tmp_path / "lm.gz").write_bytes(gzip.compress(b"a\n" * (1 << 20)) * 1000)  # it may have 400 MB
    with pytest.raises(InputError, match=r"it unpacks to more than \d\d? MB"):
        read_text(tmp_path / "lm.gz")


def with_member(path, name, array, **options):
    np.save(content := io.BytesIO(), array, **options)
    with zipfile.ZipFile(path, "w") as file:
        for other, old in members().items():
            file.writestr(other, content.getvalue() if other == name else old)
    return path


ARRAYS = {name: np.load(io.BytesIO(data)) for name, data in members().items() if ".npy" in name}


@pytest.mark.parametrize("name", [name for name, array in ARRAYS.items() if array.ndim])
def test_a_model_whose_parts_do_not_fit_is_refused(name, tmp_path):
    array, wrong = ARRAYS[name], [ARRAYS[name][None], np.array([print], object)]
    if array.dtype.kind == "i":
        wrong += [array + 100_000, array - 100_000, array.astype("f4")]
    if array.dtype.kind == "f":
        wrong += [array * np.nan]
    if name.endswith("child.npy"):
        wrong += [np.zeros_like(array)]  # a loop
    for one in wrong:
        with pytest.raises(InputError, match="model: cut short, damaged"):
            ModelFile.load(with_member(tmp_path / "model", name, one, allow_pickle=True))


@given(
    st.text(),
    st.sets(st.sampled_from(["sat", "bias", "boost"])),
    st.floats(0, 10),
)
def test_a_saved_model_loads_as_it_was(tmp_path_factory, note, without, alpha):
    system = replace(MODEL.recogniser, boost=replace(MODEL.recogniser.boost, alpha=alpha))
    system = replace(system, **dict.fromkeys(without))
    replace(MODEL, note=note, recogniser=system).save(
        path := tmp_path_factory.getbasetemp() / "saved"
    )
    loaded = ModelFile.load(path)
    np.testing.assert_equal(records.to_arrays(loaded.recogniser), records.to_arrays(system))
    np.testing.assert_equal(loaded.ngrams.orders, MODEL.ngrams.orders)
    assert (loaded.note, loaded.lexicon, loaded.options) == (note, MODEL.lexicon, MODEL.options)


def test_a_lexicons_title_and_other_columns_are_no_entries(tmp_path):
    (tmp_path / "lexicon").write_text('My words, 2024\nPOS,IPA,Word,Gloss\nn,l a,la,"the, f"\n')
    assert [entry[:2] for entry in read_lexicon(tmp_path / "lexicon", Problems())] == [
        ("la", ("l", "a"))
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('word,gloss,ipa\nla,"the,\nf",l a\nb,,b\n', ["l a", "b"]),
        ('word,ipa,gloss\nla,l a,"the\n\nf g"\nb,b,\n', ["l a", "b"]),
        ('word\tphones\nla\tl "a\nb\tb "a\n', ['l "a', 'b "a']),
        ("word,gloss,ipa\n", []),
    ],
)
def test_a_lexicons_cell_may_span_lines_and_its_header_is_no_entry(text, said, tmp_path):
    (tmp_path / "lexicon").write_text(text)
    entries = read_lexicon(tmp_path / "lexicon", problems := Problems())
    assert [" ".join(entry.symbols) for entry in entries] == said
    assert ("no entries" in problems.render()) == (not said)


def test_a_recipe_pasted_with_no_break_spaces_is_read(tmp_path):
    text = "languages:\n\xa0\xa0es:\xa0{}\ndata:\xa0{train:\xa0a\xa0b,\xa0dev: c}\n"
    (tmp_path / "recipe.yaml").write_text(text, "utf-8")
    recipe = Plan.make(str(tmp_path / "recipe.yaml")).recipe
    assert list(recipe.languages) == ["es"] and recipe.data["train"] == [tmp_path / "a\xa0b"]
