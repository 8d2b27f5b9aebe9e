"""Every distinct triphone model that a tree can give, whether or not training saw it."""

from typing import NamedTuple

import numpy as np

from mixphone.acoustic.model_edit import relabelled, shifted
from mixphone.kernels.tree import PHONE, PLACE, POSITION, POSITIONS, Tree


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
