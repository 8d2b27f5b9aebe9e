"""Three ways to tie a model's parameters: by model (MT) and by state (ST), after Harju et al., and
by phonetically tied mixtures, after Ma, Guan and Li."""

from dataclasses import replace

import numpy as np

from mixphone import ragged
from mixphone.gmm.model import AcousticModel, compact, relabelled
from mixphone.gmm.trees import NOT_SPEECH, mapped, monophone_tree
from mixphone.kernels.mixtures import reduce_mixtures
from mixphone.kernels.tree import POSITIONS, Tree
from mixphone.multilingual.distances import Constraints, complete_linkage, symmetric_kl

LEAST_WEIGHT = 0.003  # of a component of a tied mixture


def tie_models(model: AcousticModel, unit: np.ndarray, most: int) -> AcousticModel:
    """Tie the monophones of each unit into one HMM (MT).

    Each of its states pools its phones' Gaussians, and merges the nearest two by Bhattacharyya
    distance until `most` are left. As in the paper, the weights go through a softmax first, and
    the transitions start again at ½.
    """
    pooled = unit[:, None] * POSITIONS + np.arange(POSITIONS)
    pairs = np.unique(np.column_stack([pooled.ravel(), ~model.tree.root.ravel()]), axis=0)
    states, state = np.unique(pairs[:, 0], return_inverse=True)
    number = np.searchsorted(states, np.arange(pooled.size))
    tree = relabelled(mapped(monophone_tree(len(unit)), unit), number)
    tied = _pooled(replace(model, weight=np.exp(model.weight)), tree, state, pairs[:, 1], most)
    return replace(tied, unit=unit, stay=np.full(len(states), 0.5))


def tie_states(model: AcousticModel, count: int) -> AcousticModel:
    """Tie single-Gaussian states, whatever their phone or position, until speech has `count` of
    them (ST). They are clustered by complete linkage on the symmetric KL distance."""
    silent = np.isin(np.arange(model.states), ~model.tree.root[NOT_SPEECH])
    apart = (silent[:, None] | silent) & ~np.eye(model.states, dtype=bool)
    distances = symmetric_kl(model.mean[model.gaussian], model.variance[model.gaussian])
    constraints = Constraints(np.arange(model.states), apart)
    cluster = complete_linkage(distances, count + silent.sum(), constraints)
    order = np.argsort(cluster, kind="stable")
    return compact(_pooled(model, relabelled(model.tree, cluster), cluster[order], order, 1))


def _pooled(
    model: AcousticModel, tree: Tree, state: np.ndarray, source: np.ndarray, most: int
) -> AcousticModel:
    """Return a model whose state `state[i]` takes in the mixture of the old state `source[i]`, and
    has at most `most` Gaussians. `state` must be sorted."""
    pair, component = ragged.members(model.first, source)
    owner, gaussian = state[pair], model.gaussian[component]
    weight, mean, variance = model.weight[component], model.mean[gaussian], model.variance[gaussian]
    weight /= np.bincount(owner, weight)[owner]
    reduce_mixtures(ragged.offsets(np.bincount(owner)), weight, mean, variance, most)
    kept = weight > 0
    return replace(
        model,
        tree=tree,
        stay=np.bincount(state, model.stay[source]) / np.bincount(state),
        first=ragged.offsets(np.bincount(owner[kept])),
        gaussian=np.arange(kept.sum(), dtype=np.int32),
        weight=weight[kept],
        mean=mean[kept],
        variance=variance[kept],
    )


def tie_mixtures(
    model: AcousticModel, phone: np.ndarray, occupancy: np.ndarray, size: int
) -> AcousticModel:
    """Let all states of a centre phone share its `size` most used Gaussians, with equal weights.
    `phone` and `occupancy` (in frames) have one value for each state."""
    owner = phone[model.state]
    order = np.lexsort((-model.weight * occupancy[model.state], owner))
    have = np.bincount(owner)
    kept = order[np.arange(len(order)) - ragged.offsets(have)[owner[order]] < size]
    sizes = np.minimum(have, size)
    state, place = ragged.members(ragged.offsets(sizes), phone)
    first, gaussian = ragged.offsets(sizes[phone]), model.gaussian[kept[place]]
    return compact(replace(model, first=first, gaussian=gaussian, weight=1 / sizes[phone][state]))


def without_light_components(model: AcousticModel) -> AcousticModel:
    """Drop the components of tied mixtures that have hardly any weight, and only cost time."""
    heaviest = np.maximum.reduceat(model.weight, model.first[:-1])
    kept = model.weight >= np.minimum(LEAST_WEIGHT, heaviest)[model.state]
    state, weight = model.state[kept], model.weight[kept]
    first, weight = ragged.offsets(np.bincount(state)), weight / np.bincount(state, weight)[state]
    return compact(replace(model, first=first, gaussian=model.gaussian[kept], weight=weight))
