"""Decision trees over phone contexts: looking up tied states, and growing a tree."""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import inner, kernel

# A context's columns. POSITION is the HMM state's within its phone, PLACE the phone's in its word.
LEFT, PHONE, RIGHT, POSITION, PLACE = range(5)
INSIDE, BEGIN, END, ALONE = range(4)
POSITIONS = 3


class Tree(NamedTuple):
    """Maps contexts to tied states. A reference r >= 0 is a branch, and r < 0 is the state ~r."""

    root: np.ndarray  # int32 (phones, POSITIONS): references
    question: np.ndarray  # int32 (branches,)
    child: np.ndarray  # int32 (branches, 2): references for no and yes
    column: np.ndarray  # int32 (questions,): the part of the context asked about
    answer: np.ndarray  # bool (questions, values)


@inner
def state_of(tree: Tree, context: tuple[int, int, int, int, int]) -> int:
    node = tree.root[context[PHONE], context[POSITION]]
    while node >= 0:
        q = tree.question[node]
        node = tree.child[node, np.int64(tree.answer[q, context[tree.column[q]]])]
    return ~node


@kernel
def states_of(tree: Tree, contexts: np.ndarray) -> np.ndarray:
    """Return the tied state of each row of `contexts` (n, 5), as int32 (n,)."""
    states = np.empty(len(contexts), np.int32)
    for i in range(len(contexts)):
        c = contexts[i]
        states[i] = state_of(tree, (c[0], c[1], c[2], c[3], c[4]))
    return states


@inner
def _log_likelihood(moments: np.ndarray, floor: np.ndarray) -> float:
    """Return -n/2 Σ log σ², for n frames under their own Gaussian, less what no split changes."""
    n, dimensions = moments[0], len(floor)
    total, product = 0.0, 1.0
    for d in range(dimensions):
        product *= max(moments[1 + dimensions + d] / n - (moments[1 + d] / n) ** 2, floor[d])
        if d % 8 == 7 or d == dimensions - 1:  # one log serves eight dimensions
            total, product = total + np.log(product), 1.0
    return -0.5 * n * total


@kernel
def best_split(
    members: np.ndarray,
    contexts: np.ndarray,
    moments: np.ndarray,
    column: np.ndarray,
    answer: np.ndarray,
    floor: np.ndarray,
    least_occupancy: float,
) -> tuple[int, float]:
    """Return the question that gains most on the contexts in `members`, and the gain, or -1, -∞."""
    best, most, width = -1, -np.inf, moments.shape[1]
    pooled = np.zeros((contexts.shape[1], answer.shape[1], width))  # by column and value
    whole, yes, no = np.zeros(width), np.zeros(width), np.zeros(width)
    for i in members:
        for c in range(contexts.shape[1]):
            _add(pooled[c, contexts[i, c]], moments[i])
        _add(whole, moments[i])
    for q in range(len(column)):
        by_value, count = pooled[column[q]], 0.0
        for value in range(len(by_value)):
            count += by_value[value, 0] * answer[q, value]
        if min(count, whole[0] - count) < max(least_occupancy, 1e-3):
            continue
        yes[:] = 0.0
        for value in range(len(by_value)):
            if answer[q, value] and by_value[value, 0] > 0:
                _add(yes, by_value[value])
        for k in range(width):
            no[k] = whole[k] - yes[k]
        parted = _log_likelihood(yes, floor) + _log_likelihood(no, floor)
        if parted > most + 1e-6:  # of equal questions, the first wins whatever the rounding
            best, most = q, parted
    return best, most - _log_likelihood(whole, floor) if best >= 0 else -np.inf


@inner
def _add(total: np.ndarray, row: np.ndarray) -> None:
    for k in range(len(row)):
        total[k] += row[k]


@kernel
def grow(
    leaf: np.ndarray,
    roots: int,
    contexts: np.ndarray,
    moments: np.ndarray,
    column: np.ndarray,
    answer: np.ndarray,
    floor: np.ndarray,
    most_states: int,
    least_gain: float,
    least_occupancy: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split the leaf that gains most, until a limit is reached.

    `contexts` is (n, 5) and `moments` is (n, 1 + 2 dimensions). Context i starts in `leaf[i]` <
    `roots`, or takes no part if that is -1. Returns a reference for each root, and the tree's
    `question` and flattened `child`.
    """
    size = max(most_states, roots)
    references = np.empty(roots + 2 * (size - roots), np.int32)  # the roots, then `child`
    slot = np.arange(size)  # where in `references` each leaf hangs
    question, gain = np.empty(size, np.int32), np.full(size, -np.inf)
    asked = np.empty(size - roots, np.int32)
    leaves, changed = roots, np.arange(roots)
    while True:
        for s in changed:
            references[slot[s]] = ~s
            question[s], gain[s] = best_split(
                np.flatnonzero(leaf == s), contexts, moments, column, answer, floor, least_occupancy
            )
        s, branch = np.argmax(gain), leaves - roots
        if leaves == size or gain[s] <= least_gain:
            return references[:roots], asked[:branch], references[roots : roots + 2 * branch]
        q = asked[branch] = question[s]
        references[slot[s]] = branch
        slot[s], slot[leaves] = roots + 2 * branch, roots + 2 * branch + 1
        for i in range(len(leaf)):
            if leaf[i] == s and answer[q, contexts[i, column[q]]]:
                leaf[i] = leaves
        changed = np.array([s, leaves])
        leaves += 1
