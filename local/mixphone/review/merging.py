"""Putting a person's transcript, or a model's drafts, among the segments that a recording has."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from mixphone.review.journal import DRAFT, Journal, JournalLine, StoredSegment, StoredWord, in_order

Segments = Sequence[StoredSegment]

SLIGHT = 0.25  # seconds of overlap that are only an untidy boundary
_LEFT_OUT = 1.0  # seconds beside a person's segments that are worth a segment of their own
_MOSTLY = 0.75  # of a voice's transcribed speech must be one person's, for it to take their name


def add_drafts(
    journal: Journal, heard: Segments, drafts: Sequence[tuple[StoredWord, ...]], source: str
) -> None:
    """Give segments their drafts, unless they have been settled or moved since they were heard."""
    put = []
    for old, words in zip(heard, drafts, strict=True):
        now = journal.segments.get(old.id)
        if now and not now.settled and (now.start, now.end) == (old.start, old.end):
            put.append(replace(now, words=words))
    if put:
        journal.add(JournalLine(DRAFT, tuple(put), source=source))


def take_in(journal: Journal, given: Segments, source: str) -> list[StoredSegment]:
    """Add a transcript to a journal, and return its segments that corrections left no room for."""
    old, touched = journal.segments, {id for step in journal.done for id in step.after}
    first_id = max(journal.changed, default=-1) + 1
    deletions = (step.before.values() for step in journal.done if step.action == "deletion")
    deleted = [s for before in deletions for s in before if s and s.settled]
    # What a person deleted holds its place meanwhile, so that it does not come back.
    segments, refused = merged([*journal.in_order(), *deleted], given, touched, first_id)
    segments = [s for s in segments if s.id in old or s.id >= first_id]
    # Those that stay as they were are put again, so that the journal knows the transcript.
    put = tuple(s for s in segments if s != old.get(s.id) or (s.given and s.id not in touched))
    if (drop := tuple(old.keys() - {segment.id for segment in segments})) or put:
        journal.add(JournalLine(DRAFT, put, drop, source=source))
    return refused


def merged(
    old: Segments, given: Segments, touched: Container[int] = (), first_id: int = 0
) -> tuple[list[StoredSegment], list[StoredSegment]]:
    """Return a recording's segments with a transcript's among them, and those that found no room.

    What was `touched` in the page stays, and an earlier version of the transcript goes, but for
    the lines of an untimed text that a timed one leaves out. Of the other segments, each stretch
    that the transcript leaves out stays. New ids start at `first_id`.
    """
    ids = count(first_id)
    fixed = [s for s in old if s.id in touched and s.settled]
    loose = [s for s in old if not (s.id in touched and s.settled)]
    same = {(s.start, s.end, s.text): s.id for s in loose if s.given}
    taken, refused = [], []
    for new, rivals in zip(given, _overlapping(given, fixed), strict=True):
        rivals = [s for s in rivals if s.speaker == new.speaker or _shared(s, new) > SLIGHT]
        if (known := same.pop((new.start, new.end, new.text), None)) is not None:
            taken.append(replace(new, id=known))
        elif not rivals:
            taken.append(replace(new, id=next(ids)))
        elif not any(new.text in (rival.text, rival.draft) for rival in rivals):
            refused.append(new)
    covers = list(_overlapping(loose, taken))
    names, rest = _names(loose, covers), list[StoredSegment]()
    is_timed = all(segment.checked for segment in given)
    for segment, cover in zip(loose, covers, strict=True):
        speaker = segment.speaker if segment.given else names.get(segment.speaker, segment.speaker)
        if cover or (segment.given and (segment.checked or not is_timed)):
            parts = _left_out(segment, cover)
            rest += (StoredSegment(next(ids), *times, speaker=speaker) for times in parts)
        else:
            rest.append(segment if segment.id in touched else replace(segment, speaker=speaker))
    return in_order([*fixed, *taken, *rest]), refused


def _shared(first: StoredSegment, second: StoredSegment) -> float:
    return min(first.end, second.end) - max(first.start, second.start)


def _overlapping(segments: Segments, others: Segments) -> Iterator[list[StoredSegment]]:
    starts, ends = np.array([(s.start, s.end) for s in others]).reshape(-1, 2).T
    for segment in segments:
        places = np.flatnonzero((starts < segment.end) & (ends > segment.start))
        yield [others[n] for n in places.tolist()]


def _left_out(segment: StoredSegment, cover: Segments) -> Iterator[tuple[float, float]]:
    start = segment.start
    for end, following in [*sorted((s.start, s.end) for s in cover), (segment.end, 0)]:
        if end - start >= _LEFT_OUT:
            yield start, end
        start = max(start, following)


def _names(voices: Segments, covers: Sequence[Segments]) -> dict[str, str]:
    """Return the name that the transcript gives each voice, where that is clear."""
    shared, total = Counter[tuple[str, str]](), Counter[str]()
    for voice, cover in zip(voices, covers, strict=True):
        for named in cover:
            shared.update({(voice.speaker, named.speaker): _shared(voice, named)})
            total.update({voice.speaker: _shared(voice, named)})
    pairs = [pair for pair, time in shared.items() if time > _MOSTLY * total[pair[0]]]
    return {voice: name for voice, name in pairs if name}
