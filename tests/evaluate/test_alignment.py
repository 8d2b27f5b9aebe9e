import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.evaluate.errors import Tokens, align, distance, score
from mixphone.evaluate.results import error_kind
from mixphone.lang.lexicon.lexicon import Word


def words(text, language="en"):
    return [Word(spelling, language) for spelling in text.split()]


def plain_distance(reference, hypothesis):
    row = list(range(len(hypothesis) + 1))
    for i, ref in enumerate(reference, 1):
        above, row = row, [i]
        for j, hyp in enumerate(hypothesis):
            row.append(min(above[j] + (ref.spelling != hyp.spelling), above[j + 1] + 1))
            row[-1] = min(row[-1], row[-2] + 1)
    return row[-1]


SPELLINGS = st.sampled_from(["a", "A", "*", "eps", "-1", ""])
SENTENCES = st.lists(st.builds(Word, SPELLINGS, st.sampled_from(["en", "es"])), max_size=12)


@given(SENTENCES, SENTENCES)
def test_an_alignment_keeps_every_word_and_has_the_fewest_errors(reference, hypothesis):
    pairs = align(reference, hypothesis)
    assert [ref for ref, _ in pairs if ref] == reference
    assert [hyp for _, hyp in pairs if hyp] == hypothesis
    errors = sum(error_kind(pair) is not None for pair in pairs)
    assert errors == distance(reference, hypothesis) == plain_distance(reference, hypothesis)


def test_language_plays_no_part_in_a_match():
    assert distance(words("no", "en"), words("no", "es")) == 0


def test_of_two_equal_alignments_the_one_that_matches_a_word_wins():
    assert list(map(error_kind, align(words("a b"), words("b c")))) == ["del", None, "ins"]


@pytest.mark.parametrize(
    ("spelling", "by", "expected"),
    [
        ("喜欢", None, "喜 欢"),
        ("卡拉OK", None, "卡 拉 ok"),
        ("apple", None, "apple"),
        ("喜欢", "word", "喜欢"),
        ("año", "char", "a ñ o"),
        ("<unk>", "char", ""),
        ("[噪音]", None, ""),
    ],
)
def test_units(spelling, by, expected):
    assert Tokens({"xx": by} if by else {})([Word(spelling, "xx")]) == words(expected, "xx")


def test_a_missing_hypothesis_is_all_deletions():
    scored = score("tri", "dev", {"u": words("喜欢", "zh")}, {"other": words("a")}, Tokens())
    assert scored.alignments == {"u": [(Word("喜", "zh"), None), (Word("欢", "zh"), None)]}


def test_aligning_needs_no_heavy_import():
    code = "import sys, mixphone.evaluate.errors; print({'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
