"""Confidence intervals of error rates, and two-tailed tests of the difference between two systems.

The bootstrap draws whole utterances (Bisani and Ney, ICASSP 2004). `mcnemar` and `binomial` need
independent trials, which an utterance's words are not, so they take two systems' masks of which
utterances are wholly right (Gillick and Cox, ICASSP 1989).
"""

import math

import numpy as np

REPLICATES = 10_000
_DRAWS_AT_ONCE = 1_000_000  # bounds the memory that a large set needs


def mcnemar(first: np.ndarray, second: np.ndarray) -> float:
    """Return the exact p-value, if a fair coin chose the system that alone is right."""
    from scipy.special import bdtr

    wins = int((first & ~second).sum()), int((second & ~first).sum())
    return min(1.0, 2 * float(bdtr(min(wins), sum(wins), 0.5)))


def binomial(first: np.ndarray, second: np.ndarray) -> float:
    """Return the unpaired p-value: w = (p₁ − p₂) / √(2p(1 − p) / n) is about normal, for mean p."""
    if first.sum() == second.sum():
        return 1.0
    p = (first.mean() + second.mean()) / 2
    w = (first.mean() - second.mean()) / math.sqrt(2 * p * (1 - p) / len(first))
    return math.erfc(abs(w) / math.sqrt(2))


def percent(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return error rates, which are NaN where there are no tokens to get wrong."""
    return 100 * errors / np.where(tokens > 0, tokens, np.nan)


def resampled_rates(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return error rates (replicates, columns) from counts (utterances, columns).

    All columns see the same draws, so the difference of two columns is a paired replicate.
    """
    size = len(errors)
    if not size:
        return np.full((REPLICATES, errors.shape[1]), np.nan)
    random = np.random.default_rng(0)
    block = max(1, _DRAWS_AT_ONCE // size)
    rates = []
    for start in range(0, REPLICATES, block):
        drawn = random.integers(size, size=(min(block, REPLICATES - start), size))
        times = np.array([np.bincount(row, minlength=size) for row in drawn], dtype=float)
        rates.append(percent(times @ errors, times @ tokens))
    return np.concatenate(rates)


def interval(replicates: np.ndarray) -> tuple[float, float]:
    """Return the central 95% of the replicates that drew at least one token."""
    defined = replicates[~np.isnan(replicates)]
    low, high = np.percentile(defined, [2.5, 97.5]) if defined.size else (np.nan, np.nan)
    return float(low), float(high)


def p_value(differences: np.ndarray) -> float:
    """Return twice the share of replicates on the rarer side of zero, but never 0."""
    defined = differences[~np.isnan(differences)]
    rarer = min((defined <= 0).sum(), (defined >= 0).sum())
    return min(1.0, float(2 * (rarer + 1) / (defined.size + 1)))
