"""Finding where a query fits the slots of some recordings best."""

import heapq
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixphone.search.queries import Labels, Query
from mixphone.search.slots import SLOT, SPACE, UNIT, pause

CHANGED, LOST = 12, 13  # the most that a letter or phone pays for another sound, and for none
ALONE = 1.0  # added for each letter or phone if only the spelling fits, or only the pronunciation
SOFTNESS = 2.0  # the cost for each letter or phone at which a score falls to 1 / e
LIKELY, FAINT = 0.5, 0.05  # scores
FURTHER = 20  # how many hits are listed after the likely ones
LEAD, TAIL = 0.02, 0.04  # the seconds by which a word outlasts its slots
BLOCK = 20_000  # about so many slots are searched together, so as to stay in the processor's cache
CONTEXT = 15  # the slots on each side of a hit whose letters are shown

# A path is one integer, with its cost above and its first slot below. So whatever finds the
# cheapest path also finds where that began.
_STEP = np.int64(1 << 32)
_WALL = _STEP << 12  # the cost of passing from one recording into the next

Ends = tuple[np.ndarray, np.ndarray]  # a figure for each slot, and where its match begins


class Penalties(NamedTuple):
    unopened: int  # for beginning inside another word
    unclosed: int  # for ending inside one
    crowded: float  # for a further letter or phone in the same slot


LETTERS = Penalties(4, 7, 1.5)
PHONES = Penalties(2, 3, 7)  # their slots are shorter, and only pauses show a word's edges


class Hit(NamedTuple):
    """A place where a query may be said."""

    word: str
    recording: Path
    start: float
    end: float
    score: float  # 1 for a perfect fit; it is no probability
    heard: tuple[str, str, str]  # the letters before it, in it and after it, if the model has any

    @property
    def is_likely(self) -> bool:
        return self.score >= LIKELY


class Speech:
    """The slots of some recordings. Several threads may search them at once."""

    def __init__(self, recordings: Mapping[Path, np.ndarray], labels: Labels) -> None:
        numbers = np.cumsum([*map(len, recordings.values())]) // BLOCK
        groups = groupby(zip(numbers.tolist(), recordings.items(), strict=True), itemgetter(0))
        self._blocks = [_Block([item for _, item in group], labels) for _, group in groups]

    def find(self, query: Query, most: int | None = None) -> list[Hit]:
        """Return the `most` best hits, or else the likely ones and some more. None overlap."""
        each = (block.hits(query) for block in self._blocks)
        hits, likely = list[Hit](), 0
        for hit in heapq.merge(*each, key=lambda hit: -hit.score):
            if len(hits) >= (most or likely + FURTHER):
                break
            hits.append(hit)
            likely += hit.is_likely
        return hits


class _Block:
    """The slots of some recordings in a row, with a wall before and after each recording."""

    def __init__(self, recordings: Sequence[tuple[Path, np.ndarray]], labels: Labels) -> None:
        (self._recordings, each), self._labels = zip(*recordings, strict=True), labels
        joined = pause(0).tobytes().join([b"", *(own.tobytes() for own in each), b""])
        self._slots = slots = np.frombuffer(joined, SLOT)
        self._walls = np.cumsum([0, *(len(own) + 1 for own in each)])
        self._choices = slots["labels"].T.copy(), slots["costs"].T.copy()
        self._space, self._skip = slots["space"].copy(), slots["skip"].copy()
        self._column = lru_cache(128)(self._costs)

    def hits(self, query: Query) -> Iterator[Hit]:
        """Yield the hits, the best first, but none that overlaps a better one."""
        scores, firsts = self._scores(query)
        ends, taken = np.flatnonzero(scores >= FAINT), np.zeros(len(scores), bool)
        for last in ends[np.argsort(-scores[ends], kind="stable")]:
            if len(span := taken[firsts[last] : last + 1]) and not span.any():
                span[:] = True
                yield self._hit(query, firsts[last], last, float(scores[last]))

    def _scores(self, query: Query) -> Ends:
        """Return the score of the best match that ends in each slot, and its first slot."""
        skip = np.minimum(self._skip, self._space) if query.is_phrase else self._skip
        readings = [(query.share, *self._ends(query, query.spelt, skip))] if query.share else []
        if query.said:
            skip = np.minimum(skip, self._column(self._labels.silent.tobytes()))
            ways = (self._ends(query, way, skip) for way in query.said)
            readings.append((1 - query.share, *reduce(_better, ways)))
        mean = sum(share * costs for share, costs, _ in readings)
        best, firsts = reduce(_better, (reading[1:] for reading in readings))
        return np.exp(-np.minimum(mean, best + ALONE) / SOFTNESS), firsts

    def _costs(self, row: bytes) -> np.ndarray:
        """Return each slot's cost for a letter or a phone, given its cost for each label."""
        table, least = np.frombuffer(row, np.uint8), np.full(len(self._slots), CHANGED * UNIT, "u1")
        for labels, costs in zip(*self._choices, strict=True):
            np.minimum(least, table.take(labels, mode="clip") + costs, out=least)
        return least

    def _ends(self, query: Query, reading: np.ndarray, skip: np.ndarray) -> Ends:
        """Return the best match that ends in each slot: its cost for each row, and its first slot.

        With c[t] as slot t's cost for row j, the best path through the first j rows is

            path[j, t] = min(path[j - 1, t - 1] + c[t],
                             path[j - 1, t] + min(LOST, c[t] + crowded),
                             path[j, t - 1] + min(c[t], skip[t]))

        Once the running sum of the last term's costs is taken off, that is a running minimum.
        """
        walls, space = self._walls, self._space
        penalties = LETTERS if self._labels.are_letters else PHONES
        unopened, unclosed, crowded = (round(UNIT * penalty) for penalty in penalties)
        path = _STEP * np.minimum(space, query.opens * unopened) + np.arange(len(space)) + 1
        for row in reading:
            costs = self._column(row.tobytes())
            entered, stayed = _STEP * costs, _STEP * np.minimum(costs, skip)
            entered[walls] = stayed[walls] = _WALL
            entered[1:] += path[:-1]
            path += _STEP * np.minimum(costs + crowded, LOST * UNIT)
            np.minimum(path, entered, out=path)
            path -= np.cumsum(stayed, out=stayed)
            np.minimum.accumulate(path, out=path)
            path += stayed
        firsts, totals = path.view("<i4").reshape(-1, 2).T
        closing = np.minimum(space, np.roll(space, -1)).clip(max=query.closes * unclosed)
        return np.divide(totals + closing, UNIT * len(reading), dtype=np.float32), firsts

    def _hit(self, query: Query, first: int, last: int, score: float) -> Hit:
        number, slots = np.searchsorted(self._walls, last) - 1, self._slots
        before, after = self._walls[number : number + 2]
        start = max(float(slots["start"][first]) - LEAD, 0)
        end = min(float(slots["end"][last]) + TAIL, float(slots["end"][after - 1]))
        heard = (
            self._letters(max(first - CONTEXT, before), first).lstrip(),
            self._letters(first, last + 1),
            self._letters(last + 1, min(last + 1 + CONTEXT, after)).rstrip(),
        )
        recording = self._recordings[number]
        return Hit(query.text, recording, round(start, 2), round(end, 2), round(score, 4), heard)

    def _letters(self, first: int, stop: int) -> str:
        if not self._labels.are_letters:
            return ""
        labels = self._choices[0][0, first:stop][self._skip[first:stop] > 0].tolist()
        text = "".join(" " if label == SPACE else self._labels.letters[label] for label in labels)
        return unicodedata.normalize("NFC", text)


def _better(one: Ends, other: Ends) -> Ends:
    return np.minimum(one[0], other[0]), np.where(other[0] < one[0], other[1], one[1])
