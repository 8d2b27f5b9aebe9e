"""Two-tailed tests on whether each utterance is right (Gillick and Cox, ICASSP 1989).

Both need independent trials, which the words of one utterance are not. Each takes two systems'
masks over the same utterances.
"""

import math

import numpy as np

# MERGED from significance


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


# MERGED from bootstrap
# Bootstrap confidence intervals for the WER (Bisani and Ney, ICASSP 2004).

REPLICATES = 10_000
_DRAWS_AT_ONCE = 1_000_000  # bounds the memory that a large set needs


def percent(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """NaN where there are no tokens to get wrong."""
    return 100 * errors / np.where(tokens > 0, tokens, np.nan)


def resampled_rates(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Error rates (replicates, columns) from counts (utterances, columns).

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
    """The central 95% of the replicates that drew at least one token."""
    defined = replicates[~np.isnan(replicates)]
    low, high = np.percentile(defined, [2.5, 97.5]) if defined.size else (np.nan, np.nan)
    return float(low), float(high)


def p_value(differences: np.ndarray) -> float:
    """Twice the share of replicates on the rarer side of zero; never 0, as they are finite."""
    defined = differences[~np.isnan(differences)]
    rarer = min((defined <= 0).sum(), (defined >= 0).sum())
    return min(1.0, float(2 * (rarer + 1) / (defined.size + 1)))
