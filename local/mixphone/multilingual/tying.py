"""Model-level (MT) and state-level (ST) tying of monophones, after Harju et al."""

from dataclasses import replace

import numpy as np

from mixphone import ragged
from mixphone.gmm.model import AcousticModel, compact, relabelled
from mixphone.gmm.trees import NOT_SPEECH, mapped, monophone_tree
from mixphone.kernels.mixtures import reduce_mixtures
from mixphone.kernels.tree import POSITIONS, Tree
from mixphone.multilingual.clustering import Constraints, complete_linkage
from mixphone.multilingual.distances import symmetric_kl

# MERGED from tying


def tie_models(model: AcousticModel, unit: np.ndarray, most: int) -> AcousticModel:
    """MT: each unit pools its phones' Gaussians, position by position, and reduces them to `most`
    a state. As in the paper, weights go through a softmax and transitions start again at ½."""
    pooled = unit[:, None] * POSITIONS + np.arange(POSITIONS)
    pairs = np.unique(np.column_stack([pooled.ravel(), ~model.tree.root.ravel()]), axis=0)
    states, state = np.unique(pairs[:, 0], return_inverse=True)
    number = np.searchsorted(states, np.arange(pooled.size))
    tree = relabelled(mapped(monophone_tree(len(unit)), unit), number)
    tied = _pooled(replace(model, weight=np.exp(model.weight)), tree, state, pairs[:, 1], most)
    return replace(tied, unit=unit, stay=np.full(len(states), 0.5))


def tie_states(model: AcousticModel, count: int) -> AcousticModel:
    """ST: complete linkage by divergence on single-Gaussian states, whatever their phone or
    position, until speech has `count` of them."""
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
    """New state `state[i]`, in rising order, takes in the mixture of old state `source[i]`."""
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


# MERGED from tied_mixtures
# Phonetically tied mixtures: all states of one centre phone weigh one pool of Gaussians.

LEAST_WEIGHT = 0.003


def tie_mixtures(
    model: AcousticModel, phone: np.ndarray, occupancy: np.ndarray, size: int
) -> AcousticModel:
    """Each phone keeps its `size` heaviest Gaussians, and its states start with equal weights.
    `phone` and `occupancy` are by state."""
    owner = phone[model.state]
    order = np.lexsort((-model.weight * occupancy[model.state], owner))
    have = np.bincount(owner)
    kept = order[np.arange(len(order)) - ragged.offsets(have)[owner[order]] < size]
    sizes = np.minimum(have, size)
    state, place = ragged.members(ragged.offsets(sizes), phone)
    first, gaussian = ragged.offsets(sizes[phone]), model.gaussian[kept[place]]
    return compact(replace(model, first=first, gaussian=gaussian, weight=1 / sizes[phone][state]))


def without_light_components(model: AcousticModel) -> AcousticModel:
    """A state uses few of its phone's Gaussians, and scoring the rest would only cost time."""
    heaviest = np.maximum.reduceat(model.weight, model.first[:-1])
    kept = model.weight >= np.minimum(LEAST_WEIGHT, heaviest)[model.state]
    state, weight = model.state[kept], model.weight[kept]
    first, weight = ragged.offsets(np.bincount(state)), weight / np.bincount(state, weight)[state]
    return compact(replace(model, first=first, gaussian=model.gaussian[kept], weight=weight))
