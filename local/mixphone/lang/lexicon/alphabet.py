"""Words as the labels of a CTC network."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.orthography import is_marker

FIRST = ("<blank>", "<space>")  # the labels before the letters
LACKING = -1  # the label of a letter that is not in the alphabet


def letters_of(lexicon: Lexicon, word: Word) -> str:
    """Return a word's letters. Accents and tone marks are letters of their own, so that `a` and `á`
    share the evidence for `a`. A note such as [noise] has no letters."""
    spelling, language = word
    lower = lexicon.orthography.lower(spelling, language)
    return "" if is_marker(spelling) else unicodedata.normalize("NFD", lower)


@dataclass(frozen=True)
class Alphabet:
    symbols: tuple[str, ...]  # by label

    @classmethod
    def of(cls, lexicon: Lexicon, words: Iterable[int]) -> Self:
        """Return the alphabet of these words of the lexicon."""
        spelt = (letters_of(lexicon, lexicon.words[word]) for word in set(words))
        return cls((*FIRST, *sorted(set().union(*spelt))))

    def word(self, lexicon: Lexicon, word: int | Word) -> list[int]:
        """Return the labels of a word, which may be given as an index into the lexicon."""
        letters = letters_of(lexicon, word if isinstance(word, Word) else lexicon.words[word])
        return [self._labels.get(letter, LACKING) for letter in letters]

    def sentence(self, lexicon: Lexicon, words: Iterable[int | Word]) -> list[int]:
        """Return the words' labels, with a space between words even in an unspaced script."""
        spelt = filter(None, (self.word(lexicon, word) for word in words))
        return [label for labels in spelt for label in (self._labels["<space>"], *labels)][1:]

    def text(self, labels: Iterable[int]) -> str:
        return unicodedata.normalize("NFC", "".join(self.symbols[label] for label in labels))

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {symbol: label for label, symbol in enumerate(self.symbols)}
