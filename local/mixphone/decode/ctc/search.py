"""From a network's posteriors of letters to n-best lists of timed words."""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.audio.store import FRAME_RATE
from mixphone.decode.ctc.n_best import SCALE, NBest
from mixphone.decode.grammar import compile_grammar
from mixphone.decode.hmm.graph import tokens_of_words
from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.decode.hypotheses import DecodedWord, letter_fit
from mixphone.decode.prefixes import Prefixes, prefix_tree
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.kernels.ctc_search import SPACE, Hints, Speller, prefix_search
from mixphone.kernels.transcript import Pronunciations
from mixphone.lang.lexicon.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.ngram import BOUNDARIES, NGramModel
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.lang.text.word_languages import STEM
from mixphone.problems import InputError
from mixphone.transcript import TimedPhone

# MERGED from hints
# What an HMM's lattice tells the search over letters: which words end when, and how surely.

TRUST = 0.2  # a word's probability gains so much of its posterior in the lattice
FAINT = 1e-3  # a lower posterior is no hint
# In frames of the letters, which are two of the lattice's.
GRAIN = 4  # a word's ends within so many are one
EARLY, LATE = 15, 10  # how far from a word's end its last letter may be
LONGEST = 7  # how much earlier each letter before that may be


class WordEnds(NamedTuple):
    word: np.ndarray = np.zeros(0, np.int64)
    frame: np.ndarray = np.zeros(0, np.int64)
    posterior: np.ndarray = np.zeros(0)


def word_ends(lattice: Lattice, weights: Weights) -> WordEnds:
    links = np.flatnonzero(lattice.word >= 0)
    grains = lattice.frame[lattice.target[links]] // (2 * GRAIN)
    ends, which = np.unique([lattice.word[links], grains], axis=1, return_inverse=True)
    posterior = np.bincount(which.ravel(), lattice.posteriors(weights)[links])
    word, grain = ends[:, posterior > FAINT].astype(np.int64)
    return WordEnds(word, GRAIN * grain + GRAIN // 2, posterior[posterior > FAINT])


def hints_of(ends: WordEnds, speller: Speller) -> Hints:
    """For each word and each of its beginnings, so that the search sees it coming."""
    levels = [speller.leaf[ends.word]]  # the word, all its letters, all but the last, and so on
    while (levels[-1] >= 0).any():
        levels.append(np.where(levels[-1] >= 0, speller.parent[levels[-1]], -1))
    nodes = np.array(levels)
    level, end = np.nonzero(nodes >= 0)
    order = np.argsort(nodes[level, end], kind="stable")
    level, end = level[order], end[order]
    first = ends.frame[end] - EARLY - LONGEST * (level - 1).clip(0)
    return Hints(nodes[level, end], first, ends.frame[end] + LATE, TRUST * ends.posterior[end])


# MERGED from speller
# The language model of the search over letters: n-grams of letters, and a tree of known words.

LISTED = 0.85  # the chance that a word is one of the language model's
STEM_LETTERS = 0.3  # the chance that a listed word takes an ending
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
        STEM_LETTERS,
    )


# MERGED from letter_decoder

BONUS = 1.5  # for each letter, or the language model would favour silence
SPLITTING = 2.0  # the cost of a space, when there are hints
BEAM, WIDTH = 16.0, 64  # of the search, in log probability and in prefixes
LEAD, TAIL = 2, 4  # frames by which a word outlasts its first and last letters' peaks


class LetterDecoder:
    """Safe to call from several threads."""

    def __init__(
        self, alphabet: Alphabet, network: Callable[[np.ndarray], np.ndarray], search: Search
    ) -> None:
        self.alphabet, self.network, self.search = alphabet, network, search
        self._lock = threading.Lock()
        self._speller, self._tokeniser = cache(self._build), Tokeniser(search.lexicon)
        self._word = lru_cache(100_000)(self._read)

    def n_best(self, utterance: DecodeInput, hinted: WordEnds | None = None) -> NBest:
        logprobs = self.network(utterance.features)
        with self._lock:
            speller = self._speller(utterance.languages)
        weight, symbols = self.search.options.lm_weight / SCALE, self.alphabet.symbols
        model = speller, hints_of(hinted or WordEnds(), speller)
        entropy = -float((np.exp(logprobs) * logprobs).sum(dtype=float))
        if hinted:  # or a new word would be written as the several known ones that sound like it
            logprobs[:, SPACE] -= SPLITTING
        tree, ends, acoustic, lm = prefix_search(logprobs, *model, weight, BONUS, BEAM, WIDTH)
        places: dict[tuple[int, ...], int] = {}  # in the stock, by a word's last prefix and times
        stock, sentences = list[DecodedWord](), list[list[int]]()
        for path in _paths(tree["parent"], ends):
            labels = tree["label"][path]
            sentences.append([])
            for own, edges in word_edges(labels, tree["frame"][path], len(logprobs)):
                if (key := (path[own][-1], *edges)) not in places:
                    places[key], spelt = len(stock), labels[own].tolist()
                    word = timed(self._word(*spelt), [symbols[n] for n in spelt], edges)
                    sure = np.exp(tree["peak"][path[own]].mean())
                    stock.append(word._replace(posterior=float(sure)))
                sentences[-1].append(places[key])
        best = [stock[n] for n in sentences[0]]
        letters, seconds = sum(len(w.phones) for w in best), sum(w.end - w.start for w in best)
        fit = letter_fit(entropy, letters, seconds)
        return NBest(stock, sentences, acoustic.tolist(), lm.tolist(), fit)

    def _build(self, languages: frozenset[str] | None) -> Speller:
        words = self.search.lexicon, self.search.ngrams
        return build_speller(self.alphabet, *words, languages)

    def _read(self, *labels: int) -> Word:
        """A new word has the language of the longest known word that it begins with."""
        lexicon, spelling = self.search.lexicon, self.alphabet.text(labels)
        if found := lexicon.matches(spelling):
            return lexicon.words[found[0]]
        stems = (lexicon.matches(spelling[:n]) for n in range(len(spelling) - 1, STEM - 1, -1))
        language = next((lexicon.words[found[0]].language for found in stems if found), None)
        return Word(spelling, self._tokeniser.unknown(spelling, language).language)


def _paths(parent: np.ndarray, ends: np.ndarray) -> Iterator[np.ndarray]:
    """Through the tree of prefixes, without its root, which is 1."""
    rows = [ends]
    while (rows[-1] > 1).any():
        rows.append(parent[rows[-1]])
    return (own[own > 1] for own in np.array(rows[::-1]).T)


def word_edges(
    labels: np.ndarray, peaks: np.ndarray, frames: int
) -> Iterator[tuple[slice, np.ndarray]]:
    """Each word's labels, and the frames where its letters begin and the last one ends."""
    steps = np.arange(len(peaks))
    peaks = np.minimum.accumulate((peaks - steps)[::-1])[::-1].clip(0) + steps  # always rising
    spaces, end = np.flatnonzero(labels == SPACE).tolist(), 0
    for first, last in zip([0, *(n + 1 for n in spaces)], [*spaces, len(labels)], strict=True):
        if first < last:
            limit = max(peaks[last + 1] - LEAD, peaks[last]) if last + 1 < len(peaks) else frames
            start, end = max(peaks[first] - LEAD, end), min(peaks[last - 1] + TAIL, limit)
            yield slice(first, last), np.array([start, *peaks[first + 1 : last], end])


def timed(word: Word, letters: Sequence[str], edges: np.ndarray) -> DecodedWord:
    times = (edges / FRAME_RATE).tolist()
    return DecodedWord(
        word, times[0], times[-1], 1.0, list(map(TimedPhone, letters, times, times[1:]))
    )
