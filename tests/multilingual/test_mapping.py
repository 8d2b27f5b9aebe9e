import numpy as np
import pytest

from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone
from mixphone.multilingual.units import by_symbol, constraints_for, read_mapping, write_mapping
from mixphone.problems import Problems

PHONES = (
    *NON_SPEECH,
    *(Phone(s, "xx", ipa) for s, ipa in [("a", "a"), ("@", "ə"), ("ã", "ã")]),
    *(Phone(s, "yy", s) for s in ("a", "ə", "t")),
)
TOKENS = np.arange(len(PHONES))


def units_from(path, share=True, within_language=True):
    problems = Problems()
    constraints = read_mapping(path, PHONES, constraints_for(PHONES, within_language), problems)
    return problems.render() or by_symbol(PHONES, TOKENS, constraints, share).unit[2:].tolist()


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").replace("'", "").encode("utf-8-sig"),
        lambda text: (
            text.replace("\t", ",").replace("ã", "a\u0303").replace("unit", "Unit").encode()
        ),
    ],
)
def test_a_written_table_reads_back_however_it_is_saved(tmp_path, save):
    path, made = tmp_path / "m.tsv", by_symbol(PHONES, TOKENS, constraints_for(PHONES))
    write_mapping(path, PHONES, made)
    assert "\n'@@xx\t" in path.read_text("utf-8")
    path.write_bytes(save(path.read_text("utf-8")))
    assert units_from(path, share=False) == made.unit[2:].tolist() == [5, 6, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a@xx\t\t\ta@yy", [2, 6, 4, 5, 6, 7]),
        ("ã@xx\t\ta@xx", [5, 6, 5, 5, 6, 7]),
        ("a@xx\tA\na@yy\tB\nt@yy\tB", [2, 6, 4, 7, 6, 7]),
        ("a@xx\tA\t\ta@yy\na@yy\tA", [2, 6, 4, 5, 6, 7]),  # a pair overrules the unit
    ],
)
def test_edits_bind_the_clustering(tmp_path, rows, expected):
    (tmp_path / "m").write_text("phone\tunit\twith\tapart\n" + rows, "utf-8")
    assert units_from(tmp_path / "m") == expected
    assert units_from(tmp_path / "m", within_language=False)[1] == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("phone,unit\na@xx,A\n\na@xy,A", "m:4: no lexicon has the phone `a@xy` (`a@"),
        ("phone,with\na@xx,t@yy q@yy", "m:2: no lexicon has the phone `q@yy`"),
        ("phone,with\nsil,a@xx", "m:2: no lexicon has the phone `sil`"),
        ("phone,unit\na@xx,A\na@xx,B", "m:3: a@xx has another unit on line 2"),
        ("phone,with,apart\na@xx,a@yy,\nt@yy,a@yy,a@xx", "m:3: t@yy and a@xx must both merge and"),
        ("a@xx a@yy", "no header names"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "m").write_text(text, "utf-8")
    assert message in units_from(tmp_path / "m")
