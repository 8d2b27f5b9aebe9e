"""The network of phones in context that the search walks. It knows no language model.

    boundary(l, r) -> first phones -> inner phones -> last phones -> exit -> boundary(l', r')

A phone's HMM depends on the phone after it, so the node for a phone already belongs to the next
one's prefix. A word's last phone has one node for each HMM that the next word can give it, and
that node's exit leads to the boundaries which agree. Silence stands between boundary(l, silence)
and boundary(silence, r). Exits and boundaries take no time: paths meet in them before they fan out.

A piece that continues a word has its first phone p numbered p + phones. No silence comes before
it, and the tree takes the phones on both sides of the join to be inside a word.
"""

import numpy as np
from numpy.typing import ArrayLike

from mixphone import ragged
from mixphone.decode.prefixes import Prefixes
from mixphone.gmm.trees import has_several_silences
from mixphone.kernels.beam_search import MAY_END, NO_WORD, NODE, Network
from mixphone.kernels.tree import ALONE, BEGIN, END, INSIDE, LEFT, POSITIONS, Tree, states_of
from mixphone.lang.lexicon.lexicon import SILENCE


def build_network(
    tree: Tree, prefixes: Prefixes, language: np.ndarray
) -> tuple[Network, np.ndarray]:
    """The network, and each node's phone; -1 for an exit or a boundary. `language` is by phone."""
    builder = _Builder(tree, prefixes, language)
    silence = builder.add_silence()
    builder.add_first_phones()
    builder.add_inner_phones()
    builder.add_last_phones()
    return builder.network(silence), np.fmod(np.concatenate(builder.phones), len(language))


class _Builder:
    """Nodes lead to junctions, and a junction lists the nodes that may follow, so that many
    nodes can share one list. Junction p, for a prefix p, is where its phones are all known."""

    def __init__(self, tree: Tree, prefixes: Prefixes, language: np.ndarray) -> None:
        copies = 1 + int(prefixes.phone.max() >= len(language))
        self.real, language = len(language), np.tile(language, copies)
        self.tree, self.prefixes, self.language = tree, prefixes, np.append(language, 0)
        self.nodes: list[np.ndarray] = []
        self.phones: list[np.ndarray] = []
        self.leads_to: list[np.ndarray] = []
        self.follows: list[np.ndarray] = []  # rows of (junction, node)
        self.junctions = len(prefixes.low)

        parent, phone, size = prefixes.parent, prefixes.phone, len(language)
        self.unfinished = np.flatnonzero((phone >= 0) & (parent >= 0))
        first = np.flatnonzero(parent < 0)
        # Left neighbours that the tree cannot tell apart share their boundaries.
        answers = np.tile(tree.answer[tree.column == LEFT, : self.real], copies)
        one, same = _alike(
            language * has_several_silences(tree), np.arange(size) == SILENCE, *answers
        )
        self.as_left = one[same]
        self.lefts = np.union1d(self.as_left[phone[parent[: len(prefixes.word)]]], SILENCE)
        self.rights = np.union1d(phone[first], SILENCE)
        opens = np.full(size, MAY_END)
        opens[phone[first]], opens[SILENCE] = first, MAY_END
        self.opening = self.new_junctions(size * size).reshape(size, size)
        self.boundary = self.add_null(np.tile(opens, size), self.opening.ravel()).reshape(size, -1)
        self.nodes[-1]["language"] = np.tile(language * (np.arange(size) < self.real), size)

    def new_junctions(self, count: int) -> np.ndarray:
        self.junctions += count
        return np.arange(self.junctions - count, self.junctions)

    def states(
        self, left: ArrayLike, phone: ArrayLike, right: ArrayLike, place: ArrayLike
    ) -> np.ndarray:
        """(count, POSITIONS), for arguments that broadcast to `count` contexts."""
        a, b, c, d = (np.asarray(x)[..., None] for x in (left, phone, right, place))
        d = d & ~(BEGIN * (b >= self.real) + END * (c >= self.real))
        a, b, c = (x % self.real for x in (a, b, c))
        contexts = np.stack(np.broadcast_arrays(a, b, c, np.arange(POSITIONS), d), axis=-1)
        return states_of(self.tree, contexts.reshape(-1, 5).astype(np.int64)).reshape(-1, POSITIONS)

    def add(
        self,
        states: np.ndarray,
        phone: ArrayLike,
        prefix: ArrayLike,
        to: np.ndarray,
        weight: ArrayLike = 0,
    ) -> np.ndarray:
        nodes, before = np.zeros(len(states), NODE), sum(map(len, self.nodes))
        nodes["state0"], nodes["state1"], nodes["state2"] = states.T
        nodes["prefix"], nodes["weight"] = prefix, weight
        nodes["language"] = self.language[np.asarray(phone)]
        self.nodes.append(nodes)
        self.phones.append(np.broadcast_to(phone, len(nodes)).astype(np.int32))
        self.leads_to.append(to)
        return np.arange(before, before + len(nodes))

    def join(self, junction: np.ndarray, node: np.ndarray) -> None:
        self.follows.append(np.stack(np.broadcast_arrays(junction, node), axis=-1).reshape(-1, 2))

    def add_null(self, prefix: ArrayLike, to: np.ndarray) -> np.ndarray:
        return self.add(np.full((len(to), POSITIONS), -1), -1, prefix, to)

    def add_exits(self, phone: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """The junction after each phone, which the `rights` in its row of `allowed` may follow."""
        left = self.as_left[phone]
        one, same = _alike(left, *np.packbits(allowed, axis=1).T)
        before, after = self.new_junctions(len(one)), self.new_junctions(len(one))
        self.join(before, self.add_null(NO_WORD, after))
        exit, right = np.nonzero(allowed[one])
        self.join(after[exit], self.boundary[left[one[exit]], self.rights[right]])
        return before[same]

    def add_silence(self) -> int:
        """Returns the node that the search starts from. Silence may repeat. Where languages have
        their own, a word is followed by its own, and may be preceded by it."""
        own = has_several_silences(self.tree)
        start = self.add_exits(np.array([SILENCE]), self.rights[None] < self.real)
        end = self.add_null(MAY_END, self.new_junctions(1))
        words = self.rights[(self.rights != SILENCE) & (self.rights < self.real)]
        kinds = [(self.lefts, words, SILENCE, True)]
        if own:
            kinds = []
            for language in np.unique(self.language[self.language > 0]):
                lefts, rights = (x[self.language[x] == language] for x in (self.lefts, words))
                phone = int(np.argmax(self.language == language))
                kinds += [(lefts, words, phone, True), (np.array([SILENCE]), rights, phone, False)]
        for lefts, rights, phone, may_end in kinds:
            after, onward = self.new_junctions(1), self.new_junctions(1)
            node = self.add(self.states(phone, SILENCE, phone, INSIDE), SILENCE, NO_WORD, after)
            self.nodes[-1]["language"] = self.language[phone]
            self.join(self.opening[lefts, SILENCE], node)
            self.join(after, np.append(node, self.add_null(NO_WORD, onward)))
            self.join(onward, np.append(self.boundary[SILENCE, rights], end[: int(may_end)]))
        return int(
            self.add(self.states(SILENCE, SILENCE, SILENCE, INSIDE), SILENCE, NO_WORD, start)[0]
        )

    def add_first_phones(self) -> None:
        parent, phone = self.prefixes.parent, self.prefixes.phone
        pairs = self.unfinished[parent[parent[self.unfinished]] < 0]
        prefix, left = _product(pairs, self.lefts)
        centre = phone[parent[prefix]]
        states = self.states(left, centre, phone[prefix], BEGIN)
        one, same = _alike(prefix, *states.T)
        nodes = self.add(states[one], centre[one], prefix[one], prefix[one])
        self.join(self.opening[left, centre], nodes[same])

    def add_inner_phones(self) -> None:
        parent, phone = self.prefixes.parent, self.prefixes.phone
        prefix = self.unfinished[parent[parent[self.unfinished]] >= 0]
        centre = phone[parent[prefix]]
        states = self.states(phone[parent[parent[prefix]]], centre, phone[prefix], INSIDE)
        self.join(parent[prefix], self.add(states, centre, prefix, prefix))

    def add_last_phones(self) -> None:
        parent, phone = self.prefixes.parent, self.prefixes.phone
        ranks = np.arange(len(self.prefixes.word))
        is_long = parent[parent[ranks]] >= 0
        long = ranks[is_long]
        short, before = _product(ranks[~is_long], self.lefts)  # one phone: both sides vary
        rank = np.concatenate([long, short])
        left = np.concatenate([phone[parent[parent[long]]], before])
        centre, place = phone[parent[rank]], np.where(is_long[rank], END, ALONE)
        entrance = np.concatenate([parent[long], self.opening[before, phone[parent[short]]]])

        # Words that end alike have the same variants, and share the junctions after them.
        endings, ending_of = _alike(left, centre, place)
        ending, right = _product(np.arange(len(endings)), self.rights)
        word = endings[ending]
        states = self.states(left[word], centre[word], right, place[word])
        variants, variant_of = _alike(ending, *states.T)
        allowed = np.zeros((len(variants), len(self.rights)), bool)
        allowed[variant_of, np.searchsorted(self.rights, right)] = True
        exits = self.add_exits(centre[word[variants]], allowed)

        word, variant = ragged.members(ragged.offsets(np.bincount(ending[variants])), ending_of)
        rank, weight = rank[word], self.prefixes.logprob[rank[word]]
        nodes = self.add(states[variants[variant]], centre[word], rank, exits[variant], weight)
        self.join(entrance[word], nodes)

    def network(self, silence: int) -> Network:
        nodes, to = np.concatenate(self.nodes), np.concatenate(self.leads_to)
        junction, node = np.concatenate(self.follows).T
        first = ragged.offsets(np.bincount(junction, minlength=self.junctions))
        nodes["first"], nodes["last"] = first[to], first[to + 1]
        return Network(nodes, node[np.argsort(junction, kind="stable")].astype(np.int32), silence)


def _product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(a, len(b)), np.tile(b, len(a))


def _alike(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row for each distinct row, in sorted order, and which of those each row equals."""
    order = np.lexsort(columns[::-1])
    rows = np.column_stack(columns)[order]
    new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]
    same = np.empty(len(rows), np.int64)
    same[order] = new.cumsum() - 1
    return order[new], same
