import pytest

from mixphone.formats.text import turns


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("INT: a b\nc\n\nGUEST:d e", "INT=a b|INT=c|INT=|GUEST=d e"),
        ("Speaker 1: a\nSpeaker 2: b: c", "Speaker 1=a|Speaker 2=b: c"),
        ("*CHI:\ta\n*MOT:\tb", "CHI=a|MOT=b"),
        ("**A:** a\n**B:** b", "A=a|B=b"),
        (
            "Teacher:\na\nb\nc\nTeacher:\nd",
            "Teacher=|Teacher=a|Teacher=b|Teacher=c|Teacher=|Teacher=d",
        ),
        ("[00:01:02] A: a\nB (1:15): b\n[01:20] c", "A=a|B=b|B=c"),
        ("甲：你好\n乙：好", "甲=你好|乙=好"),
        ("a: x\nb: y\na: z\nb: w", "a=x|b=y|a=z|b=w"),
        ("Pay nirka: ari\nb\nc\nPay nirka: mana\nd", "Pay nirka: ari|b|c|Pay nirka: mana|d"),
        ("Ma:dre a\nMa:dre b", "Ma:dre a|Ma:dre b"),
        ("Listen: a", "Listen: a"),
        ("10:30 came\nOne, two: three", "10:30 came|One, two: three"),
    ],
)
def test_labels_and_time_stamps_are_told_from_speech(text, expected):
    found = turns(text)
    assert "|".join("=".join([who, said]) if who else said for _, said, who in found) == expected
    assert [turn.line for turn in found] == text.splitlines()
