"""How likely a word is in each language, as a stem of that language with the main one's affixes.

    P(word) = Σ P(shape | language) P(prefix) P(stem | language) P(ending)

The sum is over the ways to cut the word, and a shape says which affixes it has. A stem is one that
the text has shown, one of wordfreq's words, or spelt letter by letter.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from mixphone.lang.text.common_words import common_words, respellings
from mixphone.lang.text.orthography import script_of

ALPHABET = 40  # letters, for the uniform distribution that the letter model backs off to
BACKOFF = 15.0  # the weight of a shorter history, in letters
SLOTS = 65_521  # in the hash tables of letters and their pairs
SPELLINGS = 3_000  # so many of a list's commonest words teach the language's spelling
LISTED = 0.8  # the chance that a new stem is in its language's list
COMMON = 1e-4  # a word that is commoner than this is no likelier to be a stem
BELOW = 1 / 3  # about the sum of a list's frequencies, when they are cut off at COMMON
RARE = 1e-6  # a listed word that is rarer than this is often foreign, or a slip
NEW_STEMS, NEW_ENDINGS = 1000.0, 100.0  # the weights of spelling against the counts, in words
SHORTEST = 3  # letters in a stem with an affix
STEM = 4  # letters in a stem that is evidence by itself
LONGEST = 16  # letters in an affix, or in a chain of them
MARKS = "-'’=."  # these may stand between a stem and an affix
FAINT = 0.02  # a smaller count is dropped

Counts = Mapping[str, float]


class LetterModel:
    """How some words are spelt: pairs of letters. Longer n-grams learn their own wrong guesses."""

    def __init__(self, words: Counts) -> None:
        slots, lengths = _slots(list(words))
        weights = np.repeat(np.minimum(list(words.values()), 1), lengths)
        self._letters, self._pairs = (np.bincount(row, weights, SLOTS) for row in slots)

    def __call__(self, words: Sequence[str]) -> np.ndarray:
        """Return each word's probability."""
        (letter, pair), lengths = _slots(words)
        alone = (self._letters[letter] + BACKOFF / ALPHABET) / (self._letters.sum() + BACKOFF)
        chances = (self._pairs[pair] + BACKOFF * alone) / (
            self._letters[np.roll(letter, 1)] + BACKOFF
        )
        return np.multiply.reduceat(chances.clip(max=1), lengths.cumsum() - lengths)


def _slots(words: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the hashes of the letters and of their pairs with the letters before, as (2, letters),
    and each word's number of letters. A word's end counts as a letter."""
    letters = np.frombuffer(" ".join([*words, ""]).encode("utf-32-le"), "<u4").astype(np.int64)
    lengths = np.fromiter(map(len, words), int, len(words)) + 1
    return np.array([letters, 16_807 * np.roll(letters, 1) + letters]) % SLOTS, lengths


@cache
def _commonest(code: str) -> dict[str, float]:
    """Return a language's commonest words in all its spellings, since a text may use any."""
    listed = common_words(code)
    ways = respellings(listed.language)
    return {respell(word): 1.0 for word in islice(listed, SPELLINGS) for respell in ways}


def list_for(code: str, script: str) -> str:
    """Return the code if wordfreq lists the language's words in this script, or else ""."""
    return code if sum(script_of(word) == script for word in _commonest(code)) > 1000 else ""


def frequency(word: str, code: str) -> float:
    """Return how common a word is in the list with this code, which may be ""."""
    return common_words(code).get(word.strip(MARKS), 0.0) if code else 0.0


class Cuts(NamedTuple):
    """The ways to cut some words. Each member has a row for each way."""

    word: np.ndarray  # its number; a word's first way is to leave it whole
    prefix: Sequence[str]
    stem: Sequence[str]
    ending: Sequence[str]
    place: np.ndarray  # where the stem starts and stops
    shape: np.ndarray  # 1 for an ending, plus 2 for a prefix
    frequency: np.ndarray  # of the stem in each language's list

    @classmethod
    def of(cls, words: Sequence[str], prefixes: Collection[str], lists: Sequence[str]) -> Self:
        rows = []
        for n, word in enumerate(words):
            size = len(word)
            rows.append((n, "", word, "", 0, size))
            for start in range(min(size - SHORTEST, LONGEST) + 1):
                prefix = word[:start].rstrip(MARKS)
                if start and (not prefix or prefix not in prefixes or word[start] in MARKS):
                    continue
                for stop in range(max(start + SHORTEST, size - LONGEST), size + (start > 0)):
                    ending = word[stop:].lstrip(MARKS)
                    if word[stop - 1] not in MARKS and (ending or stop == size):
                        rows.append((n, prefix, word[start:stop], ending, start, stop))
        owners, fronts, stems, endings, starts, stops = zip(*rows, strict=True)
        listed = np.array([[frequency(stem, code) for stem in stems] for code in lists]).T
        shape = np.array([bool(e) + 2 * bool(p) for p, e in zip(fronts, endings, strict=True)])
        return cls(np.array(owners), fronts, stems, endings, np.c_[starts, stops], shape, listed)

    def by_word(self, values: np.ndarray) -> np.ndarray:
        """Add up rows of the ways, to give a row for each word."""
        return np.add.reduceat(values, np.flatnonzero(self.shape == 0))


@dataclass(frozen=True)
class Morphology:
    """Counts of the parts of distinct words. The main language is the first."""

    lists: Sequence[str]  # each language's code in wordfreq, or "" if no list suits it
    stems: Sequence[Counts]
    shapes: Sequence[Sequence[float]]  # (languages, 4)
    prefixes: Counts
    endings: Counts

    def chances(self, cuts: Cuts, remember: bool = True) -> np.ndarray:
        """Return P(the word, cut in this way | its stem's language), as (ways, languages).

        Unless it is to `remember`, every stem is taken to be new.
        """
        spelt = np.transpose([letters(cuts.stem) for letters in self._letters])
        # Where each language has a list, a whole word's frequencies can be compared as they are.
        most = np.where((cuts.shape == 0) & all(self.lists), 1, COMMON)
        listed = np.minimum(cuts.frequency, most[:, None]) / BELOW
        new = np.where(list(map(bool, self.lists)), LISTED * listed + (1 - LISTED) * spelt, spelt)
        stems = [_drawn(c, cuts.stem, new[:, n], NEW_STEMS) for n, c in enumerate(self.stems)]
        endings = _drawn(self.endings, cuts.ending, self._ending_letters(cuts.ending), NEW_ENDINGS)
        prefixes = _drawn(self.prefixes, cuts.prefix, 0, 1)
        affixes = np.where(cuts.shape & 1, endings, 1) * np.where(cuts.shape & 2, prefixes, 1)
        shapes = np.add(self.shapes, 0.5)
        shapes /= shapes.sum(axis=1, keepdims=True)
        return np.transpose((stems if remember else new.T) * affixes * shapes[:, cuts.shape])

    @classmethod
    def counted(cls, cuts: Cuts, shares: np.ndarray, lists: Sequence[str]) -> Self:
        """Count the parts, given the share of each way and language in its word.

        Affixes count only on the main language's stems, or a guest's own would be taken for them.
        """
        stems = [_tally(cuts.stem, column) for column in shares.T]
        shapes = [np.bincount(cuts.shape, column, 4).tolist() for column in shares.T]
        affixes = (_tally(texts, shares[:, 0]) for texts in (cuts.prefix, cuts.ending))
        return cls(lists, stems, shapes, *affixes)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            parts[0].lists,
            [_added(counts) for counts in zip(*(part.stems for part in parts), strict=True)],
            np.sum([part.shapes for part in parts], axis=0).tolist(),
            _added([part.prefixes for part in parts]),
            _added([part.endings for part in parts]),
        )

    def without(self, is_unwanted: Callable[[str], bool]) -> Self:
        prefixes, endings, *stems = (
            {text: n for text, n in counts.items() if not is_unwanted(text)}
            for counts in (self.prefixes, self.endings, *self.stems)
        )
        return replace(self, stems=stems, prefixes=prefixes, endings=endings)

    @cached_property
    def _letters(self) -> list[LetterModel]:
        pairs = zip(self.lists, self.stems, strict=True)
        return [
            LetterModel({**stems, **(_commonest(code) if code else {})}) for code, stems in pairs
        ]

    @cached_property
    def _ending_letters(self) -> LetterModel:
        return LetterModel(self.endings)


def evident_affixes(words: Collection[str], lists: Sequence[str]) -> tuple[Counts, Counts]:
    """Count the prefixes and endings without which a word is another of the words, or a guest's."""

    def is_guest(word: str) -> bool:
        return any(frequency(word, code) > RARE for code in lists[1:])

    prefixes, endings = Counter[str](), Counter[str]()
    for word in (word for word in words if not is_guest(word)):
        for size in range(1, min(len(word) - STEM, LONGEST) + 1):
            if word[size:] in words or is_guest(word[size:]):
                prefixes[word[:size].rstrip(MARKS)] += 1
            if word[:-size] in words or is_guest(word[:-size]):
                endings[word[-size:].lstrip(MARKS)] += 1
    return prefixes, endings


def _drawn(
    counts: Counts, texts: Sequence[str], new: np.ndarray | float, weight: float
) -> np.ndarray:
    """Return the texts' probabilities: as they were counted, or else as `new` ones."""
    seen = np.array([counts.get(text, 0.0) for text in texts])
    return (seen + weight * new) / (sum(counts.values()) + weight)


def _tally(texts: Sequence[str], weights: np.ndarray) -> Counts:
    counts: dict[str, float] = {}
    for n in np.flatnonzero(weights > FAINT).tolist():
        counts[texts[n]] = counts.get(texts[n], 0) + float(weights[n])
    counts.pop("", None)
    return counts


def _added(parts: Sequence[Counts]) -> Counts:
    total = Counter[str]()
    for part in parts:
        total.update(part)
    return total
