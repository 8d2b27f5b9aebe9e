import numpy as np
import pytest
from scipy.stats import norm

from mixphone.evaluate.results import REPLICATES, interval, p_value, resampled_rates


@pytest.mark.parametrize("words", [1, 10])
def test_the_interval_is_the_binomial_one_for_utterances_however_long_they_are(words):
    wrong = (np.arange(1000) < 200)[:, None]
    margin = 100 * 1.96 * np.sqrt(0.2 * 0.8 / 1000)
    rates = resampled_rates(wrong * words, np.full((1000, 1), words))
    assert interval(rates) == pytest.approx((20 - margin, 20 + margin), abs=0.15)


def test_the_p_value_is_near_mcnemars():
    errors = np.zeros((1000, 2))
    errors[:300], errors[300:360, 0], errors[360:400, 1] = 1, 1, 1
    rates = resampled_rates(errors, np.ones((1000, 2)))
    expected = 2 * norm.sf((60 - 40 - 0.5) / np.sqrt(60 + 40))
    assert p_value(rates[:, 1] - rates[:, 0]) == pytest.approx(expected, abs=0.01)


def test_the_p_value_lies_above_zero_and_at_most_at_one():
    assert p_value(np.zeros(REPLICATES)) == 1
    assert 0 < p_value(np.ones(REPLICATES)) < 0.001


def test_draws_without_tokens_are_left_out():
    counts = np.array([[1], [0], [0]])
    assert interval(resampled_rates(counts, counts)) == (100, 100)
