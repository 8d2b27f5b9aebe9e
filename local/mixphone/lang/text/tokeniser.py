"""Turning a transcript into the words of a lexicon."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Self

from mixphone.corpus.languages import language_meant
from mixphone.lang.lexicon.lexicon import Lexicon, Nonword, OptionalWord, Word
from mixphone.lang.text.note_inference import infer_conventions
from mixphone.lang.text.notes import Conventions, Part
from mixphone.lang.text.orthography import (
    HAN,
    Orthography,
    Piece,
    is_silent,
    script_of,
    usual_script,
)

MOST_PIECES = 64  # in a word of the lexicon that is looked for inside a longer token
REMEMBERED = 100_000  # distinct tokens


def split_words(text: str, orthography: Orthography) -> list[Word]:
    """Return a text's words without a lexicon. A word's language is its tag, or else ""."""
    parts = (part for _, parts in orthography.conventions.tokens(text) for part in parts)
    return [
        word
        for part in parts
        for word in _marked([Word(*word) for word in orthography.split_speech(part.text)], part)
    ]


def _marked(words: list[Word], part: Part) -> list[Word]:
    """Give the words of a part the class that tells how they are scored."""
    if part.kind == "nonword":
        hyphen = "-" * part.text.endswith("-")
        return [Nonword(spelling.rstrip("-") + hyphen, language) for spelling, language in words]
    return [OptionalWord(*word) for word in words] if part.kind == "doubtful" else words


class Tokeniser:
    """Cuts text into words, and finds each in the lexicon. docs/language.md lists the rules."""

    def __init__(self, lexicon: Lexicon, conventions: Conventions | None = None) -> None:
        self.conventions = lexicon.orthography.conventions if conventions is None else conventions
        self.lexicon, self._orthography = lexicon, lexicon.orthography
        self._longest = min(lexicon.longest, MOST_PIECES)
        inside, unspaced = self._orthography.inside, self._orthography.unspaced
        self._finer = replace(  # it also cuts at hyphens, and between Han characters
            self._orthography, inside=inside.replace("-", ""), unspaced=[*unspaced, HAN]
        )
        self._spelt = {speller.language for speller in lexicon.spellers}
        self._words = lru_cache(REMEMBERED)(self._read)

    @classmethod
    def for_texts(cls, lexicon: Lexicon, texts: Iterable[str]) -> Self:
        """Return a tokeniser for texts that may write their notes otherwise than the lexicon's
        corpus did. Its `conventions.decisions(texts)` are for the user to see."""
        known = {word.spelling.lower() for word in lexicon.words}
        usual = lexicon.orthography.conventions
        return cls(lexicon, infer_conventions(texts, lexicon.languages, known, usual))

    def __call__(self, text: str, language: str | None = None) -> list[Word]:
        """Return the words of `text`. `language` is for those that no lexicon lists, or several."""
        return [word for _, words in self.tokens(text, language) for word in words]

    def tokens(self, text: str, language: str | None = None) -> Iterator[tuple[str, list[Word]]]:
        """Yield each token of `text.split()` with its words. A note or a lone mark has none, and
        unclear speech has `UNK`."""
        language = language_meant(language, self.lexicon.languages)
        for written, parts in self.conventions.tokens(text, self.lexicon.lookup):
            words = []
            for part in parts:
                for token in self._orthography.normalise(part.text).split():
                    words += _marked(self._words(token, language), part)
            yield written, words

    def unknown(self, token: str, language: str | None = None) -> Word:
        """Return a normalised token that the lexicon lacks as a word, guessing its language."""
        spelling, tag = self.lexicon.untag(token)
        language = tag or self.lexicon.stated_language(spelling) or language
        language = language or self._by_script(spelling)
        return Word(self._orthography.lower(spelling, language), language)

    def _read(self, token: str, language: str | None) -> list[Word]:
        if found := self.lexicon.lookup(token):
            words = [self._choose(found, language)]
        else:
            words = self._segment(self._orthography.pieces(token), language)
        return [word for word in words if not is_silent(word.spelling)]

    def _segment(self, parts: list[Piece], language: str | None) -> list[Word]:
        """Join pieces into words, so as to leave the fewest unknown, and then the fewest cuts."""
        # For each prefix of the pieces: its cost, and where its last words start, and those words.
        costs, last_words = [(0, 0)], list[tuple[int, list[Word]]]()
        for end, last in enumerate(parts, start=1):
            tag = f"@{last.tag}" if last.tag else ""
            readings = []
            for start in range(max(0, end - self._longest), end):
                spelling = "".join(part.text for part in parts[start:end])
                if found := self.lexicon.lookup(spelling + tag):
                    unknown, cuts = costs[start]
                    readings.append(((unknown, cuts + 1), start, [self._choose(found, language)]))
            unknown, cuts = costs[-1]
            rest = self._unlisted(last.text + tag, language) if last.spoken else []
            readings.append(((unknown + len(rest), cuts + 1), end - 1, rest))
            cost, start, words = min(readings, key=lambda reading: reading[0])
            costs.append(cost)
            last_words.append((start, words))
        backwards, end = [], len(parts)
        while end:
            end, words = last_words[end - 1]
            backwards += words[::-1]
        return backwards[::-1]

    def _unlisted(self, token: str, language: str | None) -> list[Word]:
        """Return the words of a token that the lexicon lacks. The lexicon may cut Han otherwise
        than the transcripts do, or list only a compound's parts. Those are then used, unless the
        language has G2P for the whole."""
        word = self.unknown(token, language)
        is_han, spelt = script_of(token) == HAN, word.language in self._spelt
        if (is_han or not spelt) and len(parts := self._finer.pieces(token)) > 1:
            words = self._segment(parts, language)
            if not spelt or all(map(self.lexicon.index, words)):
                return words
        return [word]

    def _choose(self, found: tuple[int, ...], language: str | None) -> Word:
        words = [self.lexicon.words[index] for index in found]
        language = language or self.lexicon.stated_language(words[0].spelling)
        return next((word for word in words if word.language == language), words[0])

    def _by_script(self, spelling: str) -> str:
        script = script_of(spelling)
        fitting = [
            code
            for code, usual in self._scripts.items()
            if script and (usual == script or (not usual and script != HAN))
        ]
        return fitting[0] if fitting else self.lexicon.languages[0]

    @cached_property
    def _scripts(self) -> dict[str, str]:
        """Each language's script. With "", it may have any but Han, which its code would show."""
        return {
            code: script or (HAN if usual_script(code) == HAN else "")
            for code, script in self.lexicon.scripts.items()
        }
