"""A weight for each language, against the bias between models trained apart (Ma, Guan and Li).

Arrays by language start with a place for no language, which a shared silence has.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone.gmm.alignment import Block, Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import likeliest_gaussians
from mixphone.gmm.trees import has_several_silences
from mixphone.kernels.tree import LEFT, PHONE, POSITION, POSITIONS, RIGHT
from mixphone.multilingual.distances import LEAST_TOKENS, Tokens, even_sample, spaced, token_scores

COMMON_FRAMES = 10_000  # of each language, on which all the models are compared


class Bias(NamedTuple):
    frame: np.ndarray  # ω: added to the log-likelihood of each frame
    word: np.ndarray  # added to the log probability of each word

    @classmethod
    def none(cls, languages: int) -> "Bias":
        return cls(np.zeros(1 + languages), np.zeros(1 + languages))


@dataclass(frozen=True)
class Estimates:
    likelihood: np.ndarray  # ω from each language's own frames
    equivalent: np.ndarray  # the same, within equivalent phones
    common: np.ndarray  # ω from frames that every language's model scores
    common_scores: np.ndarray  # (those frames, 1 + languages)
    pairs: np.ndarray  # of equivalent phones, the closest first
    phone_scores: np.ndarray  # [i, j]: the mean frame score of phone i's segments under phone j

    def for_guests(self, guest: np.ndarray) -> dict[str, float]:
        """Each estimate as one number: the guests' mean weight less the hosts'."""
        each = {name: getattr(self, name)[1:] for name in ("likelihood", "equivalent", "common")}
        return {k: round(w[guest[1:]].mean() - w[~guest[1:]].mean(), 2) for k, w in each.items()}


def estimate(
    model: AcousticModel, paths: Paths, matrix: np.ndarray, language: np.ndarray, epsilon: float
) -> Estimates:
    """From training speech alone. `language` is by phone."""
    count, phones = 1 + language.max(), len(language)

    def spoken(block: Block) -> np.ndarray:
        """Each frame's language and row."""
        found = language[block.contexts[:, PHONE]]
        for side in (LEFT, RIGHT) if has_several_silences(model.tree) else ():
            found = np.where(found, found, language[block.contexts[:, side]])
        return np.column_stack([found, block.occupancy.frame])

    total, frames = np.zeros((2, count, phones))
    usage, used = np.zeros((phones, POSITIONS, model.states), int), np.zeros((count, model.states))
    for block in map(paths.load, range(paths.blocks)):
        (path, contexts, _), own = block, spoken(block)[:, 0]
        score, _ = likeliest_gaussians(model, matrix, path.frame, path.state)
        np.add.at(total, (own, contexts[:, PHONE]), score)
        np.add.at(frames, (own, contexts[:, PHONE]), 1)
        np.add.at(usage, (contexts[:, PHONE], contexts[:, POSITION], path.state), 1)
        used[own, path.state] = 1
    scores = common_scores(model, matrix, even_sample(paths, spoken, count, COMMON_FRAMES)[0], used)
    scored = np.isfinite(scores)
    common = weights(scores.sum(axis=0, where=scored, dtype=float), scored.sum(axis=0))

    tokens = Tokens.of(paths, phones)
    phone_scores = token_scores(model, usage.argmax(axis=2).astype(np.int32), matrix, tokens)
    pairs = equivalent_phones(phone_scores, language * (tokens.seen >= LEAST_TOKENS), epsilon)
    among = np.ones(phones), np.isin(np.arange(phones), pairs)
    likelihood, equivalent = (weights(total @ mask, frames @ mask) for mask in among)
    return Estimates(likelihood, equivalent, common, scores, pairs, phone_scores)


def weights(total: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """ω = max η - η, where η is a language's total score over its frames; 0 if it has none."""
    frames = frames * (np.arange(len(frames)) > 0)
    eta = total / np.maximum(frames, 1)
    return np.where(frames, eta.max(where=frames > 0, initial=-np.inf) - eta, 0)


def equivalent_phones(scores: np.ndarray, language: np.ndarray, epsilon: float) -> np.ndarray:
    """Pairs from two languages that score each other's segments within ε of their own."""
    gap = np.abs(np.diag(scores)[:, None] - scores)
    gap = np.maximum(gap, gap.T)
    pairs = np.argwhere((gap < epsilon) & (language[:, None] < language) & (language[:, None] > 0))
    return pairs[np.argsort(gap[tuple(pairs.T)], kind="stable")]


def common_scores(
    model: AcousticModel, matrix: np.ndarray, sample: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """The score of each language's best state, on equally many frames from each. `sample` has rows
    of a language and a frame, and `used` marks each language's states.

    A model's score on its own corpus says how varied that corpus is. A varied one scores low, and
    yet its broad Gaussians win on new speech. Only the same frames show which model wins.
    """
    each = [sample[sample[:, 0] == n, 1] for n in np.setdiff1d(sample[:, 0], 0)]
    rows = [own[spaced(len(own), COMMON_FRAMES)] for own in each]
    states = list(map(np.flatnonzero, used))
    scored = (model.score(matrix[own]) for own in rows)
    best = [[one[:, own].max(axis=1, initial=-np.inf) for own in states] for one in scored]
    return np.concatenate(best, axis=1).T
