"""A CTC network's language output for each frame, and the boost that it gives guests.

It is a logistic regression on what the network reads and on the blurred posteriorgram of its
letters (Yeh and Lee, 2015). It hears a guest's word even where the search would misspell it.
"""

from dataclasses import dataclass

import numpy as np

from mixphone.kernels.ctc_search import UNLIKELY
from mixphone.multilingual.boost import averages, blurred

BETA = 0.1  # the power that blurs the posteriorgram
CONTEXT = 10  # frames on each side, over which it is averaged
SMOOTH = 4  # frames on each side, over which the log odds are averaged
MOST_ODDS = 2.0  # higher log odds boost no further


def inputs(features: np.ndarray, logprobs: np.ndarray) -> np.ndarray:
    """Return a row for each of the network's frames, which last two of the features'."""
    x = blurred(np.exp(logprobs) * (logprobs > UNLIKELY), BETA)
    near = (x + sum(averages(x, 1))) / 3
    return np.hstack([features[::2][: len(x)], near, *averages(x, CONTEXT)], dtype=np.float32)


@dataclass(frozen=True)
class LanguageDetector:
    weights: np.ndarray  # (inputs + 1, languages); the last row is the bias
    letters: np.ndarray  # by label: the log of how much commoner it is in the guests, or else 0
    alpha: float = 0.3  # a guest's word gains this share of the log odds of each of its frames

    def log_odds(self, features: np.ndarray, logprobs: np.ndarray) -> np.ndarray:
        """Return each language's log odds against the main one, with equal priors, as (frames,
        languages)."""
        odds = inputs(features, logprobs) @ self.weights[:-1] + self.weights[-1]
        return np.asarray(odds + SMOOTH * sum(averages(odds, SMOOTH))) / (2 * SMOOTH + 1)

    def is_sound(self, width: int, labels: int, languages: int) -> bool:
        """Whether it fits a network with inputs of this width."""
        shapes = (width + 3 * labels + 1, languages), (labels,)
        numbers = np.append(self.weights, [*self.letters, self.alpha])
        return (self.weights.shape, self.letters.shape) == shapes and bool(abs(numbers).max() < 1e6)

    def boost(self, odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what each frame adds to a guest word's log probability, and to each label's."""
        gain = self.alpha * odds.max(axis=1).clip(0, MOST_ODDS)
        return gain, np.outer(gain, self.letters)
