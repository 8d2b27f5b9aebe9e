"""Joining models that were trained apart, and weighting their languages against the bias between
their scores (Ma, Guan and Li).

Languages are numbered from 1. Number 0 is no language, which a shared silence has, so an array by
language has 1 + languages values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.gmm.alignment import AlignedBlock, StoredAlignment
from mixphone.gmm.model import AcousticModel, compact, shifted
from mixphone.gmm.statistics import likeliest_gaussians
from mixphone.gmm.trees import has_several_silences
from mixphone.kernels.tree import LEFT, PHONE, POSITION, POSITIONS, RIGHT, Tree
from mixphone.lang.lexicon.lexicon import SILENCE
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
    model: AcousticModel,
    paths: StoredAlignment,
    matrix: np.ndarray,
    language: np.ndarray,
    epsilon: float,
) -> Estimates:
    """Estimate the weights from the training speech. `language` has the number of each phone's."""
    count, phones = 1 + language.max(), len(language)

    def spoken(block: AlignedBlock) -> np.ndarray:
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


def join(models: Sequence[AcousticModel], owner: np.ndarray, own_silence: bool) -> AcousticModel:
    """Return a model in which phone p has the states of `models[owner[p]]`.

    With `own_silence`, a pause has the states of the model of the word before it, or else of the
    word after it. Without, it has a mixture of all the models' silences.
    """
    model, roots = _side_by_side(models)
    phones = np.arange(len(owner))
    unit = np.array([part.unit for part in models])[owner, phones]
    model = replace(model, tree=model.tree._replace(root=roots[owner, phones]), unit=unit)
    silences = roots[:, SILENCE]
    if own_silence:
        return compact(_with_silence_by_context(model, silences, owner))
    return compact(_with_mixed_silence(model, ~silences))


def _side_by_side(models: Sequence[AcousticModel]) -> tuple[AcousticModel, np.ndarray]:
    """Concatenate the models' tables. Also return their roots, as (models, phones, POSITIONS)."""
    trees = [part.tree for part in models]
    states = ragged.offsets([part.states for part in models])
    gaussians = ragged.offsets([part.gaussians for part in models])
    branches = ragged.offsets([len(tree.child) for tree in trees])
    questions = ragged.offsets([len(tree.column) for tree in trees])
    each = list(enumerate(trees))
    roots = np.array([shifted(tree.root, states[i], branches[i]) for i, tree in each])
    tree = Tree(
        roots[0],
        np.concatenate([tree.question + questions[i] for i, tree in each]),
        np.concatenate([shifted(tree.child, states[i], branches[i]) for i, tree in each]),
        np.concatenate([tree.column for tree in trees]),
        np.concatenate([tree.answer for tree in trees]),
    )
    joined = {
        name: np.concatenate([getattr(part, name) for part in models])
        for name in ("stay", "weight", "mean", "variance")
    }
    first = ragged.offsets(np.concatenate([np.diff(part.first) for part in models]))
    gaussian = np.concatenate([part.gaussian + gaussians[i] for i, part in enumerate(models)])
    return AcousticModel(tree, models[0].unit, first=first, gaussian=gaussian, **joined), roots


def _with_silence_by_context(
    model: AcousticModel, silences: np.ndarray, owner: np.ndarray
) -> AcousticModel:
    """Give silence a tree that asks whose phone is beside it, and leads to that model's root."""
    tree, otherwise = model.tree, silences[0]
    spoken = np.arange(len(owner)) != SILENCE
    for column, n in ((column, n) for column in (RIGHT, LEFT) for n in range(len(silences))):
        answer = np.pad((owner == n) & spoken, (0, tree.answer.shape[1] - len(owner)))
        branches = len(tree.child) + np.arange(POSITIONS, dtype=np.int32)
        tree = tree._replace(
            question=np.append(tree.question, np.full(POSITIONS, len(tree.column), np.int32)),
            child=np.vstack([tree.child, np.column_stack([otherwise, silences[n]])]),
            column=np.append(tree.column, np.int32(column)),
            answer=np.vstack([tree.answer, answer]),
        )
        otherwise = branches
    tree.root[SILENCE] = otherwise
    return replace(model, tree=tree)


def _with_mixed_silence(model: AcousticModel, states: np.ndarray) -> AcousticModel:
    """Give silence new states that mix the (models, POSITIONS) `states` equally."""
    _, components = ragged.members(model.first, states.T.ravel())
    model.tree.root[SILENCE] = ~(model.states + np.arange(POSITIONS))
    return replace(
        model,
        stay=np.append(model.stay, model.stay[states].mean(axis=0)),
        first=ragged.offsets([*np.diff(model.first), *np.diff(model.first)[states].sum(axis=0)]),
        gaussian=np.append(model.gaussian, model.gaussian[components]),
        weight=np.append(model.weight, model.weight[components] / len(states)),
    )
