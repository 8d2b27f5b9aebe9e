"""Time-synchronous Viterbi beam search by token passing, which leaves a phone lattice.

A token is one network node under one language-model history. In each frame, for its three states,

    score[t, j] = max(score[t - 1, j] + stay[j], score[t - 1, j - 1] + leave[j - 1]) + scores[t, j]

where the first state is entered from the best predecessor instead. Tokens with the worst score plus
acoustic look-ahead are pruned, and the rest may leave for their successors. Every such step is
recorded as a lattice link between two points. Links too far behind are swept away when space is
short.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import inner, kernel
from mixphone.kernels.look_ahead import MEMO, Grammar, look_ahead
from mixphone.kernels.trellis import Transitions

# A node is a phone's three states, or a null node between words if state0 < 0. Where no word has
# begun, `prefix` is NO_WORD, or MAY_END at the boundaries before silence. `language` is a column of
# the search's bonuses; a boundary has that of the word which it opens. `onward` is the column of
# the acoustic look-ahead for leaving the node. `weight` is a log probability, paid on entering.
MAY_END, NO_WORD = -1, -2
NODE = np.dtype(
    [(name, "i4") for name in ("state0", "state1", "state2", "prefix", "first", "last")]
    + [(name, "u4") for name in ("language", "onward")]
    + [("weight", "f4")]
)
# `entry` is the score of the path about to enter, and `point` its lattice point. Each state has a
# score, and the point where its path entered the phone. `outlook` is the best of the states' scores
# plus acoustic look-ahead. `ahead` is the language-model look-ahead that the scores include, and
# `chain` is the next token in the same hash bucket.
TOKEN = np.dtype(
    [(name, "f8") for name in ("entry", "score0", "score1", "score2", "outlook")]
    + [(name, "i4") for name in ("point", "point0", "point1", "point2", "node", "history")]
    + [("chain", "i4"), ("ahead", "f4")]
)
# A step is a token's way to one successor, whose acoustic look-ahead is in `column`. It gains at
# most `bound`. The rest is looked up when that first suffices, and until then `history` is -1.
STEP = np.dtype(
    [("column", "u4"), ("node", "i4"), ("history", "i4")]
    + [(name, "f4") for name in ("bound", "lm", "ahead")]
)
FAN = np.dtype([("node", "i4"), ("history", "i4"), ("first", "i4")])  # where a token's steps are
POINT = np.dtype([("score", "f8"), ("frame", "i4"), ("scratch", "i4")])
LINK = np.dtype([("score", "f8"), ("source", "i4"), ("target", "i4"), ("node", "i4"), ("lm", "f4")])
USED = np.dtype(
    [(name, "i8") for name in ("tokens", "table", "steps", "points", "links", "shortage")]
)
BINS = 256  # of the histogram that applies `max_active`

FINISHED, UNFINISHED, FEW_TOKENS, FEW_LINKS = range(4)  # the last two ask for a larger workspace

u = np.uint32


class SearchNetwork(NamedTuple):
    """The phones in context that the search walks; `decode.hmm.graph` builds them."""

    nodes: np.ndarray  # NODE; node n leads to successors[first:last]
    successors: np.ndarray  # int32
    silence: int  # the search starts as if it had just left this node


class DecoderOptions(NamedTuple):
    """The settings of a search. Beams are in log-likelihood."""

    lm_weight: float
    beam: float
    word_beam: float  # narrower, for paths that have just finished a word
    lattice_beam: float  # links further behind the best path are left out of the lattice
    max_active: int  # the beams narrow to keep about so many tokens


class Workspace(NamedTuple):
    """All the memory that a search needs, so that it allocates none."""

    tokens: np.ndarray  # TOKEN
    table: np.ndarray  # int32, a power of two: the first token of each bucket
    fans: np.ndarray  # FAN, a power of two
    steps: np.ndarray  # STEP, no fewer than tokens; with the fans, they last across searches
    memos: np.ndarray  # MEMO, a power of two
    points: np.ndarray  # POINT
    links: np.ndarray  # LINK, as many; each comes after all the links into its source
    slack: np.ndarray  # float64, as many: how far the best path through each point is behind
    bins: np.ndarray  # int64 (BINS,)
    used: np.ndarray  # USED (1,): how much of each array is in use, and which one ran out

    @classmethod
    def of(cls, tokens: int, links: int) -> "Workspace":
        """Allocate for so many tokens, which must be a power of two, and so many links."""
        return cls(
            tokens=np.zeros(tokens, TOKEN),
            table=np.zeros(2 * tokens, np.int32),
            fans=np.full(tokens, -1, FAN),
            steps=np.zeros(8 * tokens, STEP),
            memos=np.full(1 << 16, -1, MEMO),
            points=np.zeros(links, POINT),
            links=np.zeros(links, LINK),
            slack=np.zeros(links),
            bins=np.zeros(BINS, np.int64),
            used=np.zeros(1, USED),
        )


@inner
def _bucket_of(node: int, history: int, buckets: int) -> np.uint32:
    return u(((node * 0x9E3779B1 + history * 0x85EBCA6B) >> 12) & (buckets - 1))


@inner
def _find_token(work: Workspace, node: int, history: int, ahead: float) -> np.uint32:
    """Return the index of the token for this node and history, making it if there is none."""
    used = work.used[0]
    bucket = _bucket_of(node, history, used.table)
    index = work.table[bucket]
    while index >= 0:
        token = work.tokens[u(index)]
        if token.node == node and token.history == history:
            return u(index)
        index = token.chain
    new = work.tokens[u(used.tokens)]
    new.node, new.history, new.ahead, new.chain = node, history, ahead, work.table[bucket]
    new.entry = new.score0 = new.score1 = new.score2 = -np.inf
    new.point0 = new.point1 = new.point2 = 0
    work.table[bucket] = used.tokens
    used.tokens += 1
    return u(used.tokens - 1)


@inner
def _narrowing(work: Workspace, best: float, beam: float, max_active: int) -> float:
    """Return the share of the beam that holds about `max_active` tokens."""
    if work.used[0].tokens <= max_active or beam == np.inf:
        return 1.0
    work.bins[:] = 0
    for index in range(work.used[0].tokens):
        behind = (best - work.tokens[index].outlook) * (BINS / beam)
        if 0 <= behind < BINS:  # also false for NaN
            work.bins[u(behind)] += 1
    count = 0
    for b in range(BINS):
        count += work.bins[b]
        if count > max_active:
            return (b + 1) / BINS
    return 1.0


@inner
def _prune(work: Workspace, cutoff: float) -> None:
    """Keep the tokens above `cutoff`, and rebuild their hash table."""
    used, kept = work.used[0], 0
    for index in range(used.tokens):
        token = work.tokens[index]
        alive = token.outlook > cutoff
        work.tokens[u(kept)] = token
        kept += alive
    used.tokens, used.table = kept, 1
    while used.table < min(4 * kept + 256, len(work.table)):
        used.table *= 2
    for index in range(used.table):
        work.table[index] = -1
    for index in range(kept):
        token = work.tokens[index]
        bucket = _bucket_of(token.node, token.history, used.table)
        token.chain, work.table[bucket] = work.table[bucket], index


@inner
def _new_point(work: Workspace, frame: int) -> int:
    point = work.used[0].points
    work.points[u(point)].score, work.points[u(point)].frame = -np.inf, frame
    work.used[0].points += 1
    return point


@inner
def _add_link(
    work: Workspace, source: int, target: int, node: int, lm: float, score: float
) -> None:
    link = work.links[u(work.used[0].links)]
    link.source, link.target, link.node, link.lm, link.score = source, target, node, lm, score
    work.points[u(target)].score = max(work.points[u(target)].score, score)
    work.used[0].links += 1


@inner
def _sweep(work: Workspace, lattice_beam: float) -> None:
    """Keep the links within `lattice_beam` of the best path to a living token."""
    used, points, links, slack = work.used[0], work.points, work.links, work.slack
    slack[: used.points] = np.inf
    for token in work.tokens[: used.tokens]:
        slack[token.point0] = slack[token.point1] = slack[token.point2] = 0.0
    for index in range(used.links - 1, -1, -1):
        link = links[index]
        behind = slack[link.target] + (points[link.target].score - link.score)
        if behind < lattice_beam:
            slack[link.source] = min(slack[link.source], behind)
        else:
            link.target = -1
    kept = 0
    for index in range(used.points):  # `scratch` is the new number of the point that was here
        points[index].scratch = kept
        if slack[index] < np.inf:
            points[kept].score, points[kept].frame = points[index].score, points[index].frame
            kept += 1
    used.points, kept = kept, 0
    for index in range(used.links):
        link = links[index]
        if link.target >= 0:
            link.source, link.target = points[link.source].scratch, points[link.target].scratch
            links[kept] = link
            kept += 1
    used.links = kept
    for token in work.tokens[: used.tokens]:
        token.point0, token.point1 = points[token.point0].scratch, points[token.point1].scratch
        token.point2 = points[token.point2].scratch


@inner
def _steps(
    network: SearchNetwork, options: DecoderOptions, work: Workspace, node: int, history: int
) -> int:
    """Return where a token's steps begin. They are cached, since it leaves on many frames."""
    used, fan = work.used[0], work.fans[_bucket_of(node, history, len(work.fans))]
    if fan.node != node or fan.history != history:
        first, last = network.nodes[u(node)].first, network.nodes[u(node)].last
        if used.steps + last - first > len(work.steps):
            used.steps = 0
            for other in work.fans:
                other.node = -1
        fan.node, fan.history, fan.first = node, history, used.steps
        for k in range(last - first):
            step, n = work.steps[u(fan.first + k)], network.successors[u(first + k)]
            to = network.nodes[u(n)]
            step.node, step.history, step.bound = n, -1, options.lm_weight * to.weight
            step.column = to.state0 if to.state0 >= 0 else to.onward
        used.steps += last - first
    return fan.first


@inner
def _leave(
    network: SearchNetwork,
    grammar: Grammar,
    options: DecoderOptions,
    work: Workspace,
    future: np.ndarray,
    index: int,
    score: float,
    source: int,
    frame: int,
    cutoff: float,
) -> None:
    """Pass token `index`'s path, which began its phone at point `source`, to the successors."""
    used, old = work.used[0], work.tokens[u(index)]
    node = network.nodes[u(old.node)]
    fan_out = node.last - node.first
    if used.tokens + fan_out > len(work.tokens) or used.links + fan_out >= len(work.links):
        used.shortage = FEW_TOKENS if used.tokens + fan_out > len(work.tokens) else FEW_LINKS
        return
    first, least = _steps(network, options, work, old.node, old.history), np.float32(cutoff - score)
    for k in range(np.uint64(first), np.uint64(first + fan_out)):
        step = work.steps[k]
        if not step.bound + future[step.column] > least:
            continue
        if step.history < 0:
            to = network.nodes[u(step.node)]
            step.history, lm, step.ahead = look_ahead(grammar, work.memos, to.prefix, old.history)
            step.lm = lm - old.ahead + to.weight
            step.bound = min(step.bound, options.lm_weight * step.lm)
            if not step.bound + future[step.column] > least:
                continue
        new = work.tokens[_find_token(work, step.node, step.history, step.ahead)]
        if new.entry == -np.inf:
            new.point = _new_point(work, frame)
        entry = score + options.lm_weight * step.lm
        new.entry = max(new.entry, entry)
        _add_link(work, source, new.point, old.node, step.lm, entry)


@inner
def _expand(
    network: SearchNetwork,
    grammar: Grammar,
    transitions: Transitions,
    options: DecoderOptions,
    work: Workspace,
    future: np.ndarray,
    frame: int,
    cutoff: float,
    word_cutoff: float,
) -> None:
    """Pass every good path out of its phone.

    That appends tokens for null nodes, which are passed on in their turn. Every path between words
    crosses the same number of null nodes, so each has all its entries by then.
    """
    index = 0
    while index < work.used[0].tokens:
        token = work.tokens[u(index)]
        node = network.nodes[u(token.node)]
        if node.state0 < 0:
            score, source = token.entry, token.point
        else:
            score, source = token.score2 + transitions.leave[u(node.state2)], token.point2
        ends_word = 0 <= node.prefix < grammar.words
        if score + future[node.onward] > (word_cutoff if ends_word else cutoff):
            _leave(network, grammar, options, work, future, index, score, source, frame, cutoff)
        index += 1


@inner
def _emit(
    network: SearchNetwork,
    transitions: Transitions,
    work: Workspace,
    scores: np.ndarray,
    bonus: np.ndarray,
    future: np.ndarray,
) -> float:
    """Take one Viterbi step inside every phone, and return the best outlook."""
    best = -np.inf
    for index in range(work.used[0].tokens):
        token = work.tokens[index]
        node = network.nodes[u(token.node)]
        token.outlook = -np.inf
        if node.state0 >= 0:
            a, b, c = u(node.state0), u(node.state1), u(node.state2)
            extra = bonus[node.language]
            stay, come = token.score2 + transitions.stay[c], token.score1 + transitions.leave[b]
            token.point2 = token.point1 if come > stay else token.point2
            token.score2 = max(stay, come) + scores[c] + extra
            stay, come = token.score1 + transitions.stay[b], token.score0 + transitions.leave[a]
            token.point1 = token.point0 if come > stay else token.point1
            token.score1 = max(stay, come) + scores[b] + extra
            stay, come = token.score0 + transitions.stay[a], token.entry
            token.point0 = token.point if come > stay else token.point0
            token.score0 = max(stay, come) + scores[a] + extra
            token.outlook = max(
                token.score0 + future[a], token.score1 + future[b], token.score2 + future[c]
            )
            best = max(best, token.outlook)
        token.entry = -np.inf
    return best


@inner
def _finish(
    network: SearchNetwork, grammar: Grammar, options: DecoderOptions, work: Workspace, frames: int
) -> int:
    """Link every path that may end to one last point; if none may, link them all."""
    used = work.used[0]
    if used.shortage or used.links + used.tokens >= len(work.links):
        return used.shortage or FEW_LINKS
    end, outcome = _new_point(work, frames), FINISHED
    for token in work.tokens[: used.tokens]:
        node, lm = network.nodes[u(token.node)], grammar.end[token.history]
        if node.prefix == MAY_END and lm > -np.inf:
            _add_link(work, token.point, end, token.node, lm, token.entry + options.lm_weight * lm)
    if work.points[end].score == -np.inf:
        outcome = UNFINISHED
        for token in work.tokens[: used.tokens]:
            score, source = token.score0, token.point0
            if token.score1 > score:
                score, source = token.score1, token.point1
            if token.score2 > score:
                score, source = token.score2, token.point2
            if score > -np.inf:
                _add_link(work, source, end, token.node, 0.0, score)
    used.tokens, last = 1, work.tokens[0]
    last.point0 = last.point1 = last.point2 = end
    _sweep(work, options.lattice_beam)
    return outcome


@kernel
def beam_search(
    network: SearchNetwork,
    grammar: Grammar,
    transitions: Transitions,
    scores: np.ndarray,
    bonus: np.ndarray,
    future: np.ndarray,
    options: DecoderOptions,
    work: Workspace,
) -> int:
    """Search, leave the lattice in the workspace, and return an outcome such as FINISHED.

    `scores` (frames, states) are log-likelihoods, `bonus` (frames, 1 + languages) is added to them
    by each node's language, and `future` is from `future_scores`. All three are float32.
    """
    used, start = work.used[0], work.tokens[0]
    used.tokens, used.points, used.links, used.shortage = 1, 0, 0, 0
    start.node, start.history, start.ahead = network.silence, grammar.start, 0.0
    start.entry = start.score0 = start.score1 = -np.inf
    start.score2 = -transitions.leave[network.nodes[network.silence].state2]
    start.point0 = start.point1 = start.point2 = _new_point(work, 0)
    work.points[0].score = best = start.outlook = 0.0
    for t in range(len(scores) + 1):
        cutoff = word_cutoff = -np.inf
        if 0 < t < len(scores):
            share = _narrowing(work, best, options.beam, options.max_active)
            cutoff = best - share * options.beam
            word_cutoff = max(cutoff, best - share * options.word_beam)
        _prune(work, cutoff)
        if used.shortage:
            return used.shortage
        if used.links > len(work.links) * 3 // 4:
            _sweep(work, options.lattice_beam)
            if used.links > len(work.links) // 2:
                return FEW_LINKS
        ahead = future[t + (t == len(scores))]
        _expand(network, grammar, transitions, options, work, ahead, t, cutoff, word_cutoff)
        if t == 0:
            start.score2 = -np.inf
        if t < len(scores):
            best = _emit(network, transitions, work, scores[t], bonus[t], future[t + 1])
    return _finish(network, grammar, options, work, len(scores))
