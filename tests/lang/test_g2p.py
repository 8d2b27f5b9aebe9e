import sys

import pytest

from mixphone.lang.lexicon import g2p
from mixphone.lang.lexicon.g2p import read_aloud, voice_for
from mixphone.lang.lexicon.phonetics import segments
from mixphone.problems import InputError


def pronounce(words, voice):
    return [reading.phones for reading in read_aloud(words, voice)]


def test_one_result_for_each_word(espeak):
    hola, empty, dots, number, again = pronounce(["hola", "", "...", "42", "hola"], "es")
    assert hola == again == ("o", "l", "a")
    assert empty == dots == ()
    assert len(number) > 8


def test_no_marks_of_stress_tone_or_language(espeak):
    assert pronounce(["weekend"], "fr-fr") == [("w", "iː", "k", "ɛ", "n", "d")]
    [phones] = pronounce(["是"], "cmn")
    assert phones == ("ʂ", "ɨ") and all(map(segments, phones))


def test_unknown_voice(espeak):
    with pytest.raises(InputError, match=r"no voice 'en-uss'.*en-us"):
        pronounce(["a"], "en-uss")


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    for cached in ("_voices", "_backend"):
        monkeypatch.setattr(g2p, cached, getattr(g2p, cached).__wrapped__)
    assert voice_for("pt") is None
    with pytest.raises(InputError, match="`g2p` extra"):
        pronounce(["a"], "pt")


@pytest.mark.parametrize(
    "pair",
    """zh-HK:yue zh_MO:yue zh-TW:cmn zh:cmn yue:yue es-MX:es-419 es-AR:es-419 es-ES:es spa:es
    en-AU:en-gb en-US:en-us en:en-us pt_BR:pt-br pt-AO:pt fr-CA:fr-fr fr-CH:fr-ch mal:ml
    sr-Latn:sr fa-Latn:fa-latn swh:sw qaa: x_1:""".split(),  # noqa: SIM905
)
def test_the_voice_of_a_code(espeak, pair):
    code, voice = pair.split(":")
    assert voice_for(code) == (voice or None)


@pytest.mark.parametrize(
    ("voice", "letter", "expected"),
    [
        ("ru", "в", "f, v, v ɛ"),
        ("ru", "К", "k, k ɑ"),
        ("cs", "o", "o, oː"),  # which eSpeak joins to the next word
        ("pl", "z", "s, z, z ɨ"),
        ("hr", "k", "k, k ə"),
        ("pt", "é", "ɛ"),
        ("el", "ή", "i"),
        ("mk", "ѝ", "i"),
        ("fr-fr", "y", "i, i ɡ ʁ ɛ k"),
        ("en-us", "a", "ɐ, eɪ"),
        ("en-us", "b", "b iː"),
        ("hi", "न", "n ə"),
    ],
)
def test_a_letter_is_first_a_word_of_a_sentence(espeak, voice, letter, expected):
    [reading] = read_aloud([letter], voice)
    assert ", ".join(map(" ".join, [reading.phones, *reading.variants])) == expected
    assert (reading.words, reading.switched) == (1, False)
