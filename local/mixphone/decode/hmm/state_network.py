"""A network that scores the tree's states in place of their Gaussians."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class StateNetwork:
    """One hidden layer of rectifiers, and two outputs. The last row of each matrix is its bias."""

    hidden: np.ndarray
    states: np.ndarray
    languages: np.ndarray  # none, and then each
    log_prior: np.ndarray  # of each state

    def score(self, features: np.ndarray) -> np.ndarray:
        """log p(frame | state) = log P(state | frame) - log P(state), less a constant."""
        return np.asarray(self._log_posteriors(features, self.states) - self.log_prior)

    def language_posteriors(self, features: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(self._log_posteriors(features, self.languages)))

    def _log_posteriors(self, features: np.ndarray, output: np.ndarray) -> np.ndarray:
        z = np.maximum(features @ self.hidden[:-1] + self.hidden[-1], 0) @ output[:-1] + output[-1]
        z -= z.max(axis=1, keepdims=True)
        return np.asarray(z - np.log(np.exp(z).sum(axis=1, keepdims=True)))
