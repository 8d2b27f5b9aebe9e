"""Subsets of a set, which limit its utterances or the words that the decoder may choose among.

test       every utterance, with all languages' words
test.own   every utterance, with only the words of its own languages
test.it    the utterances that are mostly in `it`, with only its words
test.half  those of every second distinct transcript; speakers are adapted to the others
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixphone.lang.lexicon.lexicon import Word

OWN, HALF = "own", "half"


def base(subset: str) -> str:
    """Return the set that a subset is taken from."""
    return subset.partition(".")[0]


def main_language(words: Sequence["Word"]) -> str:
    counts = Counter(word.language for word in words if word.language)
    return max(counts, key=counts.__getitem__, default="")


def select(subset: str, references: Mapping[str, list["Word"]]) -> dict[str, list["Word"]]:
    """Return those of a set's references that belong to the subset."""
    limit = subset.partition(".")[2]
    if limit == HALF:
        distinct = sorted({(main_language(words), *words) for words in references.values()})
        kept = {text[1:] for text in distinct[::2]}
        return {name: words for name, words in references.items() if tuple(words) in kept}
    return {
        name: words
        for name, words in references.items()
        if limit in ("", OWN, main_language(words))
    }


def active_languages(subset: str, words: Sequence["Word"]) -> frozenset[str] | None:
    """Return the languages whose words the decoder may choose for an utterance; None for all."""
    limit = subset.partition(".")[2]
    languages = [word.language for word in words] if limit == OWN else [limit]
    return frozenset(languages) - {"", HALF} or None


def with_portion(
    references: Mapping[str, Sequence["Word"]], portion: Mapping[str, float]
) -> list[str]:
    """Drop the utterances richest in each language, until it has at most its portion of words."""
    kept = list(references)
    for code, most in portion.items():
        counts = {u: sum(word.language == code for word in references[u]) for u in kept}
        kept.sort(key=lambda u: counts[u] / max(len(references[u]), 1))
        words, total = sum(counts.values()), sum(len(references[u]) for u in kept)
        while words > most * total:
            last = kept.pop()
            words, total = words - counts[last], total - len(references[last])
    return sorted(kept)
