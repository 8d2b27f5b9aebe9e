import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.formats.text_files import is_han, normalise, without_accents


@pytest.mark.parametrize(
    ("written", "tidy"),
    [
        ("ＡＢＣ\u3000不是\xa0x，", "ABC 不是 x,"),
        ("Man\u0303ana", "Mañana"),
        ("don’t don´t donʼt", "don't don't don't"),
        ("co\xadop\u200be\u200d\u0301\u200f", "coopé"),
        ("می\u200cروم\u200c", "می\u200cروم"),
    ],
)
def test_normalise(written, tidy):
    assert normalise(written) == tidy


@given(st.text())
def test_normalising_twice_changes_nothing(text):
    assert normalise(normalise(text)) == normalise(text)


def test_is_han():
    assert all(map(is_han, "我〇𠮷"))
    assert not any(map(is_han, ["a", "。", "か", "한", ""]))


def test_without_accents_keeps_the_letters_of_other_scripts_whole():
    assert without_accents("JOSÉ Größe 한글 が") == "jose grosse 한글 が"
