"""From a network's posteriors of letters to n-best lists of timed words."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from mixphone.features.encoded import FRAME_RATE
from mixphone.kernels.letter_search import SPACE, Speller, prefix_search
from mixphone.lang.alphabet import Alphabet
from mixphone.lang.lexicon import Word
from mixphone.lang.tokeniser import Tokeniser
from mixphone.lang.word_langid import STEM
from mixphone.recognition.fit import letter_fit
from mixphone.recognition.hypotheses import DecodedWord
from mixphone.recognition.n_best import SCALE, NBest
from mixphone.recognition.recogniser import DecodeInput, Search
from mixphone.search.hints import WordEnds, hints_of
from mixphone.search.speller import build_speller
from mixphone.transcript import TimedPhone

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
