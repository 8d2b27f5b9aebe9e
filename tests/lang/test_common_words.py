"""A big language's word list, in the lexicon, the n-grams and the pieces."""

import numpy as np
import pytest

from mixphone.corpus.utterance import Utterance
from mixphone.lang.common_words import add_common_words
from mixphone.lang.kneser_ney import estimate
from mixphone.lang.languages import Language, build_lexicon
from mixphone.lang.lexicon import Word
from mixphone.lang.orthography import Orthography
from mixphone.lang.sentences import Text
from mixphone.lang.subwords import cut_into_pieces
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import Problems

LINES = ["mana no wasi@qu tiempo@es", "wasi casakuna@es ver@es dos@es", "wasikuna gobierno@es"]
LEXICON = build_lexicon(
    [Language("qu"), Language("es", guest=True)],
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
