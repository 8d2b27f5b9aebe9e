"""All that is known of one tier, apart from the other tiers of its file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, pairwise

import numpy as np
import regex

from mixphone.corpus.importers.found import Span
from mixphone.corpus.languages import WordFrequencies
from mixphone.corpus.tiers import names
from mixphone.corpus.tiers.names import PHONETIC, SPEECH, WORDS, owner
from mixphone.corpus.tiers.tier import Tier

# MERGED from text
# What a tier's text says of it.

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


# MERGED from timing
# What a tier's times say of it.

_PAUSE, _LONGEST = 0.3, 15.0  # seconds, for joining words into utterances


def cover_same_speech(tier: Tier, other: Tier) -> bool:
    """As a translation or a tier of words does, and a second speaker does not."""
    if other.name in tier.ancestors or tier.name in other.ancestors:
        return True
    few, many = sorted((tier, other), key=lambda one: len(one.spans))
    own, others = _times(few), _times(many)
    # Two people may talk at once, but do not start and stop together.
    same, close = 0, 0.95 if "" != owner(tier) != owner(other) != "" else 0.8
    for start, end in own:
        union = np.maximum(end, others[:, 1]) - np.minimum(start, others[:, 0])
        same += (_overlaps(start, end, others) > close * union).any()
    # A listener's "mm" also lies within another's speech, but does not fill it.
    finer = len(others) > 1.2 * len(own) and _is_of_words(many)
    nested = finer and overlap(many, few) > 0.8 and overlap(few, many) > 0.5
    return bool(same > 0.6 * len(own) or nested)


def overlap(tier: Tier, other: Tier) -> float:
    """The share of its time that the other tier also annotates."""
    own, others = _times(tier), _times(other)
    shared = sum(_overlaps(start, end, others).sum() for start, end in own)
    return float(shared / max(np.diff(own).sum(), 1e-6))


def is_word_by_word(tier: Tier) -> bool:
    """Single words that follow closely, and not a list of words said one at a time."""
    close = sum(b.start - (a.end or 0) < 0.05 for a, b in pairwise(tier.spans))
    return _is_of_words(tier) and close >= len(tier.spans) / 3


def _is_of_words(tier: Tier) -> bool:
    brief = _median_length(tier) < 1  # or they are phrases, in a script without spaces
    return is_single_words(tier.texts) and brief


def is_phone_by_phone(tier: Tier) -> bool:
    short = sum(len(text) <= 3 for text in tier.texts) > 0.9 * len(tier.spans)
    return short and _median_length(tier) < 0.13


def is_too_slow(tier: Tier) -> bool:
    """As the headings of a recording's parts are."""
    return sum(map(len, tier.texts)) < float(np.diff(_times(tier)).sum())


def joined(words: list[Span]) -> list[Span]:
    """Words as utterances, which end at pauses."""
    spans = words[:1]
    for word in words[1:]:
        last = spans[-1]
        if word.start - (last.end or 0) < _PAUSE and word.start - last.start < _LONGEST:
            spans[-1] = last._replace(end=word.end, text=f"{last.text} {word.text}")
        else:
            spans.append(word)
    return spans


def _times(tier: Tier) -> np.ndarray:
    times = np.array([span[:2] for span in tier.spans], float).reshape(-1, 2)
    return times[np.isfinite(times).all(axis=1)]


def _median_length(tier: Tier) -> float:
    return float(np.median(lengths)) if len(lengths := np.diff(_times(tier))) else np.inf


def _overlaps(start: float, end: float, others: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(end, others[:, 1]) - np.maximum(start, others[:, 0]), 0)


# MERGED from evidence

_ENOUGH = 20  # annotations, for a tier to be judged apart from its namesakes in other files
_PHASES = 8  # the most labels that follow each other as closely as words do
_ROLES = (PHONETIC, WORDS, "", SPEECH)  # that speech may have, the likeliest last


@dataclass(eq=False)
class Sample:
    """Some annotations. What they show is worked out once, though many files may ask."""

    texts: list[str]
    languages: Sequence[str]

    @cached_property
    def language(self) -> str | None:
        return language_of(self.texts, self.languages)

    @cached_property
    def is_numbering(self) -> bool:
        return is_numbering(self.texts)

    @cached_property
    def is_labels(self) -> bool:
        return is_labels(self.texts)


class Evidence:
    def __init__(self, tier: Tier, namesakes: Sample) -> None:
        self.tier, self.languages = tier, namesakes.languages
        enough = len(tier.spans) >= _ENOUGH
        self.sample = Sample(tier.texts, self.languages) if enough else namesakes
        named, typed = names.role(tier.name), names.role(tier.type)
        # People reuse a type for all their tiers, and one for notes may be called "text".
        self.role = named or (typed if typed != SPEECH or not tier.ancestors else "")
        self.source = "name" if named else "linguistic type"
        self.is_named_speech = named == SPEECH

    @cached_property
    def ruled_out(self) -> str:
        """Why it cannot be speech, or ""."""
        if self.role not in _ROLES:
            return f"its {self.source} marks {self.role}"
        if self.sample.is_numbering:
            return "it only numbers things"
        return "it holds single phones" if is_phone_by_phone(self.tier) else ""

    @cached_property
    def unlikely(self) -> str:
        """Why it is speech only if no other tier is, or ""."""
        if self.tier.controlled:
            return "its values come from a controlled vocabulary"
        if self.declared not in ("", *self.languages) and self.declared in names.TRANSLATED_INTO:
            return f"it is marked as {self.declared}, which no --language names"
        if self.is_named_speech or self.declared == self.languages[0]:
            return ""
        # A listener's "mm" and a small vocabulary repeat too.
        words = self.role == WORDS or (
            is_word_by_word(self.tier) and len(set(self.tier.texts)) > _PHASES
        )
        if self.sample.is_labels and not (words or names.is_person(self.tier)):
            return "it holds a few labels, again and again"
        if self.sample.language not in (None, "", *self.languages):
            return f"its text looks like {self.sample.language}, which no --language names"
        return "it has too little text for its time" if is_too_slow(self.tier) else ""

    @cached_property
    def declared(self) -> str:
        """Its language by name or code, unless its text says otherwise: "de" may be initials."""
        code = names.declared_language(self.tier, self.languages)
        belied = code in WIDER and self.sample.language not in (None, code)
        return "" if belied else code

    @cached_property
    def merits(self) -> dict[str, int]:
        """Of two tiers for the same speech, the transcription has more of each."""
        main, found = self.languages[0], self.sample.language
        other = self.declared in (*self.languages[1:], *names.TRANSLATED_INTO)
        return {
            "name": _ROLES.index(self.role),
            "language code": 1 if self.declared == main else -other,
            # Pure text in the main language is no merit, since speech may be mixed.
            "text": -(found not in (None, "", main)),
        }

    @property
    def likely(self) -> str:
        """Why it should be speech, or ""."""
        if self.role:
            return f"its {self.source} marks {self.role}"
        if self.declared in self.languages:
            return f"it is marked as {self.declared}"
        return "it is a speaker's" if names.owner(self.tier) else ""
