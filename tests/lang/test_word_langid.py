from collections import Counter
from itertools import product

import pytest

from mixphone.lang.text.common_words import common_words
from mixphone.lang.text.morphology import LetterModel
from mixphone.lang.text.word_languages import guess_languages


def test_letter_probabilities_sum_to_at_most_one():
    spelling = LetterModel(dict.fromkeys(["ab", "abba", "b", "a", "bab"], 1))
    words = ["".join(letters) for size in range(9) for letters in product("ab", repeat=size)]
    assert 0.3 < spelling(words).sum() <= 1 and spelling(["ab"]) > spelling(["aa"])


@pytest.mark.parametrize(
    ("code", "word"),
    [
        *[("es", "casa"), ("spa", "casa"), ("cmn", "我们"), ("tl", "bahay"), ("zlm", "rumah")],
        *[(code, "kuća") for code in ("hr", "sr", "bs", "sh", "hbs", "cnr", "hrv")],
        *[("sr", "кућа"), ("no", "ikke"), ("nor", "ikke"), ("el", "τους"), ("he", "שָׁלוֹם")],
    ],
)
def test_lists_are_found_by_any_code(code, word):
    assert word in common_words(code)


@pytest.mark.parametrize("code", ["qu", "nn", "my_language", "x"])
def test_a_language_without_a_list_borrows_none(code):
    assert not common_words(code)


def test_scripts_lists_and_known_words_decide():
    words = ["我", "喜", "apple", "deadline", "привет"]
    assert list(guess_languages(words, {"zh": [], "en": [], "ru": []}).values()) == [
        *("zh", "zh", "en", "en", "ru")
    ]
    known = {"aaa": {"kata", "taka", "kaka"}, "bbb": {"mimu", "mumi", "katak"}}
    guesses = guess_languages(["tata", "mimi", "katak"], known)
    assert guesses == {"tata": "aaa", "mimi": "bbb", "katak": "bbb"}


def test_most_spanish_words_are_found_in_real_kichwa_text(shared):
    corpus = shared / "corpora/killkan"
    spanish = {line.split()[0] for line in (corpus / "lexicon_es.txt").open(encoding="utf-8")}
    lines = (corpus / "test/text").read_text("utf-8").splitlines()
    counts = Counter(word for line in lines for word in line.split()[1:])
    guesses = guess_languages(counts, {"qu": [], "es": []})
    right = sum(n for word, n in counts.items() if (guesses[word] == "es") == (word in spanish))
    assert right / counts.total() > 0.95
