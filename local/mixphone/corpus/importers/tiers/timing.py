"""What a tier's times say of it."""

from itertools import pairwise

import numpy as np

from mixphone.corpus.importers.found import Span
from mixphone.corpus.importers.tiers.names import owner
from mixphone.corpus.importers.tiers.text import is_single_words
from mixphone.corpus.importers.tiers.tier import Tier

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
