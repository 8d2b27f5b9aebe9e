"""The language of words that transcripts do not mark: guessing it from word lists and spelling,
and the table of guesses, which `mixphone init` writes and the user corrects."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import islice
from math import prod
from pathlib import Path

from mixphone.formats.tables import table_rows
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.common_words import common_words, respellings
from mixphone.problems import Problems

ORDER = 2  # of the letter n-grams; longer ones learn their own wrong guesses
ALPHABET = 40  # letters, for the uniform distribution that the n-grams back off to
LISTED = 0.9  # the chance that a word of a language is in its list of common words
SPELLINGS = 20_000  # so many of a list's commonest words teach the language's spelling
STEM = 4  # the fewest letters in a stem
ROUNDS = 4
_COLUMNS = ("words?", "lang(uage)?s?")
_FORMULA = "[=+@-]"  # a spreadsheet would compute a cell that starts so
_FORM = "give each word one row: the word, then its language's code"


class LetterModel:
    """How a language spells its words: letter n-grams with Witten-Bell smoothing."""

    def __init__(self, words: set[str]) -> None:
        self._words = words
        self._grams = Counter(gram[n:] for w in words for gram in _grams(w) for n in range(ORDER))
        self._kinds = Counter(gram[:-1] for gram in self._grams)
        self._totals: Counter[str] = Counter()
        for gram, count in self._grams.items():
            self._totals[gram[:-1]] += count

    def letters(self, word: str) -> list[float]:
        """Return the probability of each letter, and then of the word's end. A word that the model
        learnt from is left out of the counts, or it would confirm itself."""
        return [self._letter(gram, word in self._words) for gram in _grams(word)]

    def _letter(self, gram: str, left_out: int) -> float:
        probability = 1 / ALPHABET
        for part in (gram[n:] for n in reversed(range(ORDER))):
            if (total := self._totals[part[:-1]] - left_out) > 0:
                kinds = self._kinds[part[:-1]]
                probability = (self._grams[part] - left_out + kinds * probability) / (total + kinds)
        return probability


def _grams(word: str) -> list[str]:
    padded = " " * (ORDER - 1) + word + " "
    return [padded[i : i + ORDER] for i in range(len(word) + 1)]


def guess_languages(words: Collection[str], known: Mapping[str, Collection[str]]) -> dict[str, str]:
    """Return the language of each lower-case word. `known` has every language, the main one first,
    with the words that are known to be in it, if any.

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
        models = {code: LetterModel(seeds[code] | given[code]) for code in known}
        prior = {code: 1 + len(given[code]) + len(words) * (code == main) for code in known}
        for word in words:
            letters = {code: model.letters(word) for code, model in models.items()}
            score = {
                c: prior[c] * _chance(word, lists[c], letters[c], letters[main]) for c in known
            }
            guesses[word] = max(known, key=lambda code: (word in known[code], score[code]))
    return guesses


def _commonest(code: str) -> list[str]:
    """Return a language's commonest words in all its spellings, since the text may use any."""
    listed = common_words(code)
    ways = respellings(listed.language)
    return [respell(word) for word in islice(listed, SPELLINGS) for respell in ways]


def _chance(
    word: str, listed: Mapping[str, float], letters: list[float], main: list[float]
) -> float:
    """Return P(word | language), from its letters' probabilities in that language and in the main
    one. It is either spelt freely, or a listed word, perhaps with the main language's ending."""
    if not listed:
        return prod(letters)
    stems = (listed.get(word[:k], 0) * prod(main[k:]) for k in range(STEM, len(word)))
    return (1 - LISTED) * prod(letters) + LISTED * (listed.get(word, 0) + sum(stems))


def format_guesses(guesses: Mapping[str, str], counts: Mapping[str, int]) -> str:
    """Return the table as tab-separated text, with the commonest words first."""
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    table.writerow(["word", "language", "count"])
    for word in sorted(guesses, key=lambda word: (-counts.get(word, 0), word)):
        cell = f"'{word}" if re.match(f"'*{_FORMULA}", word) else word
        table.writerow([cell, guesses[word], counts.get(word, 0)])
    return text.getvalue()


def read_word_languages(
    path: Path, lexicon: Lexicon, problems: Problems, encoding: str | None = None
) -> tuple[Word, ...]:
    """Read the table, as words in lower case. `lexicon` holds the words of lexicons and lists."""
    found: dict[str, tuple[str, int]] = {}
    normalise, lower = lexicon.orthography.normalise, lexicon.orthography.lower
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
            first, line = found.setdefault(lower(word, language), (language, number))
            if first != language:
                cause = f"{word!r} is {language} here and {first} on line {line}"
                advice = "keep one row; write `word@code` in transcripts for the other"
                problems.error(where, cause, advice)
            elif (listed := lexicon.matches(word)) and not lexicon.matches(word, language):
                other = lexicon.words[listed[0]].language
                cause = f"{word!r} is {language} here, but stays {other}, which lists it"
                problems.warn(where, cause, "move the word to the right language's lexicon or list")
    return tuple(sorted(Word(word, language) for word, (language, _) in found.items()))
