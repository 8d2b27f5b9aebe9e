import numpy as np
import pytest

from mixphone.evaluate.tuning import calibrate, normalised_cross_entropy, rightness
from mixphone.lang.lexicon.lexicon import Word


def test_insertions_and_substitutions_are_wrong():
    ref, hyp = ([Word(w, "xx") for w in text] for text in ("abcde", "xabye"))
    assert rightness(ref, hyp) == [False, True, True, False, True]


def test_calibration_recovers_a_planted_curve_and_survives_a_perfect_dev():
    rng = np.random.default_rng(0)
    evidence = np.column_stack([np.ones(50_000), rng.normal(size=(50_000, 2)) * [3, 1]])
    right = rng.random(50_000) < 1 / (1 + np.exp(-evidence @ [-1, 0.4, 0.8]))
    assert calibrate(evidence, right) == pytest.approx([-1, 0.4, 0.8], abs=0.05)
    assert np.abs(calibrate(evidence[:200], np.ones(200, bool))).max() < 10
    assert calibrate(evidence[:0], right[:0]) == (0, 0.5, 0)


def test_nce_is_zero_for_the_prior_and_one_for_certainty():
    right = np.array([True, True, True, False])
    assert normalised_cross_entropy(np.full(4, 0.75), right) == pytest.approx(0)
    assert normalised_cross_entropy(right.astype(float), right) == pytest.approx(1)
    assert normalised_cross_entropy(np.full(4, 0.99), right) < 0
