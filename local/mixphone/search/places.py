"""From a path through a text's chain to the place of each word."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.kernels.chain import Chain
from mixphone.search.chain import BETWEEN, GAPS, LONG_GAP, PAUSE

FRAGMENT = 8  # words; fewer may fit by chance, if most of their sentence does not
GOOD = 0.4  # a fit
DOUBT = 5.0  # draws the fit of a few frames towards 0
BREAK = 20  # frames of pause that end a phrase; half as many on each side let its ends move
PHRASE = 30  # words, at most


class Place(NamedTuple):
    frames: np.ndarray  # where each of the word's nodes begins, and where the last one ends
    gain: float  # over a gap
    most: float  # what the best score of each frame would gain
    quiet: tuple[int, int]  # frames of silence before and after it
    follows: bool  # nothing but a pause parts it from the text's word before

    @property
    def confidence(self) -> float:
        return float(1 / (1 + np.exp(-max(0.5 + 5 * fit([self]), -20))))


def fit(places: Sequence[Place]) -> float:
    """1 for a perfect match, and about 0 or less for a wrong text."""
    return sum(one.gain for one in places) / (DOUBT + sum(one.most for one in places))


def scores_on(scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each frame's score in its column, its best score and that of a pause."""
    own = scores[np.arange(len(scores)), columns]
    return np.column_stack([own, scores.max(axis=1), scores[:, PAUSE]])


def places_on(
    chain: Chain,
    path: np.ndarray,
    heard: np.ndarray,
    lengths: Sequence[int],
    trusted: np.ndarray | None = None,
) -> list[Place | None]:
    """`heard` is from `scores_on`, and `lengths` are the sentences'. A sentence with a `trusted`
    word is kept however little it gains."""
    begins, gaps = np.searchsorted(path, np.arange(len(chain.column) + 1)), chain.first[:-2]
    found = begins[gaps + GAPS + 1] > begins[gaps + GAPS]
    sums = np.cumsum(np.pad(heard[:, :2], ((1, 0), (0, 0))), axis=0, dtype=float)
    gain, most = (sums[begins[chain.first[1:-1] - 1]] - sums[begins[gaps + GAPS]]).T
    # Where the words fit very well, a gap was too easy to beat.
    gain -= most * max(gain.sum() / (DOUBT + most.sum()) - GOOD, 0)
    beside = np.pad(found, 1, constant_values=True)
    for start, end in pairwise(ragged.offsets(lengths)):
        enough = found[start:end].sum() >= min((end - start) / 2, FRAGMENT)
        # To leave a sentence out takes a skip, or saves one if its neighbours are out already.
        cost = beside[[start, end + 1]].sum() * (chain.skip + BETWEEN) - chain.skip
        is_trusted = trusted is not None and trusted[start:end].any()
        found[start:end] &= enough and (is_trusted or gain[start:end].sum() > -cost)
    follows = np.append(False, found[:-1]) & (begins[gaps] == begins[gaps + GAPS])
    column = chain.column[path]
    quiet = (column == PAUSE) | ((column <= LONG_GAP) & (heard[:, 2] > -1))
    loud = np.flatnonzero(np.pad(~quiet, 1, constant_values=True)) - 1

    def place(word: int) -> Place:
        frames = begins[gaps[word] + GAPS : chain.first[word + 1]]
        start, end = frames[0], frames[-1]
        before, after = np.searchsorted(loud, [start, end])
        around = int(start - loud[before - 1] - 1), int(loud[after] - end)
        return Place(frames, gain[word], most[word], around, bool(follows[word]))

    return [place(word) if there else None for word, there in enumerate(found)]


def phrases(
    places: Sequence[Place | None], alone: np.ndarray | None = None
) -> Iterator[tuple[dict[int, Place], slice]]:
    """Short runs of words with no gap among them, and their frames, for an exact alignment."""
    runs: list[dict[int, Place]] = []
    for n, place in enumerate(places):
        if place:
            apart = alone is not None and alone[n - 1 : n + 1].any()
            if apart or not place.follows or place.quiet[0] >= BREAK or len(runs[-1]) == PHRASE:
                runs.append({})
            runs[-1][n] = place
    for run in runs:
        first, last = run[min(run)], run[max(run)]
        start = first.frames[0] - min(first.quiet[0], BREAK) // 2
        yield run, slice(start, last.frames[-1] + min(last.quiet[1], BREAK) // 2)
