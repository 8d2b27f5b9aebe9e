"""A newer model's words, for the segments that nobody has corrected or checked."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mixphone.review.entries import Entry, Word, stored_word
from mixphone.review.wording import fitted, untimed
from mixphone.transcript import Segment, Transcript


def transcribed_again(entries: Sequence[Entry], transcript: Transcript) -> list[Entry]:
    """Those that change. Boundaries and speakers stay, so what was deleted does not return."""
    heard = sorted(
        ((word.start + word.end) / 2, n, place)
        for n, segment in enumerate(transcript.segments)
        for place, word in enumerate(segment.words)
    )
    homes: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for entry in entries:
        first, stop = (bisect_left(heard, (time,)) for time in (entry.start, entry.end))
        for _, n, place in heard[first:stop]:
            homes[n, place].append(entry)
    words: dict[int, list[Word]] = defaultdict(list)
    for (n, place), rivals in sorted(homes.items()):
        segment = transcript.segments[n]
        own = words[min(rivals, key=lambda entry: _distance(entry, segment)).id]
        word = stored_word(segment.words[place])
        own.append(untimed(word) if any(word.start < other.end for other in own) else word)
    fresh = (
        (entry, fitted(words[entry.id], entry.start, entry.end))
        for entry in entries
        if not entry.settled
    )
    return [replace(entry, words=new) for entry, new in fresh if new != entry.words]


def _distance(entry: Entry, segment: Segment) -> float:
    """Where two people speak at once, a word goes to the segment most like its own."""
    return abs(entry.start - segment.start) + abs(entry.end - segment.end)
