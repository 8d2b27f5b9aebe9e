import sys

import pytest

from mixphone.lang import g2p
from mixphone.lang.g2p import pronounce, voice_for
from mixphone.lang.ipa import segments
from mixphone.problems import InputError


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
