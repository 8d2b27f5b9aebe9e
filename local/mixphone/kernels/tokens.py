"""The memory of a beam search: its tokens, and the lattice that they leave behind."""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import inner

# Scores of the path about to enter and of the three states, and the point where each entered.
# `promise` is the best of the states' scores with their futures; `chain` is the next in its bucket.
TOKEN = np.dtype(
    [(name, "f8") for name in ("entry", "score0", "score1", "score2", "promise")]
    + [(name, "i4") for name in ("point", "point0", "point1", "point2", "node", "history")]
    + [("chain", "i4"), ("ahead", "f4")]
)
# A token's way to one successor, whose future is in `column`. It gains at most `hope`. The rest is
# looked up when that first suffices, and until then `history` is -1.
STEP = np.dtype(
    [("column", "u4"), ("node", "i4"), ("history", "i4")]
    + [(name, "f4") for name in ("hope", "lm", "ahead")]
)
FAN = np.dtype([("node", "i4"), ("history", "i4"), ("first", "i4")])  # where a token's steps are
POINT = np.dtype([("score", "f8"), ("frame", "i4"), ("scratch", "i4")])
LINK = np.dtype([("score", "f8"), ("source", "i4"), ("target", "i4"), ("node", "i4"), ("lm", "f4")])
USED = np.dtype([(name, "i8") for name in ("tokens", "table", "steps", "points", "links", "lack")])
BINS = 256

u = np.uint32  # an unsigned index skips numba's wrap-around


class Room(NamedTuple):
    """All the memory that a search needs, so that it allocates none."""

    tokens: np.ndarray  # TOKEN
    table: np.ndarray  # int32, a power of two: the first token of each bucket
    fans: np.ndarray  # FAN, a power of two
    steps: np.ndarray  # STEP, no fewer than tokens; with the fans, they last across searches
    memos: np.ndarray  # MEMO, a power of two
    points: np.ndarray  # POINT
    links: np.ndarray  # LINK, as many; each comes after all the links into its source
    slack: np.ndarray  # float64, as many
    bins: np.ndarray  # int64 (BINS,)
    used: np.ndarray  # USED (1,)


@inner
def bucket_of(node: int, history: int, buckets: int) -> np.uint32:
    return u(((node * 0x9E3779B1 + history * 0x85EBCA6B) >> 12) & (buckets - 1))


@inner
def find_token(room: Room, node: int, history: int, ahead: float) -> np.uint32:
    """Its index. It is made if there is none."""
    used = room.used[0]
    bucket = bucket_of(node, history, used.table)
    index = room.table[bucket]
    while index >= 0:
        token = room.tokens[u(index)]
        if token.node == node and token.history == history:
            return u(index)
        index = token.chain
    new = room.tokens[u(used.tokens)]
    new.node, new.history, new.ahead, new.chain = node, history, ahead, room.table[bucket]
    new.entry = new.score0 = new.score1 = new.score2 = -np.inf
    new.point0 = new.point1 = new.point2 = 0
    room.table[bucket] = used.tokens
    used.tokens += 1
    return u(used.tokens - 1)


@inner
def narrowing(room: Room, best: float, beam: float, max_active: int) -> float:
    """The share of the beam that holds about `max_active` tokens."""
    if room.used[0].tokens <= max_active or beam == np.inf:
        return 1.0
    room.bins[:] = 0
    for index in range(room.used[0].tokens):
        behind = (best - room.tokens[index].promise) * (BINS / beam)
        if 0 <= behind < BINS:  # also false for NaN
            room.bins[u(behind)] += 1
    count = 0
    for b in range(BINS):
        count += room.bins[b]
        if count > max_active:
            return (b + 1) / BINS
    return 1.0


@inner
def drop(room: Room, cutoff: float) -> None:
    """Keep the tokens above `cutoff`, and index them afresh."""
    used, kept = room.used[0], 0
    for index in range(used.tokens):
        token = room.tokens[index]
        alive = token.promise > cutoff
        room.tokens[u(kept)] = token
        kept += alive
    used.tokens, used.table = kept, 1
    while used.table < min(4 * kept + 256, len(room.table)):
        used.table *= 2
    for bucket in range(used.table):
        room.table[bucket] = -1
    for index in range(kept):
        token = room.tokens[index]
        own = bucket_of(token.node, token.history, used.table)
        token.chain, room.table[own] = room.table[own], index


@inner
def new_point(room: Room, frame: int) -> int:
    point = room.used[0].points
    room.points[u(point)].score, room.points[u(point)].frame = -np.inf, frame
    room.used[0].points += 1
    return point


@inner
def add_link(room: Room, source: int, target: int, node: int, lm: float, score: float) -> None:
    link = room.links[u(room.used[0].links)]
    link.source, link.target, link.node, link.lm, link.score = source, target, node, lm, score
    room.points[u(target)].score = max(room.points[u(target)].score, score)
    room.used[0].links += 1


@inner
def sweep(room: Room, lattice_beam: float) -> None:
    """Keep the links within `lattice_beam` of the best path to a living token."""
    used, points, links, slack = room.used[0], room.points, room.links, room.slack
    slack[: used.points] = np.inf
    for token in room.tokens[: used.tokens]:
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
    for token in room.tokens[: used.tokens]:
        token.point0, token.point1 = points[token.point0].scratch, points[token.point1].scratch
        token.point2 = points[token.point2].scratch
