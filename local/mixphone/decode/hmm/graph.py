"""The decoding graph: a network of phones in context, and beside it the language model.

The network is a prefix tree of the pronunciations, with context across words:

    boundary(l, r) -> first phones -> inner phones -> last phones -> exit -> boundary(l', r')

A phone's HMM depends on the phone after it, so the node for a phone already belongs to the next
one's prefix. A word's last phone has one node for each HMM that the next word can give it, and
that node's exit leads to the boundaries which agree. Silence stands between boundary(l, silence)
and boundary(silence, r). Exits and boundaries take no time: paths meet in them before they fan out.

A piece that continues a word has its first phone p numbered p + phones. No silence comes before
it, and the tree takes the phones on both sides of the join to be inside a word.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mixphone import ragged
from mixphone.decode.grammar import Prefixes, compile_grammar, prefix_tree
from mixphone.gmm.training_set import phone_languages, pronunciation_arrays
from mixphone.gmm.trees import has_several_silences
from mixphone.kernels.beam_search import MAY_END, NO_WORD, NODE, SearchNetwork
from mixphone.kernels.look_ahead import Grammar, StateLoop
from mixphone.kernels.tree import ALONE, BEGIN, END, INSIDE, LEFT, POSITIONS, Tree, states_of
from mixphone.lang.lexicon.lexicon import JOINER, SILENCE, UNKNOWN_WORD, Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.problems import InputError


@dataclass(frozen=True)
class Graph:
    """All that a search needs besides the frames' scores."""

    network: SearchNetwork
    grammar: Grammar
    loop: StateLoop  # for acoustic look-ahead
    phone: np.ndarray  # of each node; -1 between words
    word: np.ndarray  # the word that each node finishes, or -1
    languages: int  # their number


def tokens_of_words(
    lexicon: Lexicon, model: NGramModel, languages: Collection[str] | None = None
) -> np.ndarray:
    """Return the language model's token for each word of the lexicon, as (words,).

    It is -1 where the model has none, or the word is not of `languages`. Where several tokens name
    a word, the one that spells it exactly wins, and then the likeliest.
    """
    token, unigrams = np.full(len(lexicon.words), -1), model.orders[0]
    for index in unigrams.words[np.argsort(unigrams.logprob, kind="stable"), 0]:
        for word in lexicon.lookup(model.vocabulary[index]):
            if token[word] < 0 or lexicon.label(word) != model.vocabulary[token[word]]:
                token[word] = index
    token[UNKNOWN_WORD] = -1
    if languages is not None:
        token[[word.language not in languages for word in lexicon.words]] = -1
    return token


def build_graph(
    tree: Tree, lexicon: Lexicon, model: NGramModel, languages: Collection[str] | None = None
) -> Graph:
    """Build the graph of the words that are in both the lexicon and the language model."""
    token = tokens_of_words(lexicon, model, languages)
    if token.max() < 0:
        names = ", ".join(sorted(languages or lexicon.languages))
        raise InputError(f"the language model has no word of {names}; add some to it")
    pronunciations = pronunciation_arrays(lexicon)
    joins = np.array([word.spelling.startswith(JOINER) for word in lexicon.words])
    starts = pronunciations.first[:-1][joins[ragged.owners(pronunciations.of_word)]]
    pronunciations.phones[starts] += len(lexicon.phones)
    prefixes = prefix_tree(pronunciations, np.flatnonzero(token >= 0))
    network, phone = _NetworkBuilder(tree, prefixes, phone_languages(lexicon)).build()
    word_of_prefix = np.full(len(prefixes.low) + 2, -1, np.int32)  # and NO_WORD and MAY_END
    word_of_prefix[: len(prefixes.word)] = prefixes.word
    grammar = compile_grammar(model, prefixes, token[prefixes.word])
    word = word_of_prefix[network.nodes["prefix"]]
    loop = state_loop(network, phone)
    return Graph(network, grammar, loop, phone, word, len(lexicon.languages))


def with_word_bonus(graph: Graph, bonus: np.ndarray) -> Graph:
    """Add `bonus` (1 + languages,) to each word's log probability, as the word begins."""
    if not bonus.any():
        return graph
    nodes = graph.network.nodes.copy()
    nodes["weight"] += bonus[nodes["language"]] * (graph.phone < 0)
    return replace(graph, network=graph.network._replace(nodes=nodes))


class _NetworkBuilder:
    """Builds the network, one kind of node at a time. `language` is each phone's.

    A node leads to a junction, and a junction lists the nodes that may follow, so that many nodes
    can share one list. Junction p, for a prefix p, is where its phones are all known.
    """

    def __init__(self, tree: Tree, prefixes: Prefixes, language: np.ndarray) -> None:
        copies = 1 + int(prefixes.phone.max() >= len(language))
        self.real, language = len(language), np.tile(language, copies)  # `real` counts no copies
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
        unique, same = _alike(
            language * has_several_silences(tree), np.arange(size) == SILENCE, *answers
        )
        self.as_left = unique[same]
        self.lefts = np.union1d(self.as_left[phone[parent[: len(prefixes.word)]]], SILENCE)
        self.rights = np.union1d(phone[first], SILENCE)
        opens = np.full(size, MAY_END)
        opens[phone[first]], opens[SILENCE] = first, MAY_END
        self.opening = self.new_junctions(size * size).reshape(size, size)
        self.boundary = self.add_null(np.tile(opens, size), self.opening.ravel()).reshape(size, -1)
        self.nodes[-1]["language"] = np.tile(language * (np.arange(size) < self.real), size)

    def build(self) -> tuple[SearchNetwork, np.ndarray]:
        """Return the network and each node's phone, which is -1 for an exit or a boundary."""
        silence = self.add_silence()
        self.add_first_phones()
        self.add_inner_phones()
        self.add_last_phones()
        nodes, to = np.concatenate(self.nodes), np.concatenate(self.leads_to)
        junction, node = np.concatenate(self.follows).T
        first = ragged.offsets(np.bincount(junction, minlength=self.junctions))
        nodes["first"], nodes["last"] = first[to], first[to + 1]
        successors = node[np.argsort(junction, kind="stable")].astype(np.int32)
        return SearchNetwork(nodes, successors, silence), np.fmod(
            np.concatenate(self.phones), self.real
        )

    def new_junctions(self, count: int) -> np.ndarray:
        self.junctions += count
        return np.arange(self.junctions - count, self.junctions)

    def states(
        self, left: ArrayLike, phone: ArrayLike, right: ArrayLike, place: ArrayLike
    ) -> np.ndarray:
        """Return the (contexts, POSITIONS) tied states, for arguments that broadcast together."""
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
        """Add a node for each row of `states`, leading to junction `to`. Return their numbers."""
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
        """Return a junction after each phone, for the `rights` in its row of `allowed`."""
        left = self.as_left[phone]
        unique, same = _alike(left, *np.packbits(allowed, axis=1).T)
        before, after = self.new_junctions(len(unique)), self.new_junctions(len(unique))
        self.join(before, self.add_null(NO_WORD, after))
        exit, right = np.nonzero(allowed[unique])
        self.join(after[exit], self.boundary[left[unique[exit]], self.rights[right]])
        return before[same]

    def add_silence(self) -> int:
        """Add silence, which may repeat, and return the node that the search starts from.

        Where each language has its own silence, only that can follow the language's words.
        """
        start = self.add_exits(np.array([SILENCE]), self.rights[None] < self.real)
        end = self.add_null(MAY_END, self.new_junctions(1))
        words = self.rights[(self.rights != SILENCE) & (self.rights < self.real)]
        kinds = [(self.lefts, words, SILENCE, True)]
        if has_several_silences(self.tree):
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
        unique, same = _alike(prefix, *states.T)
        nodes = self.add(states[unique], centre[unique], prefix[unique], prefix[unique])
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
        short, before = _product(ranks[~is_long], self.lefts)  # single phones: both sides vary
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


def _product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(a, len(b)), np.tile(b, len(a))


def _alike(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of each distinct row, in sorted order, and which of those each row is."""
    order = np.lexsort(columns[::-1])
    rows = np.column_stack(columns)[order]
    new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]
    same = np.empty(len(rows), np.int64)
    same[order] = new.cumsum() - 1
    return order[new], same


def state_loop(network: SearchNetwork, phone: np.ndarray) -> StateLoop:
    """Forget the network's words, to leave the loop of tied states that acoustic look-ahead walks.

    This also sets each node's `onward`. `phone` is by node, and -1 for a null node.
    """
    nodes, emits = network.nodes, phone >= 0
    first, middle, last = (nodes[f"state{n}"][emits] for n in range(3))
    states = 1 + int(np.max([first, middle, last]))
    any_phone = states + int(phone.max()) + 1

    # A node's successors are all of one phone, or else the first or the last is a null node.
    ends = np.stack([nodes["first"], nodes["last"] - 1]).clip(max=len(network.successors) - 1)
    lowest, highest = phone[network.successors[ends]]
    certain = (lowest == highest) & (lowest >= 0) & (nodes["first"] < nodes["last"])
    nodes["onward"] = np.where(certain, states + lowest, any_phone)

    crossing = _next_states(network, last, nodes["first"][emits], nodes["last"][emits])
    kinds = [(first, middle), (middle, last), (states + phone[emits], first), (any_phone, first)]
    source, target = np.hstack([crossing, *(_pairs(*kind) for kind in kinds)]).astype(np.uint32)
    order = np.argsort(target, kind="stable")  # so that no arc waits for the one before
    crosses = order < crossing.shape[1]
    return StateLoop(source[order], target[order], crosses, states, any_phone + 1)


def _next_states(
    network: SearchNetwork, state: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """Pair each `state` with every state that can come next, through successors[first:last]."""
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
    """Return the distinct pairs (a[i], b[i]), as two rows."""
    return np.array(np.divmod(np.unique((np.asarray(a, np.int64) << 32) + b), 1 << 32))
