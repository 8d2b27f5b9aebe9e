import pytest

from mixphone.corpus.languages import language_meant
from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.problems import Problems
from mixphone.utterance import Utterance


@pytest.mark.parametrize(
    ("codes", "labels", "expected"),
    [
        ("qu es", "Spanish|SPANISH|spa|es-EC|es_419|Español|castellano|Castilian", "es"),
        ("qu es", "Spanish (Ecuador)|Mexican Spanish", "es"),
        ("qu es", "Quechua|que|qvi|Quichua|Imbabura Highland Quichua", "qu"),
        ("qvi es", "qu|Quechua", "qvi"),
        ("es-ES es-MX", "es_mx", "es-MX"),
        ("zh yue en", "Chinese|Mandarin|cmn|zh-Hans", "zh"),
        ("zh yue en", "Cantonese", "yue"),
        ("el th", "Greek|gre", "el"),
        ("el th", "Thai", "th"),
        ("ru kk", "русский", "ru"),
        ("qaa qab", "QAB", "qab"),
        ("qu es", "English|en|mixed|und|es-en|Spanish-Quechua|Quechua and Spanish||(|<b>", None),
        ("qvi qug", "Quechua", None),
        ("bah es", "English", None),
    ],
)
def test_the_language_of_a_label(codes, labels, expected):
    found = {label: language_meant(label, tuple(codes.split())) for label in labels.split("|")}
    assert found == dict.fromkeys(found, expected)


def test_a_manifest_may_name_its_languages_and_a_label_that_is_ignored_is_reported():
    said = [("wasi", "Quechua"), ("casa", "Spanish"), ("mesa", "spa"), ("ya", "Dutch")]
    training = [Utterance(text, "", text, "", language=label) for text, label in said]
    lexicon = build_lexicon(
        [LanguageFiles("qu"), LanguageFiles("es")], training, problems := Problems()
    )
    assert {word.spelling for word in lexicon.words if word.language == "es"} == {"casa", "mesa"}
    assert ["'Dutch'" in problem.cause for problem in problems] == [True]
