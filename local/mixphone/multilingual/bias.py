"""A weight for each language, against the bias between models trained apart (Ma, Guan and Li).

Languages are numbered from 1. Number 0 is no language, which a shared silence has, so an array by
language has 1 + languages values.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone.gmm.alignment import Block, Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import likeliest_gaussians
from mixphone.gmm.trees import has_several_silences
from mixphone.kernels.tree import LEFT, PHONE, POSITION, POSITIONS, RIGHT
from mixphone.multilingual.distances import PhoneTokens, even_sample, spaced, token_scores

COMMON_FRAMES = 10_000  # of each language, on which all the models are compared


class Bias(NamedTuple):
    """What the search adds to the scores of each language."""

    frame: np.ndarray  # ω: added to the log-likelihood of each frame
    word: np.ndarray  # added to the log probability of each word

    @classmethod
    def none(cls, languages: int) -> "Bias":
        return cls(np.zeros(1 + languages), np.zeros(1 + languages))


@dataclass(frozen=True)
class Estimates:
    """Three estimates of each language's weight ω, and the scores behind them."""

    likelihood: np.ndarray  # from the frames of each language under its own model
    equivalent: np.ndarray  # the same, but only within equivalent phones
    common: np.ndarray  # from frames that every language's model scores
    common_scores: np.ndarray  # (those frames, 1 + languages)
    pairs: np.ndarray  # (pairs, 2) equivalent phones, the closest first
    phone_scores: np.ndarray  # [i, j]: the mean frame score of phone i's tokens under phone j

    def for_guests(self, guest: np.ndarray) -> dict[str, float]:
        """Return each estimate as one number: the guests' mean weight less the hosts'."""
        each = {name: getattr(self, name)[1:] for name in ("likelihood", "equivalent", "common")}
        return {k: round(w[guest[1:]].mean() - w[~guest[1:]].mean(), 2) for k, w in each.items()}


def estimate(
    model: AcousticModel, paths: Paths, matrix: np.ndarray, language: np.ndarray, epsilon: float
) -> Estimates:
    """Estimate the weights from the training speech. `language` has the number of each phone's."""
    count, phones = 1 + language.max(), len(language)

    def spoken(block: Block) -> np.ndarray:
        """Return each frame's language, and its row in `matrix`."""
        found = language[block.contexts[:, PHONE]]
        for side in (LEFT, RIGHT) if has_several_silences(model.tree) else ():
            found = np.where(found, found, language[block.contexts[:, side]])
        return np.column_stack([found, block.occupancy.frame])

    total, frames = np.zeros((2, count, phones))
    usage, used = np.zeros((phones, POSITIONS, model.states), int), np.zeros((count, model.states))
    for block in map(paths.load, range(paths.blocks)):
        (path, contexts, _), said_in = block, spoken(block)[:, 0]
        score, _ = likeliest_gaussians(model, matrix, path.frame, path.state)
        np.add.at(total, (said_in, contexts[:, PHONE]), score)
        np.add.at(frames, (said_in, contexts[:, PHONE]), 1)
        np.add.at(usage, (contexts[:, PHONE], contexts[:, POSITION], path.state), 1)
        used[said_in, path.state] = 1
    scores = common_scores(model, matrix, even_sample(paths, spoken, count, COMMON_FRAMES)[0], used)
    scored = np.isfinite(scores)
    common = language_weights(scores.sum(axis=0, where=scored, dtype=float), scored.sum(axis=0))

    tokens = PhoneTokens.of(paths, phones)
    phone_scores = token_scores(model, usage.argmax(axis=2).astype(np.int32), matrix, tokens)
    pairs = equivalent_phones(phone_scores, language * tokens.measurable, epsilon)
    among = np.ones(phones), np.isin(np.arange(phones), pairs)
    likelihood, equivalent = (language_weights(total @ mask, frames @ mask) for mask in among)
    return Estimates(likelihood, equivalent, common, scores, pairs, phone_scores)


def language_weights(total: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return ω = max η - η, where η is a language's `total` log-likelihood divided by its `frames`.
    A language with no frames gets 0."""
    frames = frames * (np.arange(len(frames)) > 0)
    eta = total / np.maximum(frames, 1)
    return np.where(frames, eta.max(where=frames > 0, initial=-np.inf) - eta, 0)


def equivalent_phones(scores: np.ndarray, language: np.ndarray, epsilon: float) -> np.ndarray:
    """Return the pairs of phones, from two languages, that each score the other's tokens within ε
    of the other's own score. The closest pair comes first."""
    gap = np.abs(np.diag(scores)[:, None] - scores)
    gap = np.maximum(gap, gap.T)
    pairs = np.argwhere((gap < epsilon) & (language[:, None] < language) & (language[:, None] > 0))
    return pairs[np.argsort(gap[tuple(pairs.T)], kind="stable")]


def common_scores(
    model: AcousticModel, matrix: np.ndarray, sample: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """Return the score of each language's best state, on equally many frames from each language.
    `sample` has rows of a language and a frame, and `used` marks each language's states.

    A model of a varied corpus scores low on that corpus, and yet its broad Gaussians win on new
    speech. So only scores on the same frames show which model the search favours.
    """
    each = [sample[sample[:, 0] == n, 1] for n in np.setdiff1d(sample[:, 0], 0)]
    scored = (model.score(matrix[rows[spaced(len(rows), COMMON_FRAMES)]]) for rows in each)
    best = [
        [scores[:, mask > 0].max(axis=1, initial=-np.inf) for mask in used] for scores in scored
    ]
    return np.concatenate(best, axis=1).T
