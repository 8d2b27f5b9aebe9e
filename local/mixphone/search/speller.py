"""The language model of the search over letters: n-grams of letters, and a tree of known words."""

from collections.abc import Collection

import numpy as np

from mixphone import ragged
from mixphone.kernels.letter_search import SPACE, Speller
from mixphone.kernels.transcript import Pronunciations
from mixphone.lang import kneser_ney
from mixphone.lang.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon import Lexicon
from mixphone.lang.ngram import BOUNDARIES, NGramModel
from mixphone.problems import InputError
from mixphone.search.grammar import compile_grammar
from mixphone.search.graph import tokens_of_words
from mixphone.search.prefixes import Prefixes, prefix_tree

LISTED = 0.85  # the chance that a word is one of the language model's
STEM = 0.3  # the chance that a listed word takes an ending
ORDER = 7  # of the letters' n-grams


def build_speller(
    alphabet: Alphabet,
    lexicon: Lexicon,
    words: NGramModel,
    languages: Collection[str] | None = None,
) -> Speller:
    """It lists the words of `words` that the alphabet can write, of `languages` or of all."""
    token, size = tokens_of_words(lexicon, words, languages), len(alphabet.symbols)
    spelt = [alphabet.word(lexicon, word) for word in range(len(lexicon.words))]
    token[[not own or LACKING in own for own in spelt]] = -1
    if token.max() < 0:
        raise InputError("the language model has no word in the training text's letters; add some")
    # New words are spelt like the text's distinct words, and not like those of a mere list.
    in_text = (token >= 0) & np.isin(token, words.text_words)
    examples = ([alphabet.symbols[n] for n in (*spelt[w], SPACE)] for w in np.flatnonzero(in_text))
    letters = kneser_ney.estimate(examples, alphabet.symbols, ORDER)
    spellings = Pronunciations(
        np.arange(len(spelt) + 1),
        ragged.offsets(list(map(len, spelt))),
        np.array([label for own in spelt for label in own], np.int32),
        np.zeros(len(spelt), np.float32),
    )
    tree = prefix_tree(spellings, np.flatnonzero(token >= 0))
    nodes = np.flatnonzero(tree.phone >= 0)
    keys = (tree.parent[nodes].astype(np.int64) + 1) * size + tree.phone[nodes]
    labels, order = np.arange(size), np.argsort(keys)
    leaves = Prefixes(labels, 0 * labels, labels, labels + 1, 0 * labels - 1, 0 * labels - 1)
    leaf = np.full(len(spelt), -1, np.int64)
    leaf[tree.word] = np.arange(len(tree.word))
    return Speller(
        compile_grammar(letters, leaves, labels + len(BOUNDARIES)),
        compile_grammar(words, tree, token[tree.word]),
        tree.parent.astype(np.int64),
        keys[order],
        nodes[order].astype(np.int64),
        leaf,
        LISTED,
        STEM,
    )
