"""Guessing the language of words that transcripts do not mark."""

from collections.abc import Mapping, Sequence

from mixphone.lang.languages import Language
from mixphone.problems import Problems


def guess_languages(
    counts: Mapping[str, int], languages: Sequence[Language], problems: Problems
) -> dict[str, str]:
    return dict.fromkeys(counts, min(languages, key=lambda one: one.guest).code)


def format_guesses(guesses: Mapping[str, str], counts: Mapping[str, int]) -> str:
    words = sorted(guesses, key=lambda word: (-counts.get(word, 0), word))
    rows = (f"{word}\t{guesses[word]}\t{counts.get(word, 0)}\n" for word in words)
    return "word\tlanguage\tcount\n" + "".join(rows)
