import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import one_word_model, without

TOKENS = st.integers(2, 5)


@given(
    st.lists(st.lists(st.sampled_from("abcd"), max_size=6), min_size=1, max_size=12),
    st.integers(1, 4),
    st.sampled_from(["repeated", "all"]),
    st.sets(TOKENS, max_size=3),
    st.sets(st.tuples(TOKENS, TOKENS), max_size=3),
)
def test_the_rest_sums_to_one_after_every_history(sentences, order, keep, tokens, pairs):
    old = estimate(sentences, list("abcd"), order, keep=keep)
    new = without(old, tokens, pairs)
    assert set(old.vocabulary) - set(new.vocabulary) == {old.vocabulary[n] for n in tokens}
    for history in [[], *(row for grams in new.orders for row in grams.words.tolist())]:
        chances = [new.logprob(history, word) for word in range(len(new.vocabulary))]
        assert np.exp(chances).sum() == pytest.approx(1, 1e-4)
        spelt = "".join(new.vocabulary[n] for n in history)
        assert not any(old.vocabulary[a] + old.vocabulary[b] in spelt for a, b in pairs)


def test_removing_nothing_changes_nothing():
    old = estimate(np.random.default_rng(0).choice(list("abcd"), (30, 4)), list("abcd"), 3)
    for before, after in zip(old.orders, without(old, []).orders, strict=True):
        for array, same in zip(before, after, strict=True):
            np.testing.assert_allclose(array, same, atol=1e-5)


def test_a_list_of_isolated_words_stays_one():
    new, expected = without(one_word_model(list("abc")), [3]), one_word_model(list("ac"))
    for history, word in [([0], 2), ([0], 3), ([2], 1), ([2], 3), ([0], 1)]:
        assert new.logprob(history, word) == pytest.approx(expected.logprob(history, word))
