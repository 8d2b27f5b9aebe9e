"""Unit merging (Yeh and Lee): each weak unit is tied to its nearest strong one."""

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
from mixphone.multilingual.distances import model_distances, symmetric_kl
from mixphone.multilingual.units import symbols

# MERGED from whole_models
# Every distinct triphone model that a tree can give, whether or not training saw it.


class WholeModels(NamedTuple):
    tree: Tree  # its leaves are models, the same at every position
    phone: np.ndarray  # of each model
    states: np.ndarray  # (models, POSITIONS)


def whole_models(tree: Tree) -> WholeModels:
    """The product of each phone's three trees. A region is a set of contexts, as the values that
    each column may still have. It goes down the three trees in turn, and is cut in two by any
    question that it leaves open."""
    phones, values = len(tree.root), tree.answer.shape[1]
    allowed = np.tile(np.arange(values) < phones, (phones, PLACE + 1, 1))
    allowed[:, PHONE], allowed[:, PLACE] = np.eye(phones, values), np.arange(values) < 4
    node, slot = tree.root.copy(), np.arange(phones)  # where each region hangs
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
    """`tree`, with these states for its models."""
    changed = np.unique(models.phone[(states != models.states).any(axis=1)])
    for position in range(POSITIONS if len(changed) else 0):
        own, root = relabelled(models.tree, states[:, position]), tree.root.copy()
        root[changed, position] = shifted(own.root[changed, position], 0, len(tree.child))
        tree = tree._replace(
            root=root,
            question=np.append(tree.question, own.question),
            child=np.vstack([tree.child, shifted(own.child, 0, len(tree.child))]),
        )
    return tree


# MERGED from merging

Level = Literal["model", "state", "gaussian"]
BLOCK = 1024  # weak units whose distances are held at once


@dataclass(frozen=True)
class Merging:
    """How to part a merged model's units again, and what was merged."""

    tree: Tree  # with a state for each unit
    state: np.ndarray  # the merged state that each of those uses
    own: np.ndarray  # for their components in turn, the Gaussian that each will have
    phone: np.ndarray  # of each unit at the level of merging
    occupancy: np.ndarray
    pairs: np.ndarray  # rows of (weak unit, strong unit)


class Choice(NamedTuple):
    """Which units are weak, and how many of those merge."""

    phones: Sequence[Phone]
    guest: np.ndarray  # a mask over phones
    share: float  # of the weak units
    by_occupancy: bool = False
    threshold: float | None = None  # by default, as many are weak as the guests have, or a quarter
    measured: AcousticModel | None = None  # the same model, adapted, to take the distances from
    unseen: bool = True  # whole models merge in the contexts that training never saw, too


def merge(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray, level: Level, choice: Choice
) -> tuple[AcousticModel, Merging]:
    """`contexts` are those that training has seen, and `counts` their frames."""
    measured = choice.measured or model
    if level == "model":
        return _merge_models(model, measured, contexts, counts, choice)
    phone, occupancy = main_phones(model, contexts, counts)
    state, gaussian = np.arange(model.states), np.arange(model.gaussians)
    if level == "state":
        mean, variance = collapsed(measured)
    else:
        phone = phone[model.state[np.unique(model.gaussian, return_index=True)[1]]]
        occupancy = np.bincount(model.gaussian, model.weight * occupancy[model.state])
        mean, variance = measured.mean, measured.variance
    pairs = _pairs(
        phone,
        occupancy,
        choice,
        lambda a, b: symmetric_kl(mean[a], variance[a], mean[b], variance[b]),
    )
    (state if level == "state" else gaussian)[pairs[:, 0]] = pairs[:, 1]
    return _tied(model, model.tree, state, gaussian, phone, occupancy, pairs)


def merge_by_symbol(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray, choice: Choice
) -> tuple[AcousticModel, Merging]:
    """From knowledge alone: a guest phone takes the models of the host phone with its symbol."""
    symbol, to = symbols(choice.phones), np.arange(len(choice.phones))
    same = (symbol[:, None] == symbol) & choice.guest[:, None] & ~choice.guest
    weak = np.flatnonzero(same.any(axis=1))
    to[weak] = same[weak].argmax(axis=1)
    languages = np.unique([phone.language for phone in choice.phones], return_inverse=True)[1]
    copy = np.where(to == np.arange(len(to)), 0, languages)
    tree = copied(mapped(model.tree, to), model.states, copy)
    state = np.tile(np.arange(model.states), copy.max() + 1)
    units = np.arange(len(to)), np.bincount(contexts[:, PHONE], counts, len(to))
    return _tied(model, tree, state, np.arange(model.gaussians), *units, np.c_[weak, to[weak]])


def main_phones(
    model: AcousticModel, contexts: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The phone that uses each state most, or silence if none does, and the state's frames."""
    usage = np.zeros((model.states, len(model.tree.root)))
    np.add.at(usage, (states_of(model.tree, contexts), contexts[:, PHONE]), counts)
    return usage.argmax(axis=1), usage.sum(axis=1)


def collapsed(model: AcousticModel) -> tuple[np.ndarray, np.ndarray]:
    """Each state as one Gaussian."""
    return mean_and_variance(pool(model.weight[:, None] * model.moments, model.state, model.states))


def _merge_models(
    model: AcousticModel,
    measured: AcousticModel,
    contexts: np.ndarray,
    counts: np.ndarray,
    choice: Choice,
) -> tuple[AcousticModel, Merging]:
    """A model is a triphone's three states. Any may be weak, and those that training never saw
    are the weakest, but a strong one must have been seen."""
    models, between = whole_models(model.tree), symmetric_kl(*collapsed(measured))
    frames = np.bincount(states_of(models.tree, contexts), counts, len(models.phone))
    units = np.flatnonzero(choice.guest[models.phone] & choice.unseen | (frames > 0))
    phone, triple, occupancy = models.phone[units], models.states[units], frames[units]
    pairs = _pairs(
        phone,
        occupancy,
        choice,
        lambda a, b: model_distances(between, model.stay, triple[a], triple[b]),
    )
    # A weak state that goes to several strong ones is a new state for each.
    links = np.column_stack([triple[side].ravel() for side in pairs.T])
    links, new = np.unique(links, axis=0, return_inverse=True)
    states = models.states.copy()
    states[units[pairs[:, 0]]] = model.states + new.reshape(-1, POSITIONS)
    if choice.unseen:
        tree = with_states(model.tree, models, states)
    else:
        own = states[states_of(models.tree, contexts), contexts[:, POSITION]]
        tree = overridden(model.tree, contexts[own >= model.states], own[own >= model.states])
    state = np.concatenate([np.arange(model.states), links[:, 1]])
    return _tied(model, tree, state, np.arange(model.gaussians), phone, occupancy, pairs)


def _pairs(
    phone: np.ndarray,
    occupancy: np.ndarray,
    choice: Choice,
    distances: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Each weak unit with the nearest strong one of its phonetic class, the closest pairs first."""
    kind, weak = broad_classes(choice.phones)[phone], choice.guest[phone]
    if choice.by_occupancy:
        ranked = np.sort(occupancy[kind >= 0])
        usual = ranked[min(weak.sum() or len(ranked) // 4, len(ranked) - 1)]
        weak = (occupancy < (choice.threshold or usual)) & (kind >= 0)
    nearest, distance = np.zeros(len(phone), int), np.full(len(phone), np.inf)
    for one in np.unique(kind[~weak & (kind >= 0)]):
        own, strong = np.flatnonzero(weak & (kind == one)), np.flatnonzero(~weak & (kind == one))
        for block in np.array_split(own, len(own) // BLOCK + 1):
            found = distances(block, strong)
            nearest[block], distance[block] = strong[found.argmin(axis=1)], found.min(axis=1)
    count = round(choice.share * weak.sum())
    chosen = np.argsort(distance, kind="stable")[: min(count, np.isfinite(distance).sum())]
    return np.column_stack([chosen, nearest[chosen]])


def _tied(
    model: AcousticModel, tree: Tree, state: np.ndarray, gaussian: np.ndarray, *units: np.ndarray
) -> tuple[AcousticModel, Merging]:
    """State s of `tree` uses the model's `state[s]`, and Gaussian g gives way to `gaussian[g]`."""
    user, component = ragged.members(model.first, state)
    borrower = np.where(state == np.arange(len(state)), 0, np.arange(len(state)) + 1)
    own = np.unique(
        borrower[user] * model.gaussians + model.gaussian[component], return_inverse=True
    )
    merged = replace(model, tree=relabelled(tree, state), gaussian=gaussian[model.gaussian])
    kept = states_below(merged.tree, merged.tree.root)
    reached = np.isin(state, kept)
    number = np.zeros(len(state), int)
    number[reached] = np.arange(reached.sum())
    parted = relabelled(tree, number), np.searchsorted(kept, state[reached]), own[1][reached[user]]
    return compact(merged), Merging(*parted, *units)


# MERGED from recovery
# Unit recovery (Yeh and Lee): merged units part again, each from the merged value.


def recover(merged: AcousticModel, merging: Merging) -> AcousticModel:
    """Every unit gets its own copy of what it shared, which changes no likelihood."""
    _, component = ragged.members(merged.first, merging.state)
    _, one, own = np.unique(merging.own, return_index=True, return_inverse=True)
    source = merged.gaussian[component[one]]
    return compact(
        replace(
            merged,
            tree=merging.tree,
            stay=merged.stay[merging.state],
            first=ragged.offsets(np.diff(merged.first)[merging.state]),
            gaussian=own.astype(np.int32),
            weight=merged.weight[component],
            mean=merged.mean[source],
            variance=merged.variance[source],
        )
    )
