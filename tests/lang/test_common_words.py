"""A big language's word list, in the lexicon, the n-grams and the pieces."""

import numpy as np
import pytest

from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lm.kneser_ney import Text, estimate
from mixphone.lang.lm.subwords import cut_into_pieces
from mixphone.lang.text.common_words import CREDIT, add_common_words
from mixphone.lang.text.orthography import Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import Problems
from mixphone.utterance import Utterance

LINES = ["mana no wasi@qu tiempo@es", "wasi casakuna@es ver@es dos@es", "wasikuna gobierno@es"]
LEXICON = build_lexicon(
    [LanguageFiles("qu"), LanguageFiles("es", guest=True)],
    [Utterance(str(n), "", line, "") for n, line in enumerate(LINES)],
    Problems(),
    orthography=Orthography(scripts={"qu": "Latin", "es": "Latin"}),
)
SENTENCES = [list(map(LEXICON.index, Tokeniser(LEXICON)(line))) for line in LINES]


def test_common_words_are_added_in_their_language_and_the_corpus_keeps_its_own():
    lexicon, (listed,) = add_common_words(LEXICON, {"es": 500}, problems := Problems())
    words = {lexicon.words[n] for n in listed}
    assert {Word("casa", "es"), Word("tiempo", "es")} <= words and not list(problems)
    assert all(word.spelling.isalpha() and word.language == "es" for word in words)
    assert [lexicon.words[n] for n in lexicon.matches("no")] == [Word("no", "qu")]
    assert lexicon.words[: len(LEXICON.words)] == LEXICON.words and lexicon.phones == LEXICON.phones


def test_a_language_with_no_list_is_named():
    assert add_common_words(LEXICON, {"qu": 9}, problems := Problems()) == (LEXICON, [{}])
    assert "no list of common words for 'qu'" in problems.render()


def with_list(code, script, text, size=1500, **spelling):
    """The lexicon of this text with the language's common words, and the listed spellings."""
    orthography = Orthography(scripts={code: script}, **spelling)
    training = [Utterance("1", "", text, "")]
    lexicon = build_lexicon([LanguageFiles(code)], training, Problems(), orthography=orthography)
    lexicon, (listed,) = add_common_words(lexicon, {code: size}, Problems())
    return lexicon, {lexicon.words[n].spelling for n in listed}


LETTERS = "abcdefghijklmnopqrstuvwxyz"


@pytest.mark.parametrize(
    ("code", "script", "text", "right", "wrong"),
    [
        (
            "el",
            "Greek",
            "τους αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώΐ",
            "τους της ένας μαΐου",
            "τουσ τησ",
        ),
        ("de", "Latin", f"und {LETTERS}äöüß", "groß weiß dass muss aussehen", "gross weiss"),
        ("de", "Latin", f"grosse strasse {LETTERS}äöü", "gross weiss dass", "groß weiß"),
        ("de", "Latin", f"und die Maße {LETTERS}", "Maße und", "masse"),
        ("ro", "Latin", f"și {LETTERS}ăâîșț", "și puțin", "şi puţin"),
        ("ro", "Latin", f"şi {LETTERS}ăâîşţ", "şi puţin", "și puțin"),
        ("sr", "Cyrillic", "није абвгдђежзијклљмнњопрстћуфхцчџш", "није људи њих", "nije лјуди"),
        ("sr", "Latin", f"nije {LETTERS}", "nije ljudi", "није"),
        ("tr", "Latin", f"Işık iyi {LETTERS}", "ışık iyi için", "işık ıyi"),
        ("ar", "Arabic", "في من شكراً ابتثجحخدذرزسشصضطظعغفقكلمنهوي", "شكراً هذا", "شكرا"),
    ],
)
def test_listed_words_are_spelt_as_the_corpus_spells(code, script, text, right, wrong):
    lexicon, listed = with_list(code, script, text, 2000, dotless_i=["tr"])
    assert set(right.split()) <= listed
    assert not set(wrong.split()) & {word.spelling for word in lexicon.words}


def test_a_corpus_that_writes_vowel_points_gets_no_words_without_them():
    lexicon, listed = with_list("he", "Hebrew", "שָׁלוֹם אֲנִי בַּיִת")
    assert not listed and len(lexicon.words) == 4 and not lexicon.credits


def test_listed_words_take_the_apostrophe_of_the_corpus():
    _, listed = with_list("en", "Latin", f"don’t {LETTERS}", 200, inside="’", same={"'": "’"})
    assert {"don’t", "it’s"} <= listed


def test_the_lexicon_credits_the_list_that_it_took_words_from():
    lexicon, _ = add_common_words(LEXICON, {"es": 5}, Problems())
    assert Lexicon.from_json(lexicon.to_json()).credits == (CREDIT,) and "CC BY-SA 4.0" in CREDIT
    assert Lexicon.from_json(LEXICON.to_json()).credits == ()


def test_unseen_words_share_their_own_languages_discounts_by_frequency():
    listed = {"a": 0.5, "often": 0.16, "seldom": 0.01}
    model = estimate([["a", "x", "y"]], ["a", "x", "y", "often", "seldom"], 1, [listed])
    chance = dict(zip(model.vocabulary, np.exp(model.orders[0].logprob), strict=True))
    assert sum(chance.values()) == pytest.approx(1)
    assert chance["often"] + chance["seldom"] == pytest.approx(0.5 / 4)  # of `a`'s one count
    assert chance["often"] / chance["seldom"] == pytest.approx(16**0.75)


def test_a_common_stem_is_cut_from_its_ending_and_frequent_words_stay_whole():
    lexicon, common = add_common_words(LEXICON, {"es": 500}, Problems())
    text = cut_into_pieces(Text(lexicon, SENTENCES, True, common), 12, whole=2)
    pieces = [[text.lexicon.words[n].spelling for n in one] for one in text.sentences]
    assert pieces[1] == ["wasi", "casa", "‿kuna", "ver", "dos"] and pieces[2][-1] == "gobierno"
    assert {"casa", "‿kuna", "vida"} <= set(text.ngrams(2).vocabulary)
