"""The CTC prefix search: from a network's log posteriors to an n-best list of timed words.

Its language model is a tree of the known words, and n-grams of letters that spell new ones. An
HMM's lattice may add hints of which words end when. Frames here last 20 ms.
"""

import json
import math
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from statistics import fmean
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mixphone import ragged
from mixphone.audio.store import FRAME_RATE
from mixphone.decode.ctc.detector import LanguageDetector
from mixphone.decode.grammar import Prefixes, compile_grammar, prefix_tree
from mixphone.decode.hmm.graph import tokens_of_words
from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.decode.hypotheses import UNMEASURED, Arrays, DecodedWord, Fit, Hypotheses, letter_fit
from mixphone.decode.recogniser import Search
from mixphone.kernels.ctc_search import SPACE, Hints, LetterGrammar, prefix_search
from mixphone.kernels.trellis import Pronunciations
from mixphone.lang.lexicon.lexicon import LACKING, Alphabet, Lexicon, Word
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.ngram import BOUNDARIES, NGramModel
from mixphone.lang.text.morphology import STEM
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError
from mixphone.transcript import TimedPhone

# The hypotheses of a CTC prefix search: a list of its best sentences.

SCALE = 14.0  # divides `lm_weight`, which is set for an HMM's far larger acoustic scores


@dataclass(frozen=True)
class NBest(Hypotheses):
    """Sentences that share a stock of timed words, with two log probabilities for each sentence."""

    step_cost: ClassVar[float] = 1  # since a small dev set chooses worse than the usual weights

    stock: Sequence[DecodedWord]  # a word's `posterior` here is the network's alone
    sentences: Sequence[Sequence[int]]  # indices into the stock
    acoustic: Sequence[float]
    lm: Sequence[float]
    fit: Fit = UNMEASURED

    def words(self, weights: Weights) -> Sequence[Word]:
        return [self.stock[n].word for n in self.sentences[int(self._scores(weights).argmax())]]

    def best(self, weights: Weights) -> list[DecodedWord]:
        """Return the best sentence. A word's confidence is that of its letters, times the posterior
        of the sentences that have the word at that time."""
        scores = self._scores(weights)
        shares = np.exp(scores - np.logaddexp.reduce(scores))

        def weighed(word: DecodedWord) -> DecodedWord:
            same = {
                n
                for n, other in enumerate(self.stock)
                if other.word == word.word and other.start < word.end and word.start < other.end
            }
            agreement = shares @ [not same.isdisjoint(sentence) for sentence in self.sentences]
            return word._replace(posterior=word.posterior * min(float(agreement), 1.0))

        return [weighed(self.stock[n]) for n in self.sentences[int(scores.argmax())]]

    def rivals(self, weights: Weights) -> Iterator[list[DecodedWord]]:
        order = np.argsort(-self._scores(weights))
        return ([self.stock[n] for n in self.sentences[rank]] for rank in order)

    def _scores(self, weights: Weights) -> np.ndarray:
        acoustic, lm, lengths = self._columns
        return np.asarray(
            acoustic + weights.lm_weight / SCALE * (lm - weights.word_penalty * lengths)
        )

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.array([self.acoustic, self.lm, list(map(len, self.sentences))])

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays:
        rows = {name: (o.stock, o.sentences, o.acoustic, o.lm, o.fit) for name, o in found.items()}
        return {"lists": np.frombuffer(json.dumps(rows, default=vars).encode(), np.uint8)}

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]:
        rows = json.loads(arrays["lists"].tobytes())
        return {
            name: cls(list(map(DecodedWord.of_row, stock)), sentences, acoustic, lm, Fit(*fit))
            for name, (stock, sentences, acoustic, lm, fit) in rows.items()
        }


LISTED = 0.85  # the probability that a word is one of the language model's
SUFFIXED = 0.3  # the probability that a listed word takes an ending
ORDER = 7  # of the letters' n-grams

BONUS = 1.5  # log probability for each letter, or the language model would favour silence
BEAM, WIDTH = 16.0, 64  # the limits of the search, in log probability and in prefixes
LEAD, TAIL = 2, 4  # the frames by which a word outlasts the peaks of its first and last letters

TRUST = 0.2  # a hinted word's probability gains this share of its posterior in the lattice
FAINT = 1e-3  # a lower posterior is no hint
GRAIN = 4  # a word's ends within so many frames count as one
EARLY, LATE = 15, 10  # the frames by which a word's last letter may precede or follow its end
LONGEST = 7  # the frames by which each earlier letter may precede the next
SPLITTING = 2.0  # the cost of a space when there are hints, in log probability


class WordEnds(NamedTuple):
    """Where a lattice's words end. Each array has a row for each end."""

    word: np.ndarray = np.zeros(0, np.int64)
    frame: np.ndarray = np.zeros(0, np.int64)
    posterior: np.ndarray = np.zeros(0)


class CtcDecoder:
    """Searches utterances with one language model. Several threads may call it at once."""

    def __init__(
        self, alphabet: Alphabet, search: Search, detector: LanguageDetector | None = None
    ) -> None:
        self._detector = detector
        self._alphabet, self._search, self._lock = alphabet, search, threading.Lock()
        self._tokeniser, self._word = Tokeniser(search.lexicon), lru_cache(100_000)(self._read)
        self._grammar = cache(
            lambda languages: build_grammar(alphabet, search.lexicon, search.ngrams, languages)
        )

    def n_best(
        self,
        logprobs: np.ndarray,
        languages: frozenset[str] | None,
        ends: WordEnds | None = None,
        features: np.ndarray | None = None,
    ) -> NBest:
        """Search `logprobs`, of shape (frames, labels), with the known words of `languages` or of
        all, and with an HMM's word `ends` as hints. The detector reads the network's `features`."""
        with self._lock:
            grammar = self._grammar(languages)
        weight = self._search.options.lm_weight / SCALE
        entropy = -float((np.exp(logprobs) * logprobs).sum(dtype=float))
        odds, boost = np.zeros((len(logprobs), 0)), np.zeros(len(logprobs))
        boosted = logprobs.copy()
        if self._detector and features is not None:
            odds = self._detector.log_odds(features, logprobs)
            boost, of_letters = self._detector.boost(odds)
            boosted += of_letters
        if ends:  # or a new word would be written as several known ones that sound like it
            boosted[:, SPACE] -= SPLITTING
        hints = hints_of(ends or WordEnds(), grammar, np.cumsum(np.append(boost, 0.0)))
        tree, last, acoustic, lm = prefix_search(
            boosted, grammar, hints, weight, BONUS, BEAM, WIDTH
        )
        stock, sentences = self._sentences(tree, last, logprobs, odds)
        best = [stock[n] for n in sentences[0]]
        letters, seconds = sum(len(w.phones) for w in best), sum(w.end - w.start for w in best)
        fit = letter_fit(entropy, letters, seconds)
        return NBest(stock, sentences, acoustic.tolist(), lm.tolist(), fit)

    def _sentences(
        self, tree: np.ndarray, last: np.ndarray, logprobs: np.ndarray, odds: np.ndarray
    ) -> tuple[list[DecodedWord], list[list[int]]]:
        """Return the distinct timed words of the `last` prefixes, and each sentence as indices."""

        @cache
        def sound(start: int, end: int) -> list[float]:
            return list(odds[start:end].max(axis=0, initial=-99).round(2).tolist())

        numbers: dict[tuple[int, ...], int] = {}  # in the stock, by a word's labels and times
        stock, sentences, symbols = list[DecodedWord](), list[list[int]](), self._alphabet.symbols
        for path in _paths(tree["parent"], last):
            labels, peaks = tree["label"][path], tree["frame"][path]
            spelt, heard = labels.tolist(), logprobs[peaks, labels].tolist()
            sentences.append([])
            for span, edges in word_edges(spelt, peaks, len(logprobs)):
                if (key := (*spelt[span], *edges)) not in numbers:
                    numbers[key], letters = len(stock), [symbols[n] for n in spelt[span]]
                    posterior = math.exp(fmean(heard[span]))
                    word = timed(self._word(*spelt[span]), letters, edges, posterior)
                    stock.append(word._replace(sound=sound(edges[0], edges[-1])))
                sentences[-1].append(numbers[key])
        return stock, sentences

    def _read(self, *labels: int) -> Word:
        """Return the word that the labels spell. A new word has the language of the longest known
        word that it begins with, or else that of its script."""
        lexicon, spelling = self._search.lexicon, self._alphabet.text(labels)
        if found := lexicon.matches(spelling):
            return lexicon.words[found[0]]
        stems = (lexicon.matches(spelling[:n]) for n in range(len(spelling) - 1, STEM - 1, -1))
        language = next((lexicon.words[found[0]].language for found in stems if found), None)
        return Word(spelling, self._tokeniser.unknown(spelling, language).language)


def build_grammar(
    alphabet: Alphabet,
    lexicon: Lexicon,
    ngrams: NGramModel,
    languages: Collection[str] | None = None,
) -> LetterGrammar:
    """Compile the search's language model. It lists the words of `ngrams` that the alphabet can
    write, in `languages` or in all."""
    token, size = tokens_of_words(lexicon, ngrams, languages), len(alphabet.symbols)
    spelt = [alphabet.word(lexicon, word) for word in range(len(lexicon.words))]
    token[[not labels or LACKING in labels for labels in spelt]] = -1
    if token.max() < 0:
        raise InputError(
            "no word of the language model can be written with the letters of the training "
            "transcripts; add some that can"
        )
    # New words are spelt like the distinct words of the text, and not like those of a mere list.
    in_text = (token >= 0) & np.isin(token, ngrams.text_words)
    examples = ([alphabet.symbols[n] for n in (*spelt[w], SPACE)] for w in np.flatnonzero(in_text))
    letters = kneser_ney.estimate(examples, alphabet.symbols, ORDER)
    spellings = Pronunciations(
        np.arange(len(spelt) + 1),
        ragged.offsets(list(map(len, spelt))),
        np.array([label for labels in spelt for label in labels], np.int32),
        np.zeros(len(spelt), np.float32),
    )
    tree = prefix_tree(spellings, np.flatnonzero(token >= 0))
    nodes = np.flatnonzero(tree.phone >= 0)
    keys = (tree.parent[nodes].astype(np.int64) + 1) * size + tree.phone[nodes]
    labels, order = np.arange(size), np.argsort(keys)
    leaves = Prefixes(labels, 0 * labels, labels, labels + 1, 0 * labels - 1, 0 * labels - 1)
    leaf = np.full(len(spelt), -1, np.int64)
    leaf[tree.word] = np.arange(len(tree.word))
    words = compile_grammar(ngrams, tree, token[tree.word])
    is_guest = [lexicon.words[word].language != lexicon.languages[0] for word in tree.word]
    guests = np.append(0, np.cumsum(np.exp(words.unigram[: words.words], dtype=float) * is_guest))
    with np.errstate(divide="ignore"):
        guest = np.log(guests[tree.high] - guests[tree.low])
    return LetterGrammar(
        compile_grammar(letters, leaves, labels + len(BOUNDARIES)),
        words,
        tree.parent.astype(np.int64),
        keys[order],
        nodes[order].astype(np.int64),
        leaf,
        guest,
        LISTED,
        SUFFIXED,
    )


def word_ends(lattice: Lattice, weights: Weights) -> WordEnds:
    """Return the likely ends of the words in a lattice, whose own frames last 10 ms."""
    links = np.flatnonzero(lattice.word >= 0)
    grains = lattice.frame[lattice.target[links]] // (2 * GRAIN)
    ends, which = np.unique([lattice.word[links], grains], axis=1, return_inverse=True)
    posterior = np.bincount(which.ravel(), lattice.posteriors(weights)[links])
    word, grain = ends[:, posterior > FAINT].astype(np.int64)
    return WordEnds(word, GRAIN * grain + GRAIN // 2, posterior[posterior > FAINT])


def hints_of(ends: WordEnds, grammar: LetterGrammar, boost: np.ndarray) -> Hints:
    """Return a hint for each word and for each of its prefixes, so that the search keeps them."""
    levels = [grammar.leaf[ends.word]]  # the word, all its letters, all but the last, and so on
    while (levels[-1] >= 0).any():
        levels.append(np.where(levels[-1] >= 0, grammar.parent[levels[-1]], -1))
    nodes = np.array(levels)
    level, end = np.nonzero(nodes >= 0)
    order = np.argsort(nodes[level, end], kind="stable")
    level, end = level[order], end[order]
    first = ends.frame[end] - EARLY - LONGEST * (level - 1).clip(0)
    return Hints(
        nodes[level, end], first, ends.frame[end] + LATE, TRUST * ends.posterior[end], boost
    )


def word_edges(
    labels: Sequence[int], peaks: np.ndarray, frames: int
) -> Iterator[tuple[slice, list[int]]]:
    """Yield each word's slice of `labels`, with the frames where its letters begin and where its
    last one ends. `peaks` has the frame of each label, in an utterance of so many `frames`."""
    steps = np.arange(len(peaks))
    rising = (np.maximum(np.minimum.accumulate((peaks - steps)[::-1])[::-1], 0) + steps).tolist()
    spaces, end = [n for n, label in enumerate(labels) if label == SPACE], 0
    for first, last in zip([0, *(n + 1 for n in spaces)], [*spaces, len(labels)], strict=True):
        if first < last:
            limit = max(rising[last + 1] - LEAD, rising[last]) if last + 1 < len(peaks) else frames
            start, end = max(rising[first] - LEAD, end), min(rising[last - 1] + TAIL, limit)
            yield slice(first, last), [start, *rising[first + 1 : last], end]


def timed(
    word: Word, letters: Sequence[str], edges: Sequence[int], posterior: float = 1.0
) -> DecodedWord:
    """Return the word with its times in seconds, and with its letters in place of phones."""
    times = [edge / FRAME_RATE for edge in edges]
    phones = list(map(TimedPhone, letters, times, times[1:]))
    return DecodedWord(word, times[0], times[-1], posterior, phones)


def _paths(parent: np.ndarray, last: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the path to each of the `last` prefixes, without the tree's root, which is 1."""
    rows = [last]
    while (rows[-1] > 1).any():
        rows.append(parent[rows[-1]])
    return (path[path > 1] for path in np.array(rows[::-1]).T)
