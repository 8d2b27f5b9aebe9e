import pandas as pd
import pytest

from mixphone.formats.tables import content_lines, read_tsv, write_tsv
from mixphone.problems import Problems


@pytest.mark.parametrize(
    "text",
    ["NA", "null", "nan", "no", "true", "=1+1", "-1", "'tis", "'=", '"', "a\tb", "a\nb", "喜"],
)
@pytest.mark.parametrize("column", ["system", "remark", "=sum"])
def test_text_comes_back_as_it_was(tmp_path, column, text):
    table = pd.DataFrame({column: [text], "tokens": [3], "low": [-1.5]})
    write_tsv(tmp_path / "t.tsv", table)
    pd.testing.assert_frame_equal(read_tsv(tmp_path / "t.tsv"), table)


def test_a_carriage_return_starts_no_row(tmp_path):
    write_tsv(tmp_path / "t.tsv", pd.DataFrame({"system": ["a\r=1+1"]}))
    assert read_tsv(tmp_path / "t.tsv")["system"].tolist() == ["a\n=1+1"]


def test_names_that_look_like_numbers_stay_text(tmp_path):
    write_tsv(tmp_path / "t.tsv", pd.DataFrame({"system": ["007"], "set": ["1e3"], "ins": [7]}))
    assert read_tsv(tmp_path / "t.tsv").iloc[0].tolist() == ["007", "1e3", 7]


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    counts = pd.array([1200000, None], dtype="Int64")
    table = pd.DataFrame({"system": ["=1+1", "@a"], "low": [-1.5, None], "parameters": counts})
    write_tsv(tmp_path / "t.tsv", table)
    lines = (tmp_path / "t.tsv").read_text().splitlines()
    assert lines[1:] == ["'=1+1\t-1.5\t1200000", "'@a\t\t"]
    assert read_tsv(tmp_path / "t.tsv")["low"].isna().tolist() == [False, True]
    assert table["system"][0] == "=1+1"


def test_an_open_quotation_mark_is_stress_among_phones_and_an_error_before_them(tmp_path):
    (tmp_path / "lexicon").write_text('word,gloss,ipa\nb,,"b a\nla,"the, f,l a\n')
    assert content_lines(tmp_path / "lexicon", problems := Problems(), None) == [(2, 'b\t"b a')]
    assert "lexicon:3: a quoted cell is not closed" in problems.render()
