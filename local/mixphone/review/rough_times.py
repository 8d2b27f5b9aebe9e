"""Rough times for the lines of a text, from their lengths and the pauses, with no model.

This is Gale and Church's alignment of sentences by length. It works on a clock that counts only
the seconds of speech.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

# Bytes of UTF-8 in a second of speech, which are much alike in alphabets and in Chinese. A text
# with fewer than `_SPARSE` is taken to be unfinished, and to begin where the recording does.
_USUAL, _SPARSE = 13.0, 7.0
_VARIANCE = 0.2  # of a line's length in seconds, for each second that it is expected to last
_NO_PAUSE = 6.0  # the cost of ending a line where the speech goes on
_DRIFT = 60.0  # seconds by which a line may lie from its share of the speech


def rough_times(
    texts: Sequence[str], stamps: Sequence[float | None], speech: Sequence[tuple[float, float]]
) -> list[tuple[float, float]]:
    """Return each text's start and end. `stamps` has the starts that are roughly known, and
    `speech` the stretches between pauses, in order."""
    starts, ends = np.array(speech).T
    ends = np.maximum.accumulate(ends)  # two channels may speak at once
    starts = np.maximum(starts, np.r_[0, ends[:-1]])
    pauses = np.r_[0, np.cumsum(ends - starts)]
    sizes = np.cumsum([0, *(len(text.encode()) for text in texts)])
    stamped = [n for n, stamp in enumerate(stamps) if stamp is not None and n]
    times = np.array([stamps[n] for n in stamped], float)
    known = np.interp(times, np.c_[starts, ends].ravel(), pauses.repeat(2)[1:-1])
    known, places = np.r_[0, np.maximum.accumulate(known)], sizes[[0, *stamped]]
    rest, room = sizes[-1] - places[-1], pauses[-1] - known[-1]
    end = pauses[-1] if rest > _SPARSE * room else known[-1] + rest / _USUAL
    even = np.interp(sizes, [*places, sizes[-1]], [*known, end])
    even = 0.95 * even + 0.05 * end * sizes / sizes[-1]  # so that equal stamps leave some length
    cuts = _cuts(even, pauses)

    def on_the_clock(cut: float, side: str) -> float:
        n = np.clip(np.searchsorted(pauses, cut, side) - 1, 0, len(starts) - 1)  # type: ignore[call-overload]
        return round(float(starts[n] + cut - pauses[n]), 3)

    return [(on_the_clock(a, "right"), on_the_clock(b, "left")) for a, b in pairwise(cuts)]


def _cuts(even: np.ndarray, pauses: np.ndarray) -> list[float]:
    """Move evenly spaced cuts to pauses, as far as the lengths between them stay likely."""
    places = np.union1d(even, pauses)
    penalties = _NO_PAUSE * ~np.isin(places, pauses)
    layers, costs, back = [np.zeros(1)], np.zeros(1), []
    for before, cut in pairwise(even):
        is_last = cut == even[-1] == pauses[-1]
        near = np.abs(places - cut) <= _DRIFT * (not is_last)
        lengths, expected = places[near, None] - layers[-1], cut - before
        misfit = (lengths - expected) ** 2 / (2 * _VARIANCE * expected)
        totals = costs + np.where(lengths > expected / 4, misfit, np.inf)
        back.append(totals.argmin(axis=1))
        costs = totals.min(axis=1) + penalties[near]
        layers.append(places[near])
    chosen = [int(costs.argmin())]
    for pointers in reversed(back):
        chosen.append(pointers[chosen[-1]])
    return [layer[n] for layer, n in zip(layers, reversed(chosen), strict=True)]
