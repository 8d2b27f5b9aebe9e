"""The language of words that transcripts do not mark: the table of guesses, which `mixphone init`
writes and the user corrects, and the labeller that learns from it."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from mixphone.formats.tables import table_rows
from mixphone.lang.lexicon.lexicon import Lexicon, Nonword, Word
from mixphone.lang.text.labelling import MOST_UNSAID, Labeller
from mixphone.lang.text.orthography import PLAIN, Orthography
from mixphone.lang.text.tokeniser import Tokeniser, split_words
from mixphone.problems import Problems
from mixphone.utterance import Utterance

_COLUMNS = ("words?", "lang(uage)?s?")
_FORMULA = "[=+@-]"  # a spreadsheet would compute a cell that starts so
_FORM = "give each word one row: the word, then its language's code"


def guess_languages(
    words: Collection[str],
    known: Mapping[str, Collection[str]],
    texts: Iterable[str] = (),
    orthography: Orthography = PLAIN,
) -> dict[str, str]:
    """Return the usual language of each lower-case word, which `texts` may show in context.

    `known` has every language, the main one first, with the words that are known to be in it.
    """
    codes, untagged = list(known), [Word(word, "") for word in words]
    sentences = [_spoken(text, codes, orthography) for text in texts] or [[w] for w in untagged]
    listed = [Word(word, code) for code in codes for word in sorted(known[code])]
    labels = Labeller.learn(sentences, codes, orthography, listed).label(untagged, apart=True)
    return {word: label.language or codes[0] for word, label in zip(words, labels, strict=True)}


def learn_labeller(
    lexicon: Lexicon,
    training: Sequence[Utterance],
    listed: Collection[str],
    guessed: Collection[str] = (),
) -> Labeller:
    """Learn from the training text, its tags, and the words of the `listed` languages.

    A word that the table or an utterance's language gives otherwise than the labeller would is
    taken as corrected, unless the table has only `guessed` it, and the labeller learns again.
    """
    codes, orthography, tokeniser = lexicon.languages, lexicon.orthography, Tokeniser(lexicon)
    sentences = [_spoken(utterance.text, codes, orthography) for utterance in training]
    known = [word for word in lexicon.words if word.language in listed]
    labeller = Labeller.learn(sentences, codes, orthography, known)
    stated = {w for u in training if u.language for w in tokeniser(u.text, u.language)}
    rows = (word for word in lexicon.word_languages if word.spelling not in guessed)
    stated = {word for word in (*stated, *rows) if word.language}
    words = sorted(word for word in stated if not labeller.languages_of(word.spelling))
    labels = labeller.label([Word(word.spelling, "") for word in words], apart=True)
    pairs = zip(words, labels, strict=True)
    if corrected := {word.spelling for word, label in pairs if word.language != label.language}:
        known += (word for word in words if word.spelling in corrected)
        return Labeller.learn(sentences, codes, orthography, known)
    return labeller


def labeller_of_words(lexicon: Lexicon) -> Labeller:
    """Learn from a lexicon alone, whose words keep their languages."""
    said = lexicon.word_languages or lexicon.words  # the table has none of `lm.common`'s words
    sample = [[word] for word in said[:: len(said) // MOST_UNSAID + 1]]
    labeller = Labeller.learn(sample, lexicon.languages, lexicon.orthography)
    return labeller.settling(lexicon.word_languages).settling(lexicon.words)


def _spoken(text: str, codes: Sequence[str], orthography: Orthography) -> list[Word]:
    """Return a text's whole words, each with the language that its tag names, or ""."""
    named = {code.lower(): code for code in codes}
    words = (word for word in split_words(text, orthography) if not isinstance(word, Nonword))
    return [Word(spelling, named.get(tag.lower(), "")) for spelling, tag in words]


def format_guesses(
    guesses: Mapping[str, str], counts: Mapping[str, int], corrected: Collection[str] = ()
) -> str:
    """Return the table as tab-separated text, with the commonest words first. The column `guess`
    repeats each language that was not `corrected`, so that a later correction shows."""
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    table.writerow(["word", "language", "count", "guess"])
    for word in sorted(guesses, key=lambda word: (-counts.get(word, 0), word)):
        cell = f"'{word}" if re.match(f"'*{_FORMULA}", word) else word
        guess = "" if word in corrected else guesses[word]
        table.writerow([cell, guesses[word], counts.get(word, 0), guess])
    return text.getvalue()


def read_guessed(path: Path, encoding: str | None = None) -> set[str]:
    """Return the words of the table whose language is still the one that was guessed."""
    rows = (cells for _, cells in table_rows(path, [*_COLUMNS, "guess"], Problems(), encoding))
    return {_unquoted(word) for word, *rest in rows if rest[1:] and rest[0] == rest[-1]}


def read_corrections(
    path: Path, guesses: Mapping[str, str], problems: Problems, encoding: str | None
) -> dict[str, str]:
    """Return the rows of the table that are not our `guesses`; "" for a removed one."""
    if not path.exists():
        return {}
    rows = (cells for _, cells in table_rows(path, _COLUMNS, problems, encoding))
    table = {_unquoted(word): "".join(rest[:1]) for word, *rest in rows}
    words = {**guesses, **table}
    return {word: table.get(word, "") for word in words if table.get(word) != guesses.get(word)}


def _unquoted(cell: str) -> str:
    return re.sub(f"^'(?='*{_FORMULA})", "", cell)


def read_word_languages(
    path: Path, lexicon: Lexicon, problems: Problems, encoding: str | None = None
) -> tuple[Word, ...]:
    """Read the table, as words in lower case. `lexicon` holds the words of lexicons and lists."""
    found: dict[str, tuple[str, int]] = {}
    normalise, lower = lexicon.orthography.normalise, lexicon.orthography.lower
    for number, cells in table_rows(path, _COLUMNS, problems, encoding):
        where, (word, code, *_) = f"{path}:{number}", [*cells, ""]
        word, code = normalise(_unquoted(word)), normalise(code)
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
