"""Paper A: a weight for each language, against the bias between models that were trained apart.

Arrays by language start with a place for no language, which a shared silence has.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone.acoustic.alignment import Alignment
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import likeliest_gaussians
from mixphone.acoustic.surgery import states_below
from mixphone.kernels.tree import LEFT, PHONE, POSITION, POSITIONS, RIGHT
from mixphone.lang.lexicon import SILENCE
from mixphone.sharing.distances import LEAST_TOKENS, Tokens, token_scores


class Bias(NamedTuple):
    frame: np.ndarray  # ω: added to the log-likelihood of each frame
    word: np.ndarray  # added to the log probability of each word

    @classmethod
    def none(cls, languages: int) -> "Bias":
        return cls(np.zeros(1 + languages), np.zeros(1 + languages))


@dataclass(frozen=True)
class Estimates:
    likelihood: np.ndarray  # ω from all frames
    equivalent: np.ndarray  # ω from the frames of equivalent phones
    pairs: np.ndarray  # of equivalent phones, the closest first
    phone_scores: np.ndarray  # [i, j]: the mean frame score of phone i's segments under phone j
    utterance_scores: np.ndarray  # see `best_scores`

    def for_guests(self, guest: np.ndarray) -> dict[str, float]:
        """Each estimate as one number: the guests' mean weight less the hosts'."""
        both = {"likelihood": self.likelihood[1:], "equivalent": self.equivalent[1:]}
        return {k: round(w[guest[1:]].mean() - w[~guest[1:]].mean(), 2) for k, w in both.items()}


def estimate(
    model: AcousticModel, alignment: Alignment, language: np.ndarray, epsilon: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four fields of Estimates. `language` is by phone."""
    contexts, path, matrix = alignment.contexts(), alignment.occupancy(), alignment.features.matrix
    score, _ = likeliest_gaussians(model, matrix, path.frame, path.state)
    spoken = language[contexts[:, PHONE]]
    if model.tree.root[SILENCE, 0] >= 0:  # each language has its own silence
        for side in (LEFT, RIGHT):
            spoken = np.where(spoken, spoken, language[contexts[:, side]])
    tokens = Tokens.of(alignment)
    phone_scores = token_scores(model, _usual_states(model, contexts, path.state), matrix, tokens)
    measured = np.bincount(tokens.phone, minlength=len(language)) >= LEAST_TOKENS
    pairs = equivalent_phones(phone_scores, language * measured, epsilon)
    among = np.isin(contexts[:, PHONE], pairs)
    every = weights(score, spoken, language.max())
    return every, weights(score, spoken * among, language.max()), pairs, phone_scores


def weights(score: np.ndarray, language: np.ndarray, languages: int) -> np.ndarray:
    """ω = max η - η, where η is the mean score of a language's frames; 0 if it has none."""
    frames = np.bincount(language, minlength=1 + languages) * (np.arange(1 + languages) > 0)
    eta = np.bincount(language, score, 1 + languages) / np.maximum(frames, 1)
    return np.where(frames, eta.max(where=frames > 0, initial=-np.inf) - eta, 0)


def equivalent_phones(scores: np.ndarray, language: np.ndarray, epsilon: float) -> np.ndarray:
    """Pairs from two languages that score each other's segments within ε of their own."""
    gap = np.abs(np.diag(scores)[:, None] - scores)
    gap = np.maximum(gap, gap.T)
    pairs = np.argwhere((gap < epsilon) & (language[:, None] < language) & (language[:, None] > 0))
    return pairs[np.argsort(gap[tuple(pairs.T)], kind="stable")]


def best_scores(
    model: AcousticModel, language: np.ndarray, utterances: list[np.ndarray]
) -> np.ndarray:
    """(utterances, 1 + languages): the mean over frames of the best score among its states."""
    own = [
        states_below(model.tree, model.tree.root[language == n]) for n in range(language.max() + 1)
    ]
    scores = map(model.score, utterances)
    return np.array(
        [[one[:, states].max(axis=1, initial=-1e9).mean() for states in own] for one in scores]
    )


def _usual_states(model: AcousticModel, contexts: np.ndarray, state: np.ndarray) -> np.ndarray:
    """(phones, POSITIONS): the commonest state in each place."""
    usage = np.zeros((len(model.tree.root), POSITIONS, model.states), np.int32)
    np.add.at(usage, (contexts[:, PHONE], contexts[:, POSITION], state), 1)
    return usage.argmax(axis=2).astype(np.int32)
