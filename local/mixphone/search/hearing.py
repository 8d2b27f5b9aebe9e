"""The part of a search that needs the model: the slots of a recording, and what its labels mean.

No words are decoded, so a word that the model has never met is found as well as a known one.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from mixphone import ragged
from mixphone.audio.stream import FeatureChunk, FeatureStream
from mixphone.decode.combined import Combined
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.recogniser import Engine, HmmRecogniser
from mixphone.decode.recogniser import DecodeInput
from mixphone.gmm.model import states_below
from mixphone.lang.lexicon.lexicon import LACKING, SILENCE, Alphabet, Lexicon
from mixphone.lang.lexicon.phonetics import phone_distances
from mixphone.model.file import ModelFile
from mixphone.problems import InputError
from mixphone.search.queries import Labels
from mixphone.search.slots import BLANK, SPACE, in_steps, slots_of

# An HMM's frames are noisy, so each phone's score is averaged over some, and then scaled.
SMOOTHING, SCALE = 5, 2.8
PASSED = 0.9  # the cost of passing over one of its frames
UNLIKE = 6  # the log probability that a phone loses for each unit of its distance from another
UNUSUAL = 2  # multiplies the log probability that a letter stands for a phone
PASSES = 6  # of EM, to learn that


class Hearing:
    """A model that turns recordings into slots. Several threads may use one at once."""

    def __init__(self, path: Path, encoder: str | None = None) -> None:
        self.model = ModelFile.open(path, encoder)
        recogniser = self.model.recogniser
        parts = [recogniser.hmm, recogniser.ctc] if isinstance(recogniser, Combined) else []
        self._ctc = next((one for one in (recogniser, *parts) if isinstance(one, Ctc)), None)
        hmm = next((one for one in (recogniser, *parts) if isinstance(one, HmmRecogniser)), None)
        if not (self._ctc or hmm):
            raise InputError(f"{path}: it scores neither letters nor phones; use another model")
        # On MFCCs, a combined model's network reads the features that its HMM has transformed.
        is_needed = not (self._ctc and recogniser.encoder)
        self._engine = Engine(hmm, self.model.search) if hmm and is_needed else None

    def slots(self, audio: Path, track: int | None, segmenter: str, threads: int) -> np.ndarray:
        stream = FeatureStream(audio, None, self.model.front_end, track, segmenter, threads)
        found = [slots for batch in stream.spoken(stream.regions()) for slots in self.of(batch)]
        return np.concatenate([slots_of(np.zeros((0, 2)), 0, 0), *found])

    def of(self, batch: Sequence[FeatureChunk]) -> Iterator[np.ndarray]:
        """Yield the slots of each of some neighbouring stretches of speech."""
        seconds, ctc, engine = self.model.front_end.frame_seconds, self._ctc, self._engine
        inputs = {f"{n:09}": DecodeInput(chunk.features) for n, chunk in enumerate(batch)}
        adapted = engine.adapt_features(inputs) if engine else lambda name: inputs[name].features
        for name, chunk in zip(inputs, batch, strict=True):
            if ctc:
                yield slots_of(
                    ctc.log_posteriors(adapted(name)), chunk.start * seconds, 2 * seconds
                )
            elif engine:
                scores = _phone_scores(engine.recogniser, chunk.features, adapted(name))
                yield slots_of(scores, chunk.start * seconds, seconds)

    def labels(self) -> Labels:
        return labels_of(self.model.lexicon, self._ctc.alphabet if self._ctc else None)


def labels_of(lexicon: Lexicon, alphabet: Alphabet | None) -> Labels:
    """The labels are a network's `alphabet`, or else the lexicon's phones."""
    alike = np.exp(-UNLIKE * phone_distances(lexicon.phones))
    if alphabet:
        sounds, silent = _letter_sounds(lexicon, alphabet)
        of_phones, unsaid = _costs(alike @ sounds.T), _costs(silent)
        return Labels(alphabet.symbols, np.zeros(0), of_phones, unsaid)
    alphabet = Alphabet.of(lexicon, range(len(lexicon.words)))
    of_letters = _costs(_letter_sounds(lexicon, alphabet)[0] @ alike)
    silent = _costs(np.zeros(len(alike)))
    return Labels(alphabet.symbols, of_letters, _costs(alike), silent)


def _phone_scores(hmm: HmmRecogniser, features: np.ndarray, adapted: np.ndarray) -> np.ndarray:
    """Return each phone's score by its best state, as (frames, phones). The blank and the space
    take the places of silence and of unknown speech."""
    tree, states = hmm.acoustic.tree, hmm.state_scores(features, adapted)
    best = np.column_stack([states[:, states_below(tree, root)].max(axis=1) for root in tree.root])
    best[:, SPACE] = best[:, SILENCE]
    scores = SCALE * uniform_filter1d(best, SMOOTHING, axis=0)
    scores[:, BLANK] = scores.max(axis=1) - PASSED
    return np.asarray(scores)


def _costs(chances: np.ndarray) -> np.ndarray:
    """Return the costs of the labels in the last axis. In a table, each row's best is free."""
    chances = (
        chances / chances.max(axis=1, keepdims=True).clip(1e-4) if chances.ndim > 1 else chances
    )
    chances[..., : SPACE + 1] = 0
    return in_steps(-UNUSUAL * np.log(chances.clip(1e-9)))


def _letter_sounds(lexicon: Lexicon, alphabet: Alphabet) -> tuple[np.ndarray, np.ndarray]:
    """Learn from the lexicon how often each letter gives each phone, as (letters, phones), and how
    often it is silent. Each figure is that of the language in which it is highest."""
    sounds = np.zeros((len(alphabet.symbols), len(lexicon.phones)))
    silent = np.zeros(len(sounds))
    for language in lexicon.languages:
        entries = [
            (letters, ways[0].phones)
            for word, ways in zip(lexicon.words, lexicon.pronunciations, strict=True)
            if word.language == language
            if (letters := alphabet.word(lexicon, word)) and LACKING not in letters
        ]
        if entries:
            counts, seen = _aligned(*zip(*entries, strict=True), shape=sounds.shape)
            sounds = np.maximum(sounds, counts / (seen[:, None] + 1))
            silent = np.maximum(silent, (seen - counts.sum(axis=1)) / (seen + 1))
    return sounds, silent


def _aligned(
    spellings: Sequence[Sequence[int]], sounds: Sequence[Sequence[int]], *, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Share each phone among its word's letters, as IBM's model 2 does with a diagonal prior.
    Return the expected counts, as (letters, phones), and the count of each letter."""
    letters, phones = np.concatenate(spellings), np.concatenate(sounds)
    first_letter, first_phone = (ragged.offsets([*map(len, of)]) for of in (spellings, sounds))
    phone, letter = ragged.members(first_letter, ragged.owners(first_phone))  # every pair
    word = ragged.owners(first_phone)[phone]
    stretch = np.diff(first_letter)[word] / np.diff(first_phone)[word]
    apart = letter - first_letter[word] + 0.5 - (phone - first_phone[word] + 0.5) * stretch
    prior, pair = np.exp(-np.abs(apart)), letters[letter] * shape[1] + phones[phone]
    counts, seen = np.ones(shape), np.bincount(letters, minlength=shape[0])
    for _ in range(PASSES):
        shares = prior * (counts / (seen[:, None] + 1)).ravel()[pair]
        shares /= np.bincount(phone, shares)[phone]
        counts[:] = np.bincount(pair, shares, counts.size).reshape(shape)
    return counts, seen
