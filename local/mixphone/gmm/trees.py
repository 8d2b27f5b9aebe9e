"""Phonetic decision trees, which map contexts to tied states, and the questions that they ask.

`contexts` are rows of (left, phone, right, position, place), and `moments` has a row of
(Σγ, Σγx, Σγx²) for each of them.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mixphone.gmm.statistics import mean_and_variance, pool
from mixphone.kernels.tree import LEFT, PHONE, PLACE, POSITION, POSITIONS, RIGHT, Tree, grow
from mixphone.lang.lexicon.lexicon import SILENCE, UNKNOWN_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import phone_distances

Kind = Literal["conventional", "global"]
NOT_SPEECH = [SILENCE, UNKNOWN_SPEECH]  # the first phones; their states ignore context


class Questions(NamedTuple):
    """Question q asks: is context[column[q]] one of the values where answer[q] is true?"""

    column: np.ndarray
    answer: np.ndarray


def classes_from_data(
    contexts: np.ndarray, moments: np.ndarray, phones: int, positions: Sequence[int]
) -> np.ndarray:
    """Cluster phones by Ward's method, on their means at these positions. Return every
    cluster that forms, as a mask (clusters, phones)."""
    from scipy.cluster.hierarchy import linkage

    by_state = pool(
        moments, contexts[:, PHONE] * POSITIONS + contexts[:, POSITION], phones * POSITIONS
    )
    by_state = by_state.reshape(phones, POSITIONS, -1)[:, positions]
    seen = np.flatnonzero(by_state[:, :, 0].all(axis=1))
    mean, variance = mean_and_variance(by_state[seen])
    points = (mean / np.sqrt(variance.mean(axis=(0, 1)) + 1e-6)).reshape(len(seen), -1)
    clusters = list(np.eye(phones, dtype=bool)[seen])
    for a, b, *_ in linkage(points, "ward") if len(seen) > 1 else []:
        clusters.append(clusters[int(a)] | clusters[int(b)])
    return np.array(clusters)


def questions(
    contexts: np.ndarray, moments: np.ndarray, classes: np.ndarray, word_position: bool
) -> Questions:
    """List the questions about each phone of a context, its position and its place in the word.

    A question about a phone names a single phone, one of the phonetic `classes` (a mask of classes
    by phones), or a cluster of phones that sound alike on the side that faces the centre.
    """
    phones = classes.shape[1]
    facing = {LEFT: [2], PHONE: [0, 1, 2], RIGHT: [0]}
    masks = {
        column: np.vstack(
            [classes, np.eye(phones, dtype=bool)]
            + [classes_from_data(contexts, moments, phones, p) for p in ([1], positions)]
        )
        for column, positions in facing.items()
    }
    masks[POSITION] = np.eye(POSITIONS, dtype=bool)
    if word_position:  # inside; begins; ends; alone; begins or is alone; ends or is alone
        masks[PLACE] = np.vstack([np.eye(4), [0, 1, 0, 1], [0, 0, 1, 1]]).astype(bool)
    width = max(phones, 4)
    answers = [np.pad(_distinct(m), ((0, 0), (0, width - m.shape[1]))) for m in masks.values()]
    column = np.repeat(list(masks), [len(answer) for answer in answers])
    return Questions(column.astype(np.int32), np.vstack(answers))


def _distinct(masks: np.ndarray) -> np.ndarray:
    """Drop repeats but keep the order, since the first of equal splits wins: the phonetic one."""
    return masks[np.sort(np.unique(masks, axis=0, return_index=True)[1])]


class Stopping(NamedTuple):
    """A tree stops growing at the first of these limits."""

    states: int
    least_gain: float  # in log-likelihood, of a split
    least_occupancy: float  # frames in a state


def monophone_tree(phones: int) -> Tree:
    """Return the tree with no questions, in which each phone has its own states."""
    return Tree(
        root=~np.arange(phones * POSITIONS, dtype=np.int32).reshape(phones, POSITIONS),
        question=np.zeros(0, np.int32),
        child=np.zeros((0, 2), np.int32),
        column=np.zeros(0, np.int32),
        answer=np.zeros((0, max(phones, 4)), bool),
    )


def has_several_silences(tree: Tree) -> bool:
    """Whether silence depends on its neighbours, as when joined systems each keep their own."""
    return bool(tree.root[SILENCE, 0] >= 0)


def roots(kind: Kind, has_states: np.ndarray) -> np.ndarray:
    """Number the root of each phone's states, as (phones, POSITIONS).

    Conventionally each has its own. In the global tree of Lin et al. all speech shares one, so
    phones, positions and languages can share states.
    """
    root = np.arange(len(has_states) * POSITIONS).reshape(-1, POSITIONS)
    root[~has_states] = root[UNKNOWN_SPEECH]  # these phones will use another's states
    if kind == "global":
        root[len(NOT_SPEECH) :] = root.size
    return np.unique(root, return_inverse=True)[1].reshape(root.shape)


def grow_tree(
    root: np.ndarray,
    contexts: np.ndarray,
    moments: np.ndarray,
    questions: Questions,
    floor: np.ndarray,
    stopping: Stopping,
) -> Tree:
    """Grow a tree by greedy splits. Unseen contexts get a state too, as every question applies."""
    leaf = root[contexts[:, PHONE], contexts[:, POSITION]]
    leaf[np.isin(contexts[:, PHONE], NOT_SPEECH)] = -1
    references, question, child = grow(
        leaf,
        int(root.max()) + 1,
        contexts,
        moments,
        questions.column,
        questions.answer,
        floor,
        *stopping,
    )
    asked, question = np.unique(question, return_inverse=True)
    return Tree(
        references[root],
        question.astype(np.int32),
        child.reshape(-1, 2),
        questions.column[asked],
        questions.answer[asked],
    )


def stand_ins(phones: Sequence[Phone], unit: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return the phone whose states each phone uses: its unit, or the nearest unit with data."""
    trained = np.isin(unit, [*NOT_SPEECH, *unit[seen]])
    if trained.all():
        return unit
    nearest = np.where(trained, phone_distances(phones), np.inf).argmin(axis=1)
    return np.where(trained, unit, unit[nearest])


def mapped(tree: Tree, to: np.ndarray) -> Tree:
    """Make the tree treat phone p as phone to[p], both in the centre and as a neighbour."""
    answer, about_phones = tree.answer.copy(), np.isin(tree.column, [LEFT, PHONE, RIGHT])
    answer[about_phones, : len(to)] = tree.answer[about_phones][:, to]
    return tree._replace(root=tree.root[to], answer=answer)
