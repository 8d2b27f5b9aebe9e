"""Time-synchronous Viterbi beam search, which leaves a phone lattice.

A token is one network node under one language-model history. Each frame, tokens take in the
frame, those with the worst score plus acoustic look-ahead are dropped, and the rest may leave for
their successors. Every such step is recorded as a link between two points; links too far behind
are swept away whenever room is short.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import inner, kernel
from mixphone.kernels.look_ahead import Grammar, look_ahead
from mixphone.kernels.tokens import (
    Room,
    add_link,
    bucket_of,
    drop,
    find_token,
    narrowing,
    new_point,
    sweep,
    u,
)
from mixphone.kernels.trellis import Transitions

# A phone's three states, or a null node between words if state0 < 0. Where no word has begun,
# `prefix` is NO_WORD, or MAY_END at the boundaries before silence. `language` is a column of the
# search's bonuses; a boundary has that of the word which it opens. `onward` is the column of the
# acoustic look-ahead for leaving it.
MAY_END, NO_WORD = -1, -2
NODE = np.dtype(
    [(name, "i4") for name in ("state0", "state1", "state2", "prefix", "first", "last")]
    + [(name, "u4") for name in ("language", "onward")]
    + [("weight", "f4")]
)

FINISHED, UNFINISHED, FEW_TOKENS, FEW_LINKS = range(4)  # outcomes; the last two ask for more room


class Network(NamedTuple):
    nodes: np.ndarray  # NODE; node n leads to successors[first:last]
    successors: np.ndarray  # int32
    silence: int  # the search starts as if it had just left this node


class DecoderOptions(NamedTuple):
    lm_weight: float
    beam: float
    word_beam: float  # narrower, for paths that have just finished a word
    lattice_beam: float
    max_active: int


@inner
def _steps(network: Network, limits: DecoderOptions, room: Room, node: int, history: int) -> int:
    """Where this token's steps begin. It leaves on many frames, so they are kept side by side."""
    used, fan = room.used[0], room.fans[bucket_of(node, history, len(room.fans))]
    if fan.node != node or fan.history != history:
        first, last = network.nodes[u(node)].first, network.nodes[u(node)].last
        if used.steps + last - first > len(room.steps):
            used.steps = 0
            for other in room.fans:
                other.node = -1
        fan.node, fan.history, fan.first = node, history, used.steps
        for k in range(last - first):
            step, n = room.steps[u(fan.first + k)], network.successors[u(first + k)]
            to = network.nodes[u(n)]
            step.node, step.history, step.hope = n, -1, limits.lm_weight * to.weight
            step.column = to.state0 if to.state0 >= 0 else to.onward
        used.steps += last - first
    return fan.first


@inner
def _leave(
    network: Network,
    grammar: Grammar,
    limits: DecoderOptions,
    room: Room,
    future: np.ndarray,
    index: int,
    score: float,
    source: int,
    frame: int,
    cutoff: float,
) -> None:
    """Pass token `index`'s path, which began its phone at point `source`, to the successors."""
    used, old = room.used[0], room.tokens[u(index)]
    node = network.nodes[u(old.node)]
    fan_out = node.last - node.first
    if used.tokens + fan_out > len(room.tokens) or used.links + fan_out >= len(room.links):
        used.lack = FEW_TOKENS if used.tokens + fan_out > len(room.tokens) else FEW_LINKS
        return
    first, least = _steps(network, limits, room, old.node, old.history), np.float32(cutoff - score)
    for k in range(np.uint64(first), np.uint64(first + fan_out)):
        step = room.steps[k]
        if not step.hope + future[step.column] > least:
            continue
        if step.history < 0:
            to = network.nodes[u(step.node)]
            step.history, lm, step.ahead = look_ahead(grammar, room.memos, to.prefix, old.history)
            step.lm = lm - old.ahead + to.weight
            step.hope = min(step.hope, limits.lm_weight * step.lm)
            if not step.hope + future[step.column] > least:
                continue
        new = room.tokens[find_token(room, step.node, step.history, step.ahead)]
        if new.entry == -np.inf:
            new.point = new_point(room, frame)
        entry = score + limits.lm_weight * step.lm
        new.entry = max(new.entry, entry)
        add_link(room, source, new.point, old.node, step.lm, entry)


@inner
def _expand(
    network: Network,
    grammar: Grammar,
    moves: Transitions,
    limits: DecoderOptions,
    room: Room,
    future: np.ndarray,
    frame: int,
    cutoff: float,
    word_cutoff: float,
) -> None:
    """Leave phones. That appends tokens for null nodes, which are left in their turn. Every path
    between words crosses the same number of those, so each is complete by then."""
    index = 0
    while index < room.used[0].tokens:
        token = room.tokens[u(index)]
        node = network.nodes[u(token.node)]
        if node.state0 < 0:
            score, source = token.entry, token.point
        else:
            score, source = token.score2 + moves.leave[u(node.state2)], token.point2
        ends_word = 0 <= node.prefix < grammar.words
        if score + future[node.onward] > (word_cutoff if ends_word else cutoff):
            _leave(network, grammar, limits, room, future, index, score, source, frame, cutoff)
        index += 1


@inner
def _emit(
    network: Network,
    moves: Transitions,
    room: Room,
    scores: np.ndarray,
    bonus: np.ndarray,
    future: np.ndarray,
) -> float:
    """One Viterbi step inside every phone. Returns the best promise."""
    best = -np.inf
    for index in range(room.used[0].tokens):
        token = room.tokens[index]
        node = network.nodes[u(token.node)]
        token.promise = -np.inf
        if node.state0 >= 0:
            a, b, c = u(node.state0), u(node.state1), u(node.state2)
            extra = bonus[node.language]
            stay, come = token.score2 + moves.stay[c], token.score1 + moves.leave[b]
            token.point2 = token.point1 if come > stay else token.point2
            token.score2 = max(stay, come) + scores[c] + extra
            stay, come = token.score1 + moves.stay[b], token.score0 + moves.leave[a]
            token.point1 = token.point0 if come > stay else token.point1
            token.score1 = max(stay, come) + scores[b] + extra
            stay, come = token.score0 + moves.stay[a], token.entry
            token.point0 = token.point if come > stay else token.point0
            token.score0 = max(stay, come) + scores[a] + extra
            token.promise = max(
                token.score0 + future[a], token.score1 + future[b], token.score2 + future[c]
            )
            best = max(best, token.promise)
        token.entry = -np.inf
    return best


@inner
def _finish(
    network: Network, grammar: Grammar, limits: DecoderOptions, room: Room, frames: int
) -> int:
    """Link every path that may end to one last point; if none may, link them all."""
    used = room.used[0]
    if used.lack or used.links + used.tokens >= len(room.links):
        return used.lack or FEW_LINKS
    end, outcome = new_point(room, frames), FINISHED
    for token in room.tokens[: used.tokens]:
        node, lm = network.nodes[u(token.node)], grammar.end[token.history]
        if node.prefix == MAY_END and lm > -np.inf:
            add_link(room, token.point, end, token.node, lm, token.entry + limits.lm_weight * lm)
    if room.points[end].score == -np.inf:
        outcome = UNFINISHED
        for token in room.tokens[: used.tokens]:
            score, source = token.score0, token.point0
            if token.score1 > score:
                score, source = token.score1, token.point1
            if token.score2 > score:
                score, source = token.score2, token.point2
            if score > -np.inf:
                add_link(room, source, end, token.node, 0.0, score)
    used.tokens, last = 1, room.tokens[0]
    last.point0 = last.point1 = last.point2 = end
    sweep(room, limits.lattice_beam)
    return outcome


@kernel
def beam_search(
    network: Network,
    grammar: Grammar,
    moves: Transitions,
    scores: np.ndarray,
    bonus: np.ndarray,
    future: np.ndarray,
    limits: DecoderOptions,
    room: Room,
) -> int:
    """Search `scores` (frames, states) plus `bonus` (frames, languages). The lattice is left in
    `room`, from its first point to its last."""
    used, start = room.used[0], room.tokens[0]
    used.tokens, used.points, used.links, used.lack = 1, 0, 0, 0
    start.node, start.history, start.ahead = network.silence, grammar.start, 0.0
    start.entry = start.score0 = start.score1 = -np.inf
    start.score2 = -moves.leave[network.nodes[network.silence].state2]
    start.point0 = start.point1 = start.point2 = new_point(room, 0)
    room.points[0].score = best = start.promise = 0.0
    for t in range(len(scores) + 1):
        cutoff = word_cutoff = -np.inf
        if 0 < t < len(scores):
            share = narrowing(room, best, limits.beam, limits.max_active)
            cutoff = best - share * limits.beam
            word_cutoff = max(cutoff, best - share * limits.word_beam)
        drop(room, cutoff)
        if used.lack:
            return used.lack
        if used.links > len(room.links) * 3 // 4:
            sweep(room, limits.lattice_beam)
            if used.links > len(room.links) // 2:
                return FEW_LINKS
        ahead = future[t + (t == len(scores))]
        _expand(network, grammar, moves, limits, room, ahead, t, cutoff, word_cutoff)
        if t == 0:
            start.score2 = -np.inf
        if t < len(scores):
            best = _emit(network, moves, room, scores[t], bonus[t], future[t + 1])
    return _finish(network, grammar, limits, room, len(scores))
