"""Timing every word of a text whose start and end are known.

The search for a loose text comes first, since it passes over other speech and noise within those
times. The words that it does not hear are then placed by force, between their neighbours.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from mixphone.decode.hypotheses import DecodedWord
from mixphone.decode.long_alignment import passages
from mixphone.decode.recogniser import Aligner, Part, Search
from mixphone.decode.text_chain import Sentences, laid_out
from mixphone.transcript import TimedPhone

LARGEST = 600_000  # frames times words; it bounds the memory of an exact alignment


def parts_within(parts: Iterable[Part], spans: Iterable[range]) -> Iterator[list[Part]]:
    """Yield the parts of each span of frames, counted from its start. Spans come by their starts,
    and may overlap. One that holds no frame gets a frame from near it. All parts are read."""
    parts, held = iter(parts), list[Part]()
    for span in spans:
        held = [part for part in held[:-1] if _end(part) > span.start] + held[-1:]
        while (not held or _end(held[-1]) < span.stop) and (following := next(parts, None)):
            held = [part for part in held if _end(part) > span.start] + [following]
        inside = []
        for start, features, detected in held:
            own = slice(max(span.start - start, 0), max(span.stop - start, 0))
            if len(features[own]):
                inside.append(Part(max(start - span.start, 0), features[own], detected[own]))
        yield inside or [Part(0, part.features[-1:], part.detected[-1:]) for part in held[-1:]]
    deque(parts, maxlen=0)


def _end(part: Part) -> int:
    return part.start + len(part.features)


def place_all(
    aligner: Aligner, parts: Sequence[Part], sentences: Sentences, search: Search, seconds: float
) -> list[DecodedWord]:
    """Time every word within the first `seconds` of these parts. A word that is placed by force
    has a `posterior` of 0."""
    words = [word for sentence in sentences for word in sentence]
    heard = aligner.force_align(parts, sentences, search)
    features = laid_out((part.start, part.features) for part in parts)
    # A network's last frame may outlast the given time, so those words are moved back.
    latest = max([seconds, *(word.end for word in heard if word)])
    placed = {n: _scaled(word, 0, seconds / latest) for n, word in enumerate(heard) if word}
    for run in passages(np.array([word is None for word in heard])):
        start = placed[run.start - 1].end if run.start else 0.0
        end = placed[run.stop].start if run.stop < len(words) else seconds
        first = min(round(start / search.frame_seconds), len(features) - 1)
        frames = features[first : max(round(end / search.frame_seconds), first + 1)]
        for n, word in enumerate(fitted(aligner, frames, words[run], search, start, end)):
            before = heard[run.start + n]
            placed[run.start + n] = word._replace(posterior=before.posterior if before else 0.0)
    return [placed[n] for n in range(len(words))]


def fitted(
    aligner: Aligner,
    features: np.ndarray,
    words: Sequence[int],
    search: Search,
    start: float,
    end: float,
) -> list[DecodedWord]:
    """Align the words exactly with the frames, which last from `start` to `end`."""
    if len(words) > 1 and max(len(features), 20 * len(words)) * len(words) > LARGEST:
        half, cut, middle = len(words) // 2, len(features) // 2, (start + end) / 2
        return [
            *fitted(aligner, features[: cut + 1], words[:half], search, start, middle),
            *fitted(aligner, features[cut:], words[half:], search, middle, end),
        ]
    # Each phone needs a few frames, so speech that is too short for its words is slowed down.
    slower = (features.repeat(2**n, axis=0) for n in count())
    tries = ((len(frames), aligner.align_exactly(frames, words, search)) for frames in slower)
    length, found = next((length, found) for length, found in tries if found)
    lasts = max(length * search.frame_seconds, found[-1].end)
    return [_scaled(word, start, (end - start) / lasts) for word in found]


def _scaled(word: DecodedWord, offset: float, scale: float) -> DecodedWord:
    def moved(start: float, end: float) -> tuple[float, float]:
        return offset + scale * start, offset + scale * end

    phones = [TimedPhone(phone.symbol, *moved(phone.start, phone.end)) for phone in word.phones]
    return DecodedWord(word.word, *moved(word.start, word.end), word.posterior, phones)
