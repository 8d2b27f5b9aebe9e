import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.formats.unicode import characters, is_han, normalise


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


def test_characters():
    assert characters("我喜欢apple") == ["我", "喜", "欢", "apple"]
    assert characters("don't") == ["don't"]
