"""From a recogniser's words to a transcript's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixphone.decode.hypotheses import DecodedWord
from mixphone.transcript import TimedPhone, TimedWord


def timed_word(
    words: Sequence[DecodedWord], offset: float, text: str, confidence: float | None = None
) -> TimedWord:
    """These words as one, `offset` seconds later."""

    def seconds(*times: float) -> list[float]:
        return list(np.round(np.add(times, offset), 3).tolist())

    phones = (TimedPhone(p.symbol, *seconds(p.start, p.end)) for w in words for p in w.phones)
    start, end = seconds(words[0].start, words[-1].end)
    word = TimedWord(text, words[0].word.language, start, end, confidence, tuple(phones))
    return replace(word, alternatives=words[0].alternatives)
