"""The words of all languages, and how they are said."""

from dataclasses import dataclass
from typing import NamedTuple

SILENCE = 0  # phone indices, the same in every lexicon
UNKNOWN_SPEECH = 1
UNKNOWN_WORD = 0  # word index; said as UNKNOWN_SPEECH


class Phone(NamedTuple):
    symbol: str  # as its lexicon writes it
    language: str  # "" for silence and unknown speech
    ipa: str


class Word(NamedTuple):
    spelling: str
    language: str


class Pronunciation(NamedTuple):
    phones: tuple[int, ...]
    probability: float = 1.0  # relative to the word's likeliest


@dataclass(frozen=True)
class Lexicon:
    languages: tuple[str, ...]
    phones: tuple[Phone, ...]
    words: tuple[Word, ...]
    pronunciations: tuple[tuple[Pronunciation, ...], ...]  # one or more for each word
