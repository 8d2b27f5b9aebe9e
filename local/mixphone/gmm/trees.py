"""Trees from contexts to states: the trivial one, the conventional one and the global one."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mixphone.gmm.statistics import mean_and_variance, pool
from mixphone.kernels.tree import LEFT, PHONE, PLACE, POSITION, POSITIONS, RIGHT, Tree, grow
from mixphone.lang.lexicon.lexicon import SILENCE, UNKNOWN_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import phone_distances

# MERGED from questions
# The questions that a tree may ask of a context.


class Questions(NamedTuple):
    """Question q: is context[column[q]] one of the values where answer[q] is true?"""

    column: np.ndarray
    answer: np.ndarray


def classes_from_data(
    contexts: np.ndarray, moments: np.ndarray, phones: int, positions: Sequence[int]
) -> np.ndarray:
    """Masks over phones: every cluster that Ward's method forms from these states' means."""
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
    """About phones: each alone, the phonetic `classes`, and clusters of those that sound alike
    on the side that matters. About the state's position. About the phone's place in its word."""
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
    """In their own order, since of equal splits the tree takes the first: the phonetic one."""
    return masks[np.sort(np.unique(masks, axis=0, return_index=True)[1])]


# MERGED from trees

Kind = Literal["conventional", "global"]
NOT_SPEECH = [SILENCE, UNKNOWN_SPEECH]  # the first phones; their states ignore context


class Stopping(NamedTuple):
    states: int
    least_gain: float
    least_occupancy: float


def monophone_tree(phones: int) -> Tree:
    return Tree(
        root=~np.arange(phones * POSITIONS, dtype=np.int32).reshape(phones, POSITIONS),
        question=np.zeros(0, np.int32),
        child=np.zeros((0, 2), np.int32),
        column=np.zeros(0, np.int32),
        answer=np.zeros((0, max(phones, 4)), bool),
    )


def has_several_silences(tree: Tree) -> bool:
    """As when systems were joined, and each language kept its own."""
    return bool(tree.root[SILENCE, 0] >= 0)


def roots(kind: Kind, own: np.ndarray) -> np.ndarray:
    """The root of each (phone, position). Conventionally each has its own. In the global tree of
    Lin et al. all speech shares one, so phones, positions and languages can share states."""
    root = np.arange(len(own) * POSITIONS).reshape(-1, POSITIONS)
    root[~own] = root[UNKNOWN_SPEECH]  # these will use another phone's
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
    """Every context, seen or not, reaches a state, since every question has an answer for it."""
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
    """The phone whose states each phone uses: its unit, or the nearest unit seen in training."""
    trained = np.isin(unit, [*NOT_SPEECH, *unit[seen]])
    if trained.all():
        return unit
    nearest = np.where(trained, phone_distances(phones), np.inf).argmin(axis=1)
    return np.where(trained, unit, unit[nearest])


def mapped(tree: Tree, to: np.ndarray) -> Tree:
    """The tree that takes phone p for phone to[p], in the centre and as a context."""
    answer, about_phones = tree.answer.copy(), np.isin(tree.column, [LEFT, PHONE, RIGHT])
    answer[about_phones, : len(to)] = tree.answer[about_phones][:, to]
    return tree._replace(root=tree.root[to], answer=answer)
