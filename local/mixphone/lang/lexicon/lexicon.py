"""The words of all languages, as phones for an HMM and as letters for a CTC network."""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from mixphone.lang.text.notes import UNKNOWN
from mixphone.lang.text.orthography import Orthography, commonest_script, is_marker

SILENCE, UNKNOWN_SPEECH = 0, 1  # phone indices, the same in every lexicon
UNKNOWN_WORD = 0  # the index of the word that is pronounced as UNKNOWN_SPEECH
JOINER = "‿"  # begins a piece that continues the word before it

FIRST = ("<blank>", "<space>")  # the labels before the letters
LACKING = -1  # the label of a letter that is not in the alphabet
ANY_SPEECH = -2  # the label of a word whose letters are not known


class Phone(NamedTuple):
    symbol: str  # as its lexicon writes it
    language: str  # "" for silence and unknown speech
    ipa: str

    @property
    def name(self) -> str:
        return f"{self.symbol}@{self.language}" if self.language else self.symbol


class Word(NamedTuple):
    spelling: str
    language: str


class OptionalWord(Word):
    """A word of a transcript that a recogniser may leave out. It equals the plain `Word`."""


class Nonword(OptionalWord):
    """A fragment such as `wor-`, or a filler. It is not learnt as a word."""


class Pronunciation(NamedTuple):
    phones: tuple[int, ...]  # indices into the lexicon's phones
    probability: float = 1.0  # relative to the word's likeliest


class Rule(NamedTuple):
    """A spelling rule: `letters` are said as `phones` when they stand between `before` and `after`.
    In those, # is the edge of the word."""

    letters: str
    phones: tuple[str, ...]
    before: str = ""
    after: str = ""


class Pronouncer(NamedTuple):
    """How a language pronounces new words: by an eSpeak NG voice, by rules, or letter by letter."""

    language: str
    voice: str | None = None
    rules: tuple[Rule, ...] = ()


NON_SPEECH = (Phone("sil", "", ""), Phone("spn", "", ""))  # SILENCE and UNKNOWN_SPEECH
UNK = Word(UNKNOWN, "")  # UNKNOWN_WORD


@dataclass(frozen=True)
class Lexicon:
    """The words of all languages. Elsewhere, a phone or a word is its index in these tuples."""

    languages: tuple[str, ...]  # hosts before guests
    phones: tuple[Phone, ...]
    words: tuple[Word, ...]
    pronunciations: tuple[tuple[Pronunciation, ...], ...]  # one or more for each word
    spellers: tuple[Pronouncer, ...] = ()  # none for a language that has only a lexicon
    word_languages: tuple[Word, ...] = ()  # the user's table, in lower case; not all are in `words`
    orthography: Orthography = field(default_factory=Orthography, hash=False)
    credits: tuple[str, ...] = ()  # a sentence for each source of words that asks for one

    def to_json(self) -> str:
        record = {member.name: getattr(self, member.name) for member in fields(self)}
        record["spelling"] = asdict(record.pop("orthography"))
        return json.dumps(record, ensure_ascii=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> Self:
        record = json.loads(text)
        return cls(
            tuple(record["languages"]),
            tuple(Phone(*phone) for phone in record["phones"]),
            tuple(Word(*word) for word in record["words"]),
            tuple(
                tuple(Pronunciation(tuple(phones), probability) for phones, probability in ways)
                for ways in record["pronunciations"]
            ),
            tuple(
                Pronouncer(code, voice, tuple(Rule(a, tuple(b), *rest) for a, b, *rest in rules))
                for code, voice, rules in record["spellers"]
            ),
            tuple(Word(*word) for word in record["word_languages"]),
            Orthography(**record["spelling"]),
            tuple(map(str, record["credits"])),
        )

    def index(self, word: Word) -> int:
        """Return the index of exactly this word, or UNKNOWN_WORD."""
        return self._indices.get(word, UNKNOWN_WORD)

    def label(self, index: int) -> str:
        """Return a word's spelling, with `@language` if another language has that spelling too."""
        spelling, language = self.words[index]
        if any(self._alike(spelling, code) for code in ("", *self.languages) if code != language):
            return f"{spelling}@{language}"
        return spelling

    def word_starts(self, indices: Sequence[int]) -> list[int]:
        """Return the places in a decoder's output where a whole word begins."""
        joins = (self.words[index].spelling.startswith(JOINER) for index in indices)
        return [place for place, joined in enumerate(joins) if not (joined and place)]

    def joined(self, indices: Sequence[int]) -> list[Word]:
        """Join a decoder's pieces into whole words. Each has the language of its first piece."""
        spellings = [self.words[index].spelling.removeprefix(JOINER) for index in indices]
        return [
            Word("".join(spellings[start:end]), self.words[indices[start]].language)
            for start, end in pairwise([*self.word_starts(indices), len(indices)])
        ]

    def lookup(self, token: str) -> tuple[int, ...]:
        """Return every word that a token may mean, in the order of the languages."""
        token = self.orthography.normalise(token)
        return self.matches(token) or self.matches(*self.untag(token))

    def matches(self, spelling: str, language: str | None = None) -> tuple[int, ...]:
        """Return the words with this normalised spelling, in one language or in all.

        Where a language has both `US` and `us`, the exact one wins, and then the lower-case one.
        """
        found: list[int] = []
        for code in [language] if language is not None else ("", *self.languages):
            if alike := self._alike(spelling, code):
                cases = {self.words[i].spelling: i for i in alike}
                best = cases.get(spelling, cases.get(spelling.lower()))
                found += cases.values() if best is None else [best]
        return tuple(found)

    def untag(self, token: str) -> tuple[str, str | None]:
        """Split `word@es` into the word and its language. Any other token has the language None."""
        spelling, _, tag = token.rpartition("@")
        language = self.language(tag) if spelling else None
        return (spelling, language) if language else (token, None)

    def language(self, code: str | None) -> str | None:
        """Return the language with this code, in any letter case."""
        return next((c for c in self.languages if code and c.lower() == code.lower()), None)

    def stated_language(self, spelling: str) -> str | None:
        """Return the language that `word_languages` gives this spelling."""
        stated = (Word(self.orthography.lower(spelling, code), code) for code in self.languages)
        return next((word.language for word in stated if word in self._stated), None)

    @cached_property
    def scripts(self) -> dict[str, str]:
        """Each language's script. It is empty if none is stated and the language has no words."""
        words = (*self.words, *self.word_languages)
        return {
            code: self.orthography.scripts.get(code)
            or commonest_script(word.spelling for word in words if word.language == code)
            for code in self.languages
        }

    @cached_property
    def longest(self) -> int:
        """The most characters in a word."""
        return max(len(word.spelling) for word in self.words)

    def _alike(self, spelling: str, language: str) -> Sequence[int]:
        return self._folded.get((self.orthography.lower(spelling, language), language), ())

    @cached_property
    def _stated(self) -> frozenset[Word]:
        return frozenset(self.word_languages)

    @cached_property
    def _indices(self) -> dict[Word, int]:
        return {word: index for index, word in enumerate(self.words)}

    @cached_property
    def _folded(self) -> dict[tuple[str, str], list[int]]:
        folded = defaultdict(list)
        for word, index in self._indices.items():
            folded[self.orthography.lower(*word), word.language].append(index)
        return dict(folded)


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

    def sentence(
        self, lexicon: Lexicon, words: Iterable[int | Word], unknown: Sequence[int] = ()
    ) -> list[int]:
        """Return the words' labels, with a space between words even in an unspaced script.
        Unknown speech and fragments have the labels `unknown`."""
        spelt = (
            unknown if w in (UNKNOWN_WORD, UNK) or isinstance(w, Nonword) else self.word(lexicon, w)
            for w in words
        )
        return [
            label for labels in spelt if labels for label in (self._labels["<space>"], *labels)
        ][1:]

    def text(self, labels: Iterable[int]) -> str:
        return unicodedata.normalize("NFC", "".join(self.symbols[label] for label in labels))

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {symbol: label for label, symbol in enumerate(self.symbols)}
