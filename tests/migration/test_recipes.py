"""An older recipe means what it meant, through keys of the newest format."""

import pytest

from mixphone.problems import InputError
from mixphone.recipe.file import RecipeFile

KEYS = "languages: {es: {}}\ndata: {train: a, dev: b}\n"


def read(folder, text):
    (folder / "r.yaml").write_text(text, "utf-8")
    return RecipeFile(folder / "r.yaml").recipe(folder)


@pytest.mark.parametrize("first", ["", "format: 1\n", "format: 1.0\n"])
def test_format_1_has_a_fixed_spelling_and_goes_on_past_unaligned_speech(first, tmp_path):
    recipe = read(tmp_path, first + KEYS)
    assert recipe.allow_unaligned and recipe.spelling.unspaced == ["Han"]
    assert recipe.spelling.same["’"] == "'"


def test_stated_keys_win_and_format_2_gains_none(tmp_path):
    recipe = read(tmp_path, KEYS + "spelling: {end: ':'}\nallow_unaligned: false")
    assert (recipe.spelling.end, recipe.spelling.same, recipe.allow_unaligned) == (":", {}, False)
    recipe = read(tmp_path, KEYS + "format: 2")
    assert recipe.spelling is None and not recipe.allow_unaligned


def test_only_format_1_may_call_a_language_mixed(tmp_path):
    mixed = KEYS.replace("{es", "{mixed")
    assert list(read(tmp_path, mixed).languages) == ["mixed"]
    with pytest.raises(InputError, match="`mixed` has another meaning"):
        read(tmp_path, mixed + "format: 2")


@pytest.mark.parametrize("version", ["0", "1.5", "two", "[1]", "nan"])
def test_a_format_that_never_was_is_refused_by_its_line(version, tmp_path):
    with pytest.raises(InputError, match=r"r\.yaml:3: format: "):
        read(tmp_path, f"{KEYS}format: {version}")
