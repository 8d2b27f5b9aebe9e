from math import comb

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from mixphone.evaluate.results import binomial, mcnemar


def outcomes(both, first_only, second_only, neither):
    kinds = [[True, True], [True, False], [False, True], [False, False]]
    return np.repeat(kinds, [both, first_only, second_only, neither], axis=0).T


@pytest.mark.parametrize(("few", "many"), [(0, 1), (0, 6), (3, 13), (62, 72), (900, 1100)])
def test_mcnemar_is_both_tails_of_a_fair_coin(few, many):
    tails = 2 * sum(comb(few + many, k) for k in range(few + 1)) / 2 ** (few + many)
    assert mcnemar(*outcomes(0, few, many, 0)) == pytest.approx(tails)
    assert mcnemar(*outcomes(500, many, few, 40)) == pytest.approx(tails)


def test_binomial_is_pearsons_test_of_the_totals_however_they_pair():
    expected = chi2_contingency([[1328, 72], [1338, 62]], correction=False).pvalue
    assert binomial(*outcomes(1325, 3, 13, 59)) == pytest.approx(expected)
    assert binomial(*outcomes(1266, 72, 62, 0)) == pytest.approx(expected)


@pytest.mark.parametrize("counts", [(0, 0, 0, 0), (9, 0, 0, 0), (0, 0, 0, 9), (5, 4, 4, 1)])
def test_a_draw_is_no_evidence(counts):
    assert mcnemar(*outcomes(*counts)) == binomial(*outcomes(*counts)) == 1
