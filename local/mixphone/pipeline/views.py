"""Views of a set, which limit the words that the decoder may choose among.

test      every utterance, with all languages' words
test.own  every utterance, with only the words of its own languages
test.it   the utterances that are mostly in `it`, with only its words
"""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixphone.lang.lexicon import Word

OWN = "own"


def base(view: str) -> str:
    return view.partition(".")[0]


def main_language(words: Sequence["Word"]) -> str:
    counts = Counter(word.language for word in words if word.language)
    return max(counts, key=counts.__getitem__, default="")


def includes(view: str, words: Sequence["Word"]) -> bool:
    return view.partition(".")[2] in ("", OWN, main_language(words))


def active_languages(view: str, words: Sequence["Word"]) -> frozenset[str] | None:
    """None for all of them."""
    limit = view.partition(".")[2]
    return frozenset([word.language for word in words] if limit == OWN else [limit]) - {""} or None
