"""Turning a transcript into the words of a lexicon."""

import unicodedata
from collections import Counter
from functools import cached_property

from mixphone.corpus.text import is_han, normalise
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.spelling import SILENT, Piece, fold, pieces, split_words

__all__ = ["Tokeniser", "split_words"]

MOST_PIECES = 64  # Han characters or marks, in one word that is found inside unspaced text
HAN = "HAN"
HAN_LANGUAGES = ("zh", "cmn", "yue", "wuu", "hak", "nan")


class Tokeniser:
    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._longest = min(max(len(word.spelling) for word in lexicon.words), MOST_PIECES)

    def __call__(self, text: str, language: str | None = None) -> list[Word]:
        """The words of `text`; `language` settles those that no lexicon, or several, list."""
        language = self.lexicon.language(language)
        words = []
        for token in normalise(text).split():
            if found := self.lexicon.lookup(token):
                words.append(self._choose(found, language))
            else:
                words += self._segment(pieces(token), language)
        return [word for word in words if fold(word.spelling) not in SILENT]

    def unknown(self, token: str, language: str | None = None) -> Word:
        """A normalised token that the lexicon lacks, with the best guess at its language."""
        spelling, tag = self.lexicon.untag(token)
        language = tag or self.lexicon.stated_language(spelling) or language
        return Word(spelling.lower(), language or self._by_script(spelling))

    def _segment(self, parts: list[Piece], language: str | None) -> list[Word]:
        """The reading with the fewest unknown words, and then the fewest cuts."""
        costs, last_words = [(0, 0)], list[tuple[int, list[Word]]]()  # for each prefix
        for end, last in enumerate(parts, start=1):
            tag = f"@{last.tag}" if last.tag else ""
            readings = []
            for start in range(max(0, end - self._longest), end):
                spelling = "".join(part.text for part in parts[start:end])
                if found := self.lexicon.lookup(spelling + tag):
                    unknown, cuts = costs[start]
                    readings.append(((unknown, cuts + 1), start, [self._choose(found, language)]))
            unknown, cuts = costs[-1]
            rest = [self.unknown(last.text + tag, language)] if last.spoken else []
            readings.append(((unknown + len(rest), cuts + 1), end - 1, rest))
            cost, start, words = min(readings, key=lambda reading: reading[0])
            costs.append(cost)
            last_words.append((start, words))
        backwards, end = [], len(parts)
        while end:
            end, words = last_words[end - 1]
            backwards += words
        return backwards[::-1]

    def _choose(self, found: tuple[int, ...], language: str | None) -> Word:
        words = [self.lexicon.words[index] for index in found]
        language = language or self.lexicon.stated_language(words[0].spelling)
        return next((word for word in words if word.language == language), words[0])

    def _by_script(self, spelling: str) -> str:
        script = script_of(spelling)
        fitting = (
            code
            for code, usual in self._scripts.items()
            if script and (usual == script or (not usual and script != HAN))
        )
        return next(fitting, self.lexicon.languages[0])

    @cached_property
    def _scripts(self) -> dict[str, str]:
        """Each language's usual script. One without words yet has only its code to go by."""
        scripts = {}
        for code in self.lexicon.languages:
            counts = Counter(
                script_of(w.spelling) for w in self.lexicon.words if w.language == code
            )
            by_code = HAN if code.lower().replace("_", "-").split("-")[0] in HAN_LANGUAGES else ""
            scripts[code] = counts.most_common(1)[0][0] if counts else by_code
        return scripts


def script_of(spelling: str) -> str:
    """Such as LATIN or CYRILLIC; empty for a word without letters."""
    for char in spelling:
        if is_han(char):
            return HAN
        if char.isalpha():
            return unicodedata.name(char, "").partition(" ")[0]
    return ""
