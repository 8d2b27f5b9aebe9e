"""The decoding graph: all that a search needs besides the frames' scores."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from mixphone import ragged
from mixphone.decode.grammar import compile_grammar
from mixphone.decode.hmm.network import build_network
from mixphone.decode.prefixes import prefix_tree
from mixphone.gmm.training_set import phone_languages, pronunciation_arrays
from mixphone.kernels.beam_search import Network
from mixphone.kernels.look_ahead import Grammar, StateLoop
from mixphone.kernels.tree import Tree
from mixphone.lang.lexicon.lexicon import JOINER, UNKNOWN_WORD, Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.problems import InputError

# MERGED from state_loop
# The loop of tied states that acoustic look-ahead walks: a network with its words forgotten.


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


# MERGED from graph


@dataclass(frozen=True)
class Graph:
    network: Network
    grammar: Grammar
    loop: StateLoop
    phone: np.ndarray  # of each node; -1 between words
    word: np.ndarray  # that each node finishes, or -1
    languages: int


def tokens_of_words(
    lexicon: Lexicon, model: NGramModel, languages: Collection[str] | None = None
) -> np.ndarray:
    """The language model's token for each of the lexicon's words; -1 where it has none, or the
    word is not of `languages`.

    Where several tokens name a word, the one that spells it exactly wins, then the likeliest.
    """
    token, unigrams = np.full(len(lexicon.words), -1), model.orders[0]
    exact = {}
    for index in unigrams.words[np.argsort(unigrams.logprob, kind="stable"), 0]:
        for word in lexicon.lookup(model.vocabulary[index]):
            token[word] = index
            if lexicon.label(word) == model.vocabulary[index]:
                exact[word] = index
    token[list(exact)] = list(exact.values())
    token[UNKNOWN_WORD] = -1
    if languages is not None:
        token[[word.language not in languages for word in lexicon.words]] = -1
    return token


def build_graph(
    tree: Tree, lexicon: Lexicon, model: NGramModel, languages: Collection[str] | None = None
) -> Graph:
    """Over the words in both the lexicon and the language model, of `languages` or of all."""
    token = tokens_of_words(lexicon, model, languages)
    if token.max() < 0:
        names = ", ".join(sorted(languages or lexicon.languages))
        raise InputError(f"the language model has no word of {names}; add some to it")
    pronunciations = pronunciation_arrays(lexicon)
    joins = np.array([word.spelling.startswith(JOINER) for word in lexicon.words])
    starts = pronunciations.first[:-1][joins[ragged.owners(pronunciations.of_word)]]
    pronunciations.phones[starts] += len(lexicon.phones)
    prefixes = prefix_tree(pronunciations, np.flatnonzero(token >= 0))
    network, phone = build_network(tree, prefixes, phone_languages(lexicon))
    word_of_prefix = np.full(len(prefixes.low) + 2, -1, np.int32)  # with the two below zero
    word_of_prefix[: len(prefixes.word)] = prefixes.word
    grammar = compile_grammar(model, prefixes, token[prefixes.word])
    word = word_of_prefix[network.nodes["prefix"]]
    loop = state_loop(network, phone)
    return Graph(network, grammar, loop, phone, word, len(lexicon.languages))


def with_word_bonus(graph: Graph, bonus: np.ndarray) -> Graph:
    """Each word's log probability rises by its language's `bonus`, as the word begins."""
    if not bonus.any():
        return graph
    nodes = graph.network.nodes.copy()
    nodes["weight"] += bonus[nodes["language"]] * (graph.phone < 0)
    return replace(graph, network=graph.network._replace(nodes=nodes))
