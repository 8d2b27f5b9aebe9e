"""Two-tailed tests on whether each utterance is right (Gillick and Cox, ICASSP 1989).

Both need independent trials, which the words of one utterance are not. Each takes two systems'
masks over the same utterances.
"""

import math

import numpy as np


def mcnemar(first: np.ndarray, second: np.ndarray) -> float:
    """Exact: where only one system is right, a fair coin would choose which."""
    from scipy.special import bdtr

    wins = int((first & ~second).sum()), int((second & ~first).sum())
    return min(1.0, 2 * float(bdtr(min(wins), sum(wins), 0.5)))


def binomial(first: np.ndarray, second: np.ndarray) -> float:
    """Unpaired: w = (p₁ − p₂) / √(2p(1 − p) / n) is about normal, p being their mean."""
    if first.sum() == second.sum():
        return 1.0
    p = (first.mean() + second.mean()) / 2
    w = (first.mean() - second.mean()) / math.sqrt(2 * p * (1 - p) / len(first))
    return math.erfc(abs(w) / math.sqrt(2))
