"""Reading what a user seeks, by its letters and by its pronunciations."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixphone.lang.lexicon.lexicon import (
    LACKING,
    NON_SPEECH,
    Alphabet,
    Lexicon,
    Phone,
    Word,
    letters_of,
)
from mixphone.lang.lexicon.new_words import pronounce
from mixphone.lang.lexicon.phonetics import approximate, segments
from mixphone.lang.text.orthography import script_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import Problems, some
from mixphone.search.slots import MOST, SPACE, UNIT

OPEN = "*-="  # at either end of a query, these say that the word may go on there
VAGUE = 3  # the cost of any label, for a letter or a phone that the model lacks
WAYS = 3  # the most pronunciations that are tried


class Labels(NamedTuple):
    """What it costs to hear each of a model's labels in place of a letter or a phone."""

    letters: tuple[str, ...]  # an `Alphabet`'s symbols
    of_letters: np.ndarray  # (letters, labels); empty if the labels are those letters
    of_phones: np.ndarray  # (the lexicon's phones, labels)
    silent: np.ndarray  # (labels,): in place of no phone, as for the e of "make"

    @property
    def are_letters(self) -> bool:
        return not self.of_letters.size


class Query(NamedTuple):
    """A word, stem or phrase. A reading has the labels' costs for each letter, or each phone."""

    text: str
    spelt: np.ndarray  # the reading by letters
    share: float  # of the score, which that reading decides
    said: Sequence[np.ndarray]  # the readings by phones, of which the best decides the rest
    is_phrase: bool
    opens: bool  # it should begin a word
    closes: bool  # it should end one


class QueryReader:
    """Reads queries with a model's spelling and pronunciations."""

    def __init__(self, lexicon: Lexicon, labels: Labels) -> None:
        self._lexicon, self._labels, self._alphabet = lexicon, labels, Alphabet(labels.letters)
        self._tokeniser = Tokeniser(lexicon)
        self._vague = np.full(labels.of_phones.shape[1], VAGUE * UNIT, np.uint8)
        self._vague[: SPACE + 1] = MOST

    def __call__(self, text: str, problems: Problems) -> Query | None:
        """Return None, and report an error, if the model cannot tell how the text sounds."""
        bare, faults = text.strip().strip(OPEN), Problems()
        words = self._tokeniser(bare)
        letters = "".join(letters_of(self._lexicon, word) for word in words)
        letters = "".join(filter(self._is_heard, letters))
        lacking = [letter for letter in letters if letter not in self._labels.letters]
        known = 1 - len(lacking) / len(letters) if letters else 0
        said = list(self._pronunciations(words, "@" in bare, faults)) if letters else []
        if not said and known < 0.5:
            cause = f"the model has no sound for {some([*dict.fromkeys(lacking)])}"
            advice = "write a word as the model's transcripts would spell its sound"
            problems.error(repr(text), cause if letters else "it has no letters", advice)
            return None
        if not said and (lacking or not self._labels.are_letters):
            cause = "the model cannot pronounce it, so its sound is guessed from its letters"
            advice = next((fault.cause for fault in faults), "try other spellings of it as well")
            problems.warn(repr(text), cause, advice)
        share = known / 2 * self._labels.are_letters if said else 1.0
        spelt = [self._of_letter(self._alphabet.word(self._lexicon, Word(c, ""))) for c in letters]
        opens, closes = text.strip()[0] not in OPEN, text.strip()[-1] not in OPEN
        return Query(text, np.array(spelt), share, said, len(words) > 1, opens, closes)

    def _is_heard(self, letter: str) -> bool:
        """An accent or a mark that the model never saw tells it nothing."""
        is_spoken = unicodedata.category(letter) in ("Ll", "Lu", "Lo", "Nd")
        return is_spoken or letter in self._labels.letters

    def _of_letter(self, labels: list[int]) -> np.ndarray:
        if labels[0] == LACKING:
            return self._vague
        if not self._labels.are_letters:
            return np.asarray(self._labels.of_letters[labels[0]])
        return np.where(np.arange(len(self._vague)) == labels[0], 0, MOST).astype(np.uint8)

    def _pronunciations(
        self, words: Sequence[Word], is_tagged: bool, faults: Problems
    ) -> Iterator[np.ndarray]:
        """Yield a reading with each word's first pronunciation, then with its second, and so on."""
        each = [self._ways(word, is_tagged, faults) for word in words]
        for rank in range(min(max(map(len, each)), WAYS)) if all(each) else ():
            phones = [phone for ways in each for phone in ways[rank % len(ways)]]
            rows = [row for phone in phones for row in self._of_phone(phone)]
            if 2 * sum(row is self._vague for row in rows) <= len(rows):
                yield np.array(rows)

    def _ways(self, word: Word, is_tagged: bool, faults: Problems) -> list[tuple[Phone, ...]]:
        """A new word may be of any language that has its script."""
        lexicon, language = self._lexicon, word.language if is_tagged else None
        if listed := lexicon.matches(word.spelling, language):
            ways = (way.phones for index in listed for way in lexicon.pronunciations[index])
            return [tuple(lexicon.phones[phone] for phone in way) for way in ways]
        script = "" if is_tagged else script_of(word.spelling)
        codes = [code for code, usual in lexicon.scripts.items() if script and usual == script]
        found = pronounce([word, *(Word(word.spelling, code) for code in codes)], lexicon, faults)
        return list(dict.fromkeys(way for ways in found.values() for way in ways))

    def _of_phone(self, phone: Phone) -> list[np.ndarray]:
        phones = self._lexicon.phones
        if phone not in phones and not segments(phone.ipa):
            return [self._vague]
        nearest = [phone] if phone in phones else approximate(phone, phones[len(NON_SPEECH) :])
        return [self._labels.of_phones[phones.index(near)] for near in nearest]
