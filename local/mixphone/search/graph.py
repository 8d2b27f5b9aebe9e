"""The decoding graph: all that a search needs besides the frames' scores."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from mixphone import ragged
from mixphone.acoustic.training_set import phone_languages, pronunciation_arrays
from mixphone.kernels.acoustic_look_ahead import StateLoop
from mixphone.kernels.beam_search import Network
from mixphone.kernels.look_ahead import Grammar
from mixphone.kernels.tree import Tree
from mixphone.lang.lexicon import JOINER, UNKNOWN_WORD, Lexicon
from mixphone.lang.ngram import NGramModel
from mixphone.problems import InputError
from mixphone.search.grammar import compile_grammar
from mixphone.search.network import build_network
from mixphone.search.prefixes import prefix_tree
from mixphone.search.state_loop import state_loop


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
