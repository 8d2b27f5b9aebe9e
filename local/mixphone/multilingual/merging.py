"""Unit merging and recovery (Yeh and Lee).

A unit is a triphone's model, a state or a Gaussian. Merging ties each weak unit, one of a guest
language or with little speech, to its nearest strong one. After both have been trained together,
recovery parts them again. Throughout, `contexts` has a row for each context that training saw, and
`counts` has its frames.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.gmm.model import (
    AcousticModel,
    compact,
    copied,
    overridden,
    relabelled,
    shifted,
    states_below,
)
from mixphone.gmm.statistics import mean_and_variance, pool
from mixphone.gmm.trees import mapped
from mixphone.kernels.tree import PHONE, PLACE, POSITION, POSITIONS, Tree, states_of
from mixphone.lang.lexicon.lexicon import Phone
from mixphone.lang.lexicon.phonetics import broad_classes
from mixphone.multilingual.distances import duration_weighted, symmetric_kl
from mixphone.multilingual.units import symbols

Level = Literal["model", "state", "gaussian"]
BLOCK = 1024  # weak units whose distances are held at once


@dataclass(frozen=True)
class Merging:
    """What was merged, and what `recover` needs to part the units again."""

    tree: Tree  # the tree of the parted model, in which no weak unit shares a strong one's state
    state: np.ndarray  # for each state of that tree, the state of the merged model
    own: np.ndarray  # for each component of those states in turn, its Gaussian after parting
    phone: np.ndarray  # (units,): the centre phone of each model, state or Gaussian
    occupancy: np.ndarray  # (units,): in frames
    pairs: np.ndarray  # (merged, 2): a weak unit and its strong one


class MergeOptions(NamedTuple):
    """Which units are weak, and how many of those merge."""

    phones: Sequence[Phone]
    guest: np.ndarray  # bool (phones,)
    share: float  # of the weak units that merge
    by_occupancy: bool = False  # the weak units are those with few frames, not those of guests
    threshold: float | None = None  # frames; by default as many are weak as guests have, or ¼
    measured: AcousticModel | None = None  # the same model, adapted, to take the distances from
    unseen: bool = True  # whole models merge in the contexts that training never saw, too


def merge(
    model: AcousticModel,
    contexts: np.ndarray,
    counts: np.ndarray,
    level: Level,
    options: MergeOptions,
) -> tuple[AcousticModel, Merging]:
    """Tie each weak unit of this level to its nearest strong one."""
    if level == "model":
        return _merge_models(model, contexts, counts, options)
    measured, (phone, occupancy) = options.measured or model, main_phones(model, contexts, counts)
    state, gaussian = np.arange(model.states), np.arange(model.gaussians)
    if level == "state":
        mean, variance = collapsed(measured)
    else:
        phone = phone[model.state[np.unique(model.gaussian, return_index=True)[1]]]
        occupancy = gaussian_occupancy(model, occupancy)
        mean, variance = measured.mean, measured.variance

    def distances(weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
        return symmetric_kl(mean[weak], variance[weak], mean[strong], variance[strong])

    pairs = _pairs(phone, occupancy, options, distances)
    (state if level == "state" else gaussian)[pairs[:, 0]] = pairs[:, 1]
    return _tied(model, model.tree, state, gaussian, phone, occupancy, pairs)


def merge_by_symbol(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray, options: MergeOptions
) -> tuple[AcousticModel, Merging]:
    """Give each guest phone the models of the host phone with the same IPA symbol."""
    symbol, to = symbols(options.phones), np.arange(len(options.phones))
    same = (symbol[:, None] == symbol) & options.guest[:, None] & ~options.guest
    weak = np.flatnonzero(same.any(axis=1))
    to[weak] = same[weak].argmax(axis=1)
    languages = np.unique([phone.language for phone in options.phones], return_inverse=True)[1]
    copy = np.where(to == np.arange(len(to)), 0, languages)
    tree = copied(mapped(model.tree, to), model.states, copy)
    state = np.tile(np.arange(model.states), copy.max() + 1)
    units = np.arange(len(to)), np.bincount(contexts[:, PHONE], counts, len(to))
    return _tied(model, tree, state, np.arange(model.gaussians), *units, np.c_[weak, to[weak]])


def recover(merged: AcousticModel, merging: Merging) -> AcousticModel:
    """Give every unit its own copy of what it shared. This changes no likelihood."""
    _, component = ragged.members(merged.first, merging.state)
    _, first_use, gaussian = np.unique(merging.own, return_index=True, return_inverse=True)
    source = merged.gaussian[component[first_use]]
    return compact(
        replace(
            merged,
            tree=merging.tree,
            stay=merged.stay[merging.state],
            first=ragged.offsets(np.diff(merged.first)[merging.state]),
            gaussian=gaussian.astype(np.int32),
            weight=merged.weight[component],
            mean=merged.mean[source],
            variance=merged.variance[source],
        )
    )


def main_phones(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's commonest centre phone, or silence if it is unused, and its frames."""
    usage = np.zeros((model.states, len(model.tree.root)))
    np.add.at(usage, (states_of(model.tree, contexts), contexts[:, PHONE]), counts)
    return usage.argmax(axis=1), usage.sum(axis=1)


def gaussian_occupancy(model: AcousticModel, occupancy: np.ndarray) -> np.ndarray:
    """Return each Gaussian's frames: its weight times the `occupancy` of its state."""
    return np.bincount(model.gaussian, model.weight * occupancy[model.state])


def collapsed(model: AcousticModel) -> tuple[np.ndarray, np.ndarray]:
    """Return the (states, dimensions) mean and variance of each state as a single Gaussian."""
    return mean_and_variance(pool(model.weight[:, None] * model.moments, model.state, model.states))


def _merge_models(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray, options: MergeOptions
) -> tuple[AcousticModel, Merging]:
    """Merge triphone models. A weak one need not have been seen in training; a strong one must."""
    models, between = whole_models(model.tree), symmetric_kl(*collapsed(options.measured or model))
    frames = np.bincount(states_of(models.tree, contexts), counts, len(models.phone))
    units = np.flatnonzero(options.guest[models.phone] & options.unseen | (frames > 0))
    phone, triple, occupancy = models.phone[units], models.states[units], frames[units]

    def distances(weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
        return duration_weighted(between, model.stay, triple[weak], triple[strong])

    pairs = _pairs(phone, occupancy, options, distances)
    # A weak state that goes to several strong ones is a new state for each.
    links = np.column_stack([triple[side].ravel() for side in pairs.T])
    links, new = np.unique(links, axis=0, return_inverse=True)
    states = models.states.copy()
    states[units[pairs[:, 0]]] = model.states + new.reshape(-1, POSITIONS)
    if options.unseen:
        tree = with_states(model.tree, models, states)
    else:
        seen = states[states_of(models.tree, contexts), contexts[:, POSITION]]
        tree = overridden(model.tree, contexts[seen >= model.states], seen[seen >= model.states])
    state = np.concatenate([np.arange(model.states), links[:, 1]])
    return _tied(model, tree, state, np.arange(model.gaussians), phone, occupancy, pairs)


def _pairs(
    phone: np.ndarray,
    occupancy: np.ndarray,
    options: MergeOptions,
    distances: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Pair each weak unit with the nearest strong one of its phonetic class. Keep the closest."""
    kind, weak = broad_classes(options.phones)[phone], options.guest[phone]
    if options.by_occupancy:
        ranked = np.sort(occupancy[kind >= 0])
        usual = ranked[min(weak.sum() or len(ranked) // 4, len(ranked) - 1)]
        weak = (occupancy < (options.threshold or usual)) & (kind >= 0)
    nearest, distance = np.zeros(len(phone), int), np.full(len(phone), np.inf)
    for broad_class in np.unique(kind[~weak & (kind >= 0)]):
        wanting, strong = (np.flatnonzero(side & (kind == broad_class)) for side in (weak, ~weak))
        for block in np.array_split(wanting, len(wanting) // BLOCK + 1):
            found = distances(block, strong)
            nearest[block], distance[block] = strong[found.argmin(axis=1)], found.min(axis=1)
    count = round(options.share * weak.sum())
    chosen = np.argsort(distance, kind="stable")[: min(count, np.isfinite(distance).sum())]
    return np.column_stack([chosen, nearest[chosen]])


def _tied(
    model: AcousticModel, tree: Tree, state: np.ndarray, gaussian: np.ndarray, *units: np.ndarray
) -> tuple[AcousticModel, Merging]:
    """Return the model in which state s of `tree` uses the old `state[s]`, and Gaussian g gives way
    to `gaussian[g]`. `units` are the last three fields of its `Merging`."""
    user, component = ragged.members(model.first, state)
    borrower = np.where(state == np.arange(len(state)), 0, np.arange(len(state)) + 1)
    # Once parted, a state that borrows another's has its own copies of that one's Gaussians.
    copy = borrower[user] * model.gaussians + model.gaussian[component]
    parted_gaussian = np.unique(copy, return_inverse=True)[1]
    merged = replace(model, tree=relabelled(tree, state), gaussian=gaussian[model.gaussian])
    kept = states_below(merged.tree, merged.tree.root)
    reached = np.isin(state, kept)
    number = np.zeros(len(state), int)
    number[reached] = np.arange(reached.sum())
    parted = relabelled(tree, number), np.searchsorted(kept, state[reached])
    return compact(merged), Merging(*parted, parted_gaussian[reached[user]], *units)


class WholeModels(NamedTuple):
    """Every distinct triphone model that a tree can give, whether or not training saw it."""

    tree: Tree  # its leaves are models, the same at every position
    phone: np.ndarray  # (models,): the centre phone
    states: np.ndarray  # (models, POSITIONS)


def whole_models(tree: Tree) -> WholeModels:
    """Find the models as the product of each phone's three trees.

    A region is a set of contexts, held in `allowed` as the values that each column may still have.
    Each phone starts as one region, which goes down its three trees in turn, and is cut in two by
    any question that it leaves open. A region that has reached three leaves is a model.
    """
    phones, values = len(tree.root), tree.answer.shape[1]
    allowed = np.tile(np.arange(values) < phones, (phones, PLACE + 1, 1))
    allowed[:, PHONE], allowed[:, PLACE] = np.eye(phones, values), np.arange(values) < 4
    node, slot = tree.root.copy(), np.arange(phones)  # `slot` is its link in the product tree
    questions, links, leaves = np.zeros(0, np.int32), [], []
    while len(node):
        done = (node < 0).all(axis=1)
        leaves.append(np.c_[slot[done], allowed[done, PHONE].argmax(axis=1), ~node[done]])
        node, slot, allowed = node[~done], slot[~done], allowed[~done]
        region, position = np.arange(len(node)), (node >= 0).argmax(axis=1)
        branch = node[region, position]
        question = tree.question[branch]
        column, answer = tree.column[question], tree.answer[question]
        allowed[:, POSITION] = np.eye(POSITIONS, values)[position]
        sides = allowed[region, column][:, None] & np.stack([~answer, answer], axis=1)
        is_cut = sides.any(axis=2).all(axis=1)
        new = len(questions) + is_cut.cumsum() - 1
        questions = np.append(questions, question[is_cut])
        links.append(np.c_[slot[is_cut], new[is_cut]])

        old, side = np.nonzero(sides.any(axis=2))
        slot = np.where(is_cut[old], phones + 2 * new[old] + side, slot[old])
        node, allowed, region = node[old], allowed[old], np.arange(len(old))
        node[region, position[old]] = tree.child[branch[old], side]
        allowed[region, column[old]] = sides[old, side]

    leaf, link = np.concatenate(leaves), np.concatenate(links)
    models, model = np.unique(leaf[:, 1:], axis=0, return_inverse=True)
    references = np.empty(phones + 2 * len(questions), np.int32)  # the roots, then `child`
    references[leaf[:, 0]], references[link[:, 0]] = ~model.ravel(), link[:, 1]
    root, child = references[:phones, None].repeat(POSITIONS, 1), references[phones:].reshape(-1, 2)
    product = tree._replace(root=root, question=questions, child=child)
    return WholeModels(product, models[:, 0], models[:, 1:])


def with_states(tree: Tree, models: WholeModels, states: np.ndarray) -> Tree:
    """Return `tree` with these (models, POSITIONS) states for its models."""
    changed = np.unique(models.phone[(states != models.states).any(axis=1)])
    for position in range(POSITIONS if len(changed) else 0):
        product, root = relabelled(models.tree, states[:, position]), tree.root.copy()
        root[changed, position] = shifted(product.root[changed, position], 0, len(tree.child))
        tree = tree._replace(
            root=root,
            question=np.append(tree.question, product.question),
            child=np.vstack([tree.child, shifted(product.child, 0, len(tree.child))]),
        )
    return tree
