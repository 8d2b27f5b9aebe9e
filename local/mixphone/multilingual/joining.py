"""One acoustic model from models that were trained apart (Ma, Guan and Li)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixphone import ragged
from mixphone.gmm.model import AcousticModel, compact, shifted
from mixphone.kernels.tree import LEFT, POSITIONS, RIGHT, Tree
from mixphone.lang.lexicon.lexicon import SILENCE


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
