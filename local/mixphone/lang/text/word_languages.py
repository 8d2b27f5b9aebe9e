"""Guessing the language of words that transcripts do not mark, from word lists and spelling."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import islice
from math import prod
from pathlib import Path

from mixphone.formats.lines import table_rows
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.common_words import common_words
from mixphone.lang.text.common_words import spellings as list_spellings
from mixphone.problems import Problems

# MERGED from word_langid

ORDER = 2  # of the letter n-grams; longer ones learn their own wrong guesses
ALPHABET = 40
LISTED = 0.9  # the chance that a word of a language is in its list
SPELLINGS = 20_000  # of a list's commonest words, which teach its spelling
STEM = 4  # letters, at least
ROUNDS = 4


class Spelling:
    """P(word), from letter n-grams with Witten-Bell smoothing."""

    def __init__(self, words: set[str]) -> None:
        self._words = words
        self._grams = Counter(gram[n:] for w in words for gram in _grams(w) for n in range(ORDER))
        self._kinds = Counter(gram[:-1] for gram in self._grams)
        self._totals: Counter[str] = Counter()
        for gram, count in self._grams.items():
            self._totals[gram[:-1]] += count

    def letters(self, word: str) -> list[float]:
        """Of each letter and of the end. A learnt word is left out, or it would confirm itself."""
        return [self._letter(gram, word in self._words) for gram in _grams(word)]

    def _letter(self, gram: str, own: int) -> float:
        probability = 1 / ALPHABET
        for part in (gram[n:] for n in reversed(range(ORDER))):
            if (total := self._totals[part[:-1]] - own) > 0:
                kinds = self._kinds[part[:-1]]
                probability = (self._grams[part] - own + kinds * probability) / (total + kinds)
        return probability


def _grams(word: str) -> list[str]:
    padded = " " * (ORDER - 1) + word + " "
    return [padded[i : i + ORDER] for i in range(len(word) + 1)]


def guess_languages(words: Collection[str], known: Mapping[str, Collection[str]]) -> dict[str, str]:
    """The language of each folded word. `known` has every language, the main one first, with the
    words that are known to be in it, if any.

    Each round takes the language with the highest P(language) P(word | language), and then learns
    each language's spelling again from the words that it was given.
    """
    main, *others = known
    if not others:
        return dict.fromkeys(words, main)
    lists = {code: common_words(code) for code in known}
    seeds = {code: {*_commonest(code), *known[code]} for code in known}

    def first_guess(word: str) -> str:
        stems = [word, *(word[:k] for k in range(STEM + 1, len(word)))]
        frequency = {c: (word in known[c]) + sum(lists[c].get(s, 0) for s in stems) for c in known}
        best = max(frequency, key=frequency.__getitem__)
        return best if frequency[best] else next((c for c in known if not lists[c]), main)

    guesses = {word: first_guess(word) for word in words}
    for _ in range(ROUNDS):
        given = {code: {word for word in words if guesses[word] == code} for code in known}
        spellings = {code: Spelling(seeds[code] | given[code]) for code in known}
        prior = {code: 1 + len(given[code]) + len(words) * (code == main) for code in known}
        for word in words:
            letters = {code: spelling.letters(word) for code, spelling in spellings.items()}
            score = {
                code: prior[code] * _chance(word, lists[code], own, letters[main])
                for code, own in letters.items()
            }
            guesses[word] = max(known, key=lambda code: (word in known[code], score[code]))
    return guesses


def _commonest(code: str) -> list[str]:
    """In every way that the language is written, since the text may use any."""
    listed = common_words(code)
    ways = list_spellings(listed.language)
    return [respell(word) for word in islice(listed, SPELLINGS) for respell in ways]


def _chance(word: str, listed: Mapping[str, float], own: list[float], main: list[float]) -> float:
    """P(word | language): it is spelt as the language spells, or it is a listed word, perhaps with
    an ending that is spelt as the main language spells."""
    if not listed:
        return prod(own)
    stems = (listed.get(word[:k], 0) * prod(main[k:]) for k in range(STEM, len(word)))
    return (1 - LISTED) * prod(own) + LISTED * (listed.get(word, 0) + sum(stems))


# MERGED from word_languages
# The table of each word's language, which `mixphone init` guesses and the user corrects.

_COLUMNS = ("words?", "lang(uage)?s?")
_FORMULA = "[=+@-]"  # a spreadsheet would compute a cell that starts so
_FORM = "give each word one row: the word, then its language's code"


def format_guesses(guesses: Mapping[str, str], counts: Mapping[str, int]) -> str:
    """The table, commonest words first."""
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    table.writerow(["word", "language", "count"])
    for word in sorted(guesses, key=lambda word: (-counts.get(word, 0), word)):
        cell = f"'{word}" if re.match(f"'*{_FORMULA}", word) else word
        table.writerow([cell, guesses[word], counts.get(word, 0)])
    return text.getvalue()


def read_word_languages(
    path: Path, lexicon: Lexicon, problems: Problems, encoding: str | None = None
) -> tuple[Word, ...]:
    """Folded spellings with their languages. `lexicon` holds the words of lexicons and lists."""
    found: dict[str, tuple[str, int]] = {}
    normalise, fold = lexicon.orthography.normalise, lexicon.orthography.fold
    for number, cells in table_rows(path, _COLUMNS, problems, encoding):
        where, (word, code, *_) = f"{path}:{number}", [*cells, ""]
        word, code = normalise(re.sub(f"^'(?='*{_FORMULA})", "", word)), normalise(code)
        language = lexicon.language(code)
        if len(word.split()) != 1:
            problems.error(where, f"{word!r} is not one word", _FORM)
        elif not code:
            problems.warn(where, f"{word!r} has no language, so the row is left out", _FORM)
        elif language is None:
            cause = f"{word!r} has the language {code!r}, which the recipe lacks"
            problems.error(where, cause, f"use one of: {', '.join(lexicon.languages)}")
        else:
            first, line = found.setdefault(fold(word, language), (language, number))
            if first != language:
                cause = f"{word!r} is {language} here and {first} on line {line}"
                problems.error(
                    where, cause, "keep one row; write `word@code` in transcripts for the other"
                )
            elif (listed := lexicon.matches(word)) and not lexicon.matches(word, language):
                other = lexicon.words[listed[0]].language
                cause = (
                    f"{word!r} is {language} here, but stays {other}, whose lexicon or list has it"
                )
                problems.warn(where, cause, "move the word to the right language's lexicon or list")
    return tuple(sorted(Word(word, language) for word, (language, _) in found.items()))
