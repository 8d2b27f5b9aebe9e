"""What a tier's text says of it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice

import regex

from mixphone.corpus.word_frequencies import WordFrequencies

WIDER = ("en", "es", "fr", "pt", "de", "ru", "id", "it", "nl", "tr", "ar", "fa", "hi")
_COMMON = 10_000  # words of each
_SAMPLE = 500  # annotations


def language_of(texts: Sequence[str], languages: Sequence[str]) -> str | None:
    """One that has a list of words; "" for any other, and None if there is too little to tell."""
    text = " ".join(texts[:: len(texts) // _SAMPLE + 1])
    if 2 * len(regex.findall(r"\p{Han}", text)) > len(regex.findall(r"\p{L}", text)):
        return next((code for code in languages if code in ("ja", "yue")), "zh")
    found = regex.findall(r"[\p{L}\p{M}]{3,}", text)  # shorter ones are in every list
    words = {word.casefold(): word for word in found}.values()
    if len(words) < 3:
        return None
    share = {code: _count_common(words, code) / len(words) for code in (*languages, *WIDER)}
    # Related languages share many words, so those that were named get the benefit of the doubt.
    best = max(share, key=lambda code: share[code] * (1.2 if code in languages else 1))
    # The more words a text has, the more of them are rare.
    if share[best] >= (0.65 if len(words) < 200 else 0.55):
        return best
    return "" if len(words) > 7 else None


def _count_common(words: Iterable[str], code: str) -> int:
    listed, commonest = _common(code)
    return sum(listed.normal_form(word) in commonest for word in words)


@cache
def _common(code: str) -> tuple[WordFrequencies, frozenset[str]]:
    listed = WordFrequencies(code, "small")
    return listed, frozenset(islice(listed, _COMMON))


def is_numbering(texts: Sequence[str]) -> bool:
    """As 12 and story.012 are, but not words with the numbers of their tones."""
    numbered = [re.sub(r"\d+", "", text) for text in texts if re.search(r"\d", text)]
    stems = Counter(numbered)
    if len(numbered) <= 0.8 * len(texts):
        return False
    bare = not any(map(str.isalpha, "".join(stems)))
    padded = all(re.fullmatch(r"\S*\d{3}\S*", text) for text in texts)
    return bare or padded or (len(stems) <= len(set(texts)) / 6 and _are_short(texts))


def is_labels(texts: Sequence[str]) -> bool:
    """A few short values, used again and again."""
    return len(set(texts)) <= min(len(texts) / 3, 20) and _are_short(texts)


def _are_short(texts: Sequence[str]) -> bool:
    return sum(len(text.split()) for text in texts) <= 2.5 * len(texts)


def is_single_words(texts: Sequence[str]) -> bool:
    return sum(len(text.split()) == 1 for text in texts) > 0.9 * len(texts)


def are_alike(texts: Sequence[str], others: Sequence[str]) -> bool:
    """Whether they spell the same speech, however each cuts it up."""

    def trigrams(own: Sequence[str]) -> Counter[str]:
        letters = regex.sub(r"\P{L}", "", "".join(own).casefold())
        return Counter(letters[n : n + 3] for n in range(len(letters)))

    one, other = trigrams(texts), trigrams(others)
    return (one & other).total() > 0.85 * min(one.total(), other.total())


def is_aside(texts: Sequence[str], others: Sequence[str]) -> bool:
    """Far shorter, and in other words, as remarks on a recording are."""
    own, known = (set(regex.findall(r"\w+", " ".join(one).casefold())) for one in (texts, others))
    return len(texts) < len(others) / 4 and len(own & known) < len(own) / 5
