"""Choosing settings on dev: the decoder's weights, the calibration of confidences, and others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import Calibration, Hypotheses
from mixphone.evaluate.errors import Tokens, align, distance, error_rates, score
from mixphone.lang.lexicon.lexicon import Word

LM_WEIGHTS = (4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 30)
WORD_PENALTIES = (-2, -1, 0, 1, 2, 3, 4)

Words = Mapping[str, Sequence[Word]]  # by utterance


def choose_weights(
    found: Mapping[str, Hypotheses], references: Words, tokens: Tokens, usual: Weights
) -> tuple[Weights, int]:
    """Return the best language-model weight and word penalty, and the errors that they make.

    A pair's neighbours in the grid count half as much as it does, since a small set's lone best is
    mostly luck. Each step in the grid from `usual` adds the hypotheses' `step_cost`, and of equal
    pairs the nearest wins.
    """
    grid = [Weights(float(w), float(p)) for w in LM_WEIGHTS for p in WORD_PENALTIES]

    def errors_of(utterance: str) -> list[int]:
        said = tokens(references[utterance])

        @cache
        def count(*words: Word) -> int:
            return distance(said, tokens(words))

        return [count(*found[utterance].words(weights)) for weights in grid]

    errors = np.sum(list(map(errors_of, found)), axis=0)
    around = sliding_window_view(np.pad(errors.reshape(len(LM_WEIGHTS), -1), 1, "edge"), (3, 3))
    smoothed = (around * np.outer([1, 2, 1], [1, 2, 1])).sum(axis=(2, 3)).ravel()
    distances = np.abs(np.subtract(grid, usual)).sum(axis=1)
    places = np.array(list(np.ndindex(len(LM_WEIGHTS), len(WORD_PENALTIES))))
    steps = np.abs(places - places[distances.argmin()]).sum(axis=1)
    cost = max(hypotheses.step_cost for hypotheses in found.values())
    best = np.lexsort((distances, smoothed / 16 + cost * steps))[0]
    return grid[best], int(errors[best])


def rightness(reference: Sequence[Word], hypothesis: Sequence[Word]) -> list[bool]:
    """Tell for each recognised word whether it is right."""
    pairs = align(reference, hypothesis)
    return [bool(ref and ref.spelling == hyp.spelling) for ref, hyp in pairs if hyp]


def calibrate(evidence: np.ndarray, right: np.ndarray) -> Calibration:
    """Fit a logistic regression of `right` (words,) on `evidence` (words, 3), by Newton's method.

    A unit Gaussian prior around the default keeps it finite when dev is small or has no errors.
    """
    prior, weights = np.array(Calibration()), np.zeros(3)
    for _ in range(25):
        p = 1 / (1 + np.exp(-evidence @ weights))
        gradient = evidence.T @ (right - p) - (weights - prior)
        weights += np.linalg.solve((evidence.T * p * (1 - p)) @ evidence + np.eye(3), gradient)
    return Calibration(*weights.round(4).tolist())


def normalised_cross_entropy(confidence: np.ndarray, right: np.ndarray) -> float:
    """Return NIST's NCE, which is 1 for perfect confidences and 0 for the best constant one."""
    if right.all() or not right.any():
        return float("nan")

    def cross_entropy(p: np.ndarray | float) -> float:
        return float(-np.log(np.where(right, p, 1 - p).clip(1e-7)).sum())

    return 1 - cross_entropy(confidence) / cross_entropy(right.mean())


@dataclass(frozen=True)
class Sweep:
    """Each language's error rate on dev, under each value of one setting."""

    setting: str
    values: np.ndarray  # rising
    languages: np.ndarray  # those that dev has
    rates: np.ndarray  # percentages, (values, languages)

    @classmethod
    def of(
        cls, setting: str, hypotheses: Mapping[float, Words], references: Words, tokens: Tokens
    ) -> "Sweep":
        values = sorted(hypotheses)
        rates = [
            error_rates(score("", "", references, hypotheses[value], tokens)) for value in values
        ]
        table = np.array([list(by_language.values()) for by_language in rates])
        return cls(setting, np.array(values), np.array(list(rates[0])), table)

    @property
    def mean(self) -> np.ndarray:
        """The mean of the languages' rates, in which a rare one counts as much as its host."""
        return self.rates.mean(axis=1)

    @property
    def best(self) -> float:
        """The value with the lowest mean rate, or of equals the nearest to zero.

        A value's neighbours count a quarter as much as it does, as a lone best is mostly luck.
        """
        smoothed = np.convolve(np.pad(self.mean, 1, "edge"), [1, 4, 1], "valid").round(6)
        return float(self.values[np.lexsort((np.abs(self.values), smoothed))[0]])
