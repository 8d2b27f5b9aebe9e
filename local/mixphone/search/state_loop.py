"""The loop of tied states that acoustic look-ahead walks: a network with its words forgotten."""

import numpy as np

from mixphone import ragged
from mixphone.kernels.acoustic_look_ahead import StateLoop
from mixphone.kernels.beam_search import Network


def state_loop(network: Network, phone: np.ndarray) -> StateLoop:
    """Also sets each node's `onward`. `phone` is by node, and -1 for a null one."""
    nodes, own = network.nodes, phone >= 0
    first, middle, last = (nodes[f"state{n}"][own] for n in range(3))
    states = 1 + int(np.max([first, middle, last]))
    any_phone = states + int(phone.max()) + 1

    # A node's successors are all of one phone, or else the first or the last is a null node.
    ends = np.stack([nodes["first"], nodes["last"] - 1]).clip(max=len(network.successors) - 1)
    one, other = phone[network.successors[ends]]
    certain = (one == other) & (one >= 0) & (nodes["first"] < nodes["last"])
    nodes["onward"] = np.where(certain, states + one, any_phone)

    crossing = _next_states(network, last, nodes["first"][own], nodes["last"][own])
    kinds = [(first, middle), (middle, last), (states + phone[own], first), (any_phone, first)]
    source, target = np.hstack([crossing, *(_pairs(*kind) for kind in kinds)]).astype(np.uint32)
    order = np.argsort(target, kind="stable")  # so that no arc waits for the one before
    crosses = order < crossing.shape[1]
    return StateLoop(source[order], target[order], crosses, states, any_phone + 1)


def _next_states(
    network: Network, state: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """Pairs of each `state` and the first states that successors[first:last] begin or lead to."""
    found, size = [], np.zeros(len(network.successors) + 1, np.int64)
    while len(state):
        some = first < last
        size[first[some]] = (last - first)[some]
        state, first = _pairs(state[some], first[some])
        starts = ragged.offsets(size[first])
        pair = ragged.owners(starts)
        to = network.nodes[network.successors[np.arange(len(pair)) + (first - starts[:-1])[pair]]]
        state, null = state[pair], to["state0"] < 0
        found.append(_pairs(state[~null], to["state0"][~null]))
        state, first, last = state[null], to["first"][null], to["last"][null]
    return _pairs(*np.hstack(found))


def _pairs(a: np.ndarray | int, b: np.ndarray) -> np.ndarray:
    """The distinct ones, as two rows."""
    return np.array(np.divmod(np.unique((np.asarray(a, np.int64) << 32) + b), 1 << 32))
