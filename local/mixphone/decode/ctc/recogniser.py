"""The CTC recogniser: a network scores letters, from which it finds words or aligns a text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import kaldialign
import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.ctc.detector import LanguageDetector
from mixphone.decode.ctc.search import CtcDecoder, NBest, timed, word_edges
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.hypotheses import DecodedWord, Hypotheses
from mixphone.decode.long_alignment import locate
from mixphone.decode.recogniser import DecodeInput, Decoder, Part, Recogniser, Search, register
from mixphone.decode.text_chain import ScoredRecording, Sentences, WordPlace, laid_out, phrases
from mixphone.decode.validation import check_encoder, require
from mixphone.gmm.alignment import Suspect
from mixphone.gmm.training_set import Speech
from mixphone.kernels.ctc_search import BLANK, SPACE, ctc_viterbi
from mixphone.lang.lexicon.lexicon import FIRST, LACKING, Alphabet, Lexicon, Word
from mixphone.nn.graph import OnnxNetwork
from mixphone.parallel import ordered_map

# Forced alignment with a CTC network: the times of known words, from letters' posteriors.

# These change the log posteriors. A network leaves many letters of fast speech to the blank, so
# without them the right text would lose to no text at all.
PRIOR = 2.0  # is subtracted from the blank's
FLOOR = -3.0  # is the least that a letter has
VAGUE = 1.0  # is how far an unknown letter falls short of the likeliest one


def align_letters(
    alphabet: Alphabet,
    logprobs: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    lexicon: Lexicon,
) -> list[DecodedWord | None]:
    """Return each word of `sentences` with its times, or None if it is not said.

    `logprobs` is (frames of 20 ms, labels), and `detected` marks speech in frames of 10 ms.
    A letter that the alphabet lacks, or a word with no letters, fits any letter.
    """
    words = [word for sentence in sentences for word in sentence]
    if not len(logprobs):
        return [None] * len(words)
    logprobs, labels = _with_any_letter(logprobs), partial(_labels, alphabet, lexicon)
    places = _located(logprobs, detected, sentences, labels, len(lexicon.words))
    order, spelt, peaks = dict[int, WordPlace](), list[int](), list[int]()
    for found, span in phrases(places):
        phrase = [n for index in found for n in (*labels(words[index]), SPACE)]
        order |= found
        spelt += phrase
        # If the phrase has too few frames for a CTC path, its letters stay where they were located.
        located = [t // 2 for at in found.values() for t in (*at.frames[:-1:2], at.frames[-3])]
        peaks += _peaks(logprobs, phrase, span.start // 2, span.stop // 2) or located
    decoded: list[DecodedWord | None] = [None] * len(words)
    each = _timed(alphabet, [lexicon.words[words[n]] for n in order], spelt, peaks, len(logprobs))
    for (index, place), word in zip(order.items(), each, strict=True):
        decoded[index] = word._replace(posterior=place.confidence)
    return decoded


def _with_any_letter(logprobs: np.ndarray) -> np.ndarray:
    """Add a last column, for the letters that the alphabet lacks."""
    return np.column_stack([logprobs, logprobs[:, SPACE:].max(axis=1) - VAGUE])


def _labels(alphabet: Alphabet, lexicon: Lexicon, word: int) -> np.ndarray:
    return np.array(alphabet.word(lexicon, word) or [LACKING]) % (len(alphabet.symbols) + 1)


def _timed(
    alphabet: Alphabet, words: Sequence[Word], spelt: list[int], peaks: list[int], frames: int
) -> list[DecodedWord]:
    """Time the words from their labels and those labels' frames. A space follows each word."""
    symbols = (*alphabet.symbols, "?")
    each = word_edges(spelt[:-1], np.array(peaks[:-1], int), frames)
    return [
        timed(word, [symbols[n] for n in spelt[letters]], edges)
        for word, (letters, edges) in zip(words, each, strict=True)
    ]


def _located(
    logprobs: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    labels: Callable[[int], np.ndarray],
    vocabulary: int,
) -> list[WordPlace | None]:
    """Find the words in a long recording, with the locator that HMMs use. For it, each frame counts
    as two, and each letter is two states: the letter, and then the letter or the blank."""

    def scores(frames: slice) -> np.ndarray:
        rows = logprobs[frames.start // 2 : frames.stop // 2].copy()
        rows[:, BLANK] -= PRIOR
        rows[:, SPACE + 1 :] = np.logaddexp(rows[:, SPACE + 1 :], FLOOR)
        return np.hstack([rows, np.maximum(rows, rows[:, [BLANK]])]).repeat(2, axis=0)

    def spell(sentence: Sequence[int]) -> list[np.ndarray]:
        return [np.add.outer(labels(word), [0, logprobs.shape[1]]).ravel() for word in sentence]

    sound = ScoredRecording(2 * len(logprobs), scores, [BLANK, SPACE], detected)
    return locate(sound, sentences, spell, vocabulary)


def _peaks(logprobs: np.ndarray, labels: list[int], start: int, stop: int) -> list[int]:
    """Return the frame of each label, of which the last is a space. Too few frames give none."""
    score, path = ctc_viterbi(logprobs[start:stop], np.array(labels[:-1]))
    peaks = start + np.searchsorted(path, 2 * np.arange(len(labels) - 1) + 1)
    return [*peaks, peaks[-1] + 1] if score > -np.inf else []


DOUBTFUL = 0.5  # a transcript is suspect if the network reads this share of its letters otherwise


@register
@dataclass(frozen=True)
class Ctc(Recogniser):
    kind: ClassVar[str] = "ctc"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    alphabet: Alphabet
    network: OnnxNetwork
    encoder: Encoder | None = None
    timer: Gmm | None = None  # times words and phones in its place; see gmm/timer.py
    detector: LanguageDetector | None = None

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Return log P(label | frame) for every second frame of 10 ms, as (frames / 2, labels)."""
        return self.network.log_posteriors(features[::2], "ctc")

    def decoder(self, search: Search) -> Decoder:
        decoder = CtcDecoder(self.alphabet, search, self.detector)

        def decode(inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
            def n_best(name: str) -> tuple[str, NBest]:
                utterance = inputs[name]
                scores = self.log_posteriors(utterance.features)
                return name, decoder.n_best(scores, utterance.languages, None, utterance.features)

            return ordered_map(n_best, inputs, search.threads)

        return decode

    def force_align(
        self, parts: Iterable[Part], sentences: Sequence[Sequence[int]], search: Search
    ) -> list[DecodedWord | None]:
        scored = [part._replace(features=self.log_posteriors(part.features)) for part in parts]
        scores = laid_out((part.start // 2, part.features) for part in scored)
        detected = laid_out((part.start, part.detected) for part in scored)
        return align_letters(self.alphabet, scores, detected, sentences, search.lexicon)

    def align_exactly(
        self, features: np.ndarray, words: Sequence[int], search: Search
    ) -> list[DecodedWord]:
        alphabet, lexicon = self.alphabet, search.lexicon
        logprobs = _with_any_letter(self.log_posteriors(features))
        spelt = [n for word in words for n in (*_labels(alphabet, lexicon, word), SPACE)]
        if not (peaks := _peaks(logprobs, spelt, 0, len(logprobs))):
            return []
        return _timed(alphabet, [lexicon.words[n] for n in words], spelt, peaks, len(logprobs))

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        """Return the utterances whose transcripts differ most from the network's best path."""

        def judge(name: str) -> Suspect:
            said = self.alphabet.sentence(speech.lexicon, speech.transcripts[name])
            path = self.log_posteriors(speech.features[name]).argmax(axis=1)
            read = path[(np.diff(path, prepend=BLANK) != 0) & (path != BLANK)].tolist()
            errors = kaldialign.edit_distance(said, read)["total"] if said else 0
            share = errors / max(len(said), len(read), 1)
            return Suspect(name, f"{share:.0%} of the letters differ", round(share / DOUBTFUL, 2))

        judged = ordered_map(judge, speech.transcripts, threads)
        suspects = [suspect for suspect in judged if suspect.score >= 1]
        return sorted(suspects, key=lambda suspect: -suspect.score)

    @property
    def parameters(self) -> int:
        return self.network.parameters

    @property
    def sizes(self) -> dict[str, int]:
        return {"letters": len(self.alphabet.symbols) - len(FIRST)}

    def validate(self, lexicon: Lexicon) -> None:
        check_encoder(self.encoder)
        self.check_network()
        self.check_detector(lexicon)
        if self.timer:
            self.timer.validate(lexicon)
            require(self.timer.encoder == self.encoder, "timer")

    def check_network(self) -> None:
        symbols = self.alphabet.symbols
        require(symbols[:2] == FIRST and set(map(len, symbols[2:])) <= {1}, "alphabet")
        require(self.network.is_sound({"ctc": len(symbols)}), "network")

    def check_detector(self, lexicon: Lexicon) -> None:
        sizes = self.network.architecture.inputs, len(self.alphabet.symbols), len(lexicon.languages)
        require(not self.detector or self.detector.is_sound(*sizes), "language detector")

    def fits(self, width: int) -> bool:
        own = self.network.architecture.inputs == width
        return own and (not self.timer or self.timer.fits(width))
