"""Words that sound alike only because their phones share units."""

from collections import defaultdict

import numpy as np

from mixphone.lang.lexicon import Lexicon


def homophones(lexicon: Lexicon, unit: np.ndarray) -> list[list[str]]:
    """Groups of words, as `word@language`. One spelling in two languages is no loss, and nor are
    words that the lexicon already pronounces alike."""
    to, groups = unit.tolist(), defaultdict[tuple, list](list)
    for word, ways in zip(lexicon.words, lexicon.pronunciations, strict=True):
        for way in ways:
            groups[tuple(to[phone] for phone in way.phones)].append((word, way.phones))
    found = {
        tuple(sorted({f"{word.spelling}@{word.language}" for word, _ in group}))
        for group in groups.values()
        if len({word.spelling for word, _ in group}) > 1 and len({way for _, way in group}) > 1
    }
    return sorted(map(list, found))
