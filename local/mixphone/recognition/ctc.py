"""The CTC recogniser: a network writes letters, and a search makes words of them."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import ClassVar

import kaldialign
import numpy as np

from mixphone.acoustic.bad_utterances import Suspect
from mixphone.acoustic.letter_network import STRIDE, LetterNetwork, shapes
from mixphone.acoustic.training_set import Speech
from mixphone.features.encoded import FRAME_RATE
from mixphone.features.encoder import Encoder
from mixphone.kernels.letter_alignment import ctc_viterbi
from mixphone.kernels.letter_search import BLANK, SPACE, Speller, prefix_search
from mixphone.lang.alphabet import FIRST, LACKING, Alphabet
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.tokeniser import Tokeniser
from mixphone.lang.word_langid import STEM
from mixphone.parallel import ordered_map
from mixphone.recognition.hypotheses import DecodedWord, Hypotheses
from mixphone.recognition.n_best import SCALE, NBest
from mixphone.recognition.recogniser import DecodeInput, Decoder, Recogniser, Search, register
from mixphone.recognition.validation import check_encoder, fits, require
from mixphone.search.speller import build_speller
from mixphone.transcript import TimedPhone

BONUS = 1.0  # for each letter, or the language model would favour silence
BEAM, WIDTH = 14.0, 64  # of the search, in log probability and in prefixes
BAND = 1024  # states that an alignment keeps, or half a minute of speech
LEAD, TAIL = 2, 4  # frames by which a word outlasts its first and last letters' peaks
DOUBTFUL = 0.5  # the share of a training transcript's letters that the network reads otherwise


@register
@dataclass(frozen=True)
class Ctc(Recogniser):
    kind: ClassVar[str] = "ctc"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    alphabet: Alphabet
    network: LetterNetwork
    encoder: Encoder | None = None

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Of the labels, at the encoder's own rate."""
        from mixphone.acoustic.convolution import log_posteriors

        if not len(features):
            return np.zeros((0, len(self.alphabet.symbols)), np.float32)
        return log_posteriors(self.network, features[::2])

    def decoder(self, search: Search) -> Decoder:
        return LetterDecoder(self, search).decode

    def force_align(
        self, features: Iterable[tuple[int, np.ndarray]], words: Sequence[int], search: Search
    ) -> list[DecodedWord] | None:
        """A letter that the alphabet lacks, or a word with none, fits any letter."""
        lexicon, symbols = search.lexicon, (*self.alphabet.symbols, "?")
        parts, end = [np.zeros((0, len(symbols) - 1), np.float32)], 0
        for start, part in features:
            parts += [parts[-1][-1:]] * (start // 2 - end) + [self.log_posteriors(part)]
            end = max(end, start // 2) + len(parts[-1])
        scores = np.concatenate(parts)
        scores = np.column_stack([scores, scores[:, SPACE:].max(axis=1)])
        spelt = [self.alphabet.word(lexicon, word) or [LACKING] for word in words]
        labels = np.array([n for own in spelt for n in (SPACE, *own)][1:]) % len(symbols)
        score, path = ctc_viterbi(scores, labels, BAND)
        if score == -np.inf:
            return None
        frames = np.searchsorted(path, 2 * np.arange(len(labels)) + 1)
        return [
            _timed(lexicon.words[word], [symbols[n] for n in labels[own]], edges)
            for word, (own, edges) in zip(words, _words(labels, frames, len(scores)), strict=True)
        ]

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        def judged(name: str) -> Suspect:
            said = self.alphabet.sentence(speech.lexicon, speech.transcripts[name])
            path = self.log_posteriors(speech.features[name]).argmax(axis=1)
            read = path[(np.diff(path, prepend=BLANK) != 0) & (path != BLANK)].tolist()
            errors = kaldialign.edit_distance(said, read)["total"] if said else 0
            share = errors / max(len(said), len(read), 1)
            return Suspect(name, f"{share:.0%} of the letters differ", round(share / DOUBTFUL, 2))

        found = (one for one in ordered_map(judged, speech.transcripts, threads) if one.score >= 1)
        return sorted(found, key=lambda one: -one.score)

    @property
    def parameters(self) -> int:
        return sum(one.size for one in self.network)

    @property
    def sizes(self) -> dict[str, int]:
        return {"letters": len(self.alphabet.symbols) - len(FIRST)}

    def validate(self, lexicon: Lexicon) -> None:
        symbols, (entry, filters, *_) = self.alphabet.symbols, self.network
        require(symbols[:2] == FIRST and all(len(one) == 1 for one in symbols[2:]), "alphabet")
        check_encoder(self.encoder)
        wanted = shapes(len(entry) // STRIDE, entry.shape[-1], len(filters), len(symbols))
        for array, shape in zip(self.network, wanted, strict=True):
            require(fits(array, "f", *shape) and array.dtype == np.float32, "network")

    def fits(self, width: int) -> bool:
        return len(self.network.entry) == STRIDE * width + 1


class LetterDecoder:
    """Safe to call from several threads."""

    def __init__(self, recogniser: Ctc, search: Search) -> None:
        self.recogniser, self.search, self._lock = recogniser, search, threading.Lock()
        self._speller, self._tokeniser = cache(self._build), Tokeniser(search.lexicon)
        self._word = lru_cache(100_000)(self._read)

    def decode(self, inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
        def one(name: str) -> tuple[str, NBest]:
            features, _, languages, _ = inputs[name]
            return name, self.n_best(self.recogniser.log_posteriors(features), languages)

        return ordered_map(one, inputs, self.search.threads)

    def n_best(self, logprobs: np.ndarray, languages: frozenset[str] | None = None) -> NBest:
        with self._lock:
            speller = self._speller(languages)
        weight, symbols = self.search.options.lm_weight / SCALE, self.recogniser.alphabet.symbols
        tree, ends, acoustic, lm = prefix_search(logprobs, speller, weight, BONUS, BEAM, WIDTH)
        places: dict[tuple[int, int], int] = {}  # in the stock, by a word's last prefix and frame
        stock, sentences = list[DecodedWord](), list[list[int]]()
        for path in _paths(tree["parent"], ends):
            labels = tree["label"][path]
            sentences.append([])
            for own, edges in _words(labels, tree["frame"][path], len(logprobs)):
                if (key := (path[own][-1], edges[-1])) not in places:
                    places[key], spelt = len(stock), labels[own].tolist()
                    word = _timed(self._word(*spelt), [symbols[n] for n in spelt], edges)
                    sure = np.exp(tree["peak"][path[own]].mean())
                    stock.append(word._replace(posterior=float(sure)))
                sentences[-1].append(places[key])
        return NBest(stock, sentences, acoustic.tolist(), lm.tolist())

    def _build(self, languages: frozenset[str] | None) -> Speller:
        words = self.search.lexicon, self.search.ngrams
        return build_speller(self.recogniser.alphabet, *words, languages)

    def _read(self, *labels: int) -> Word:
        """A new word has the language of the longest known word that it begins with."""
        lexicon, spelling = self.search.lexicon, self.recogniser.alphabet.text(labels)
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


def _words(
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


def _timed(word: Word, letters: Sequence[str], edges: np.ndarray) -> DecodedWord:
    times = (edges / FRAME_RATE).tolist()
    return DecodedWord(
        word, times[0], times[-1], 1.0, list(map(TimedPhone, letters, times, times[1:]))
    )
