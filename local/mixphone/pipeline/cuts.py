"""From the places of a text's words in a long recording to utterances."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from mixphone.corpus.turns import Turn
from mixphone.corpus.uncut import percentages
from mixphone.search.places import Place, fit
from mixphone.transcription.spelling import Written, as_written, begins_sentence

# In frames.
PAUSE = 10  # the least that parts two sentences
BREATH = 60  # the longest other sound that a sentence may hold
MARGIN = 30  # of quiet, on each side
LONGEST = 1500

POOR = 0.35  # a passage is left out if it fits less than this share as well as the usual one
NOT_FOUND, DOUBTFUL = "not found in the audio", "fits its audio poorly"


class Passage(NamedTuple):
    text: str
    words: int
    line: int  # from 1
    percentage: int  # how far into the text it begins
    speaker: str | None
    frames: tuple[int, int] = (0, 0)
    fault: str = ""  # why it is left out


def passages(
    lines: Sequence[Turn], written: Sequence[Written], places: Sequence[Place | None]
) -> list[Passage]:
    """The whole text, in order."""
    placed, starts = iter(places), percentages([one.text for one in written])
    each = [list(islice(placed, len(one.words))) for one in written]
    found = [list(filter(None, own)) if all(own) else [] for own in each]
    runs = [short for run in _runs(lines, written, found) for short in _shortened(run, found)]
    fits = {run: fit([p for n in run for p in found[n]]) for run in runs if found[run[0]]}
    least = POOR * max(np.median([*fits.values()] or [0]), 0)

    def passage(run: range) -> Passage:
        text, line = as_written(written[run.start : run.stop]), written[run[0]].line
        said = Passage(text, len(run), line + 1, starts[run[0]], lines[line].speaker)
        if run not in fits:
            return said._replace(fault=NOT_FOUND)
        first, last = found[run[0]][0], found[run[-1]][-1]
        start = first.frames[0] - min(first.quiet[0] // 2, MARGIN)
        end = last.frames[-1] + min(last.quiet[1] // 2, MARGIN)
        return said._replace(
            frames=(int(start), int(end)), fault=DOUBTFUL * bool(fits[run] < least)
        )

    return list(map(passage, runs))


def _runs(
    lines: Sequence[Turn], written: Sequence[Written], found: Sequence[Sequence[Place]]
) -> Iterator[range]:
    """Of one speaker's words that follow one another, or of a line's that were not found."""

    def breaks(n: int) -> bool:
        last, one = written[n - 1], written[n]
        if not (found[n - 1] and found[n]):
            return bool(found[n - 1] or found[n]) or last.line != one.line
        place, begins = found[n][0], begins_sentence(last, one)
        if lines[last.line].speaker != lines[one.line].speaker:
            return True
        if place.follows:
            return begins and place.quiet[0] >= PAUSE
        return begins or bool(place.frames[0] - found[n - 1][-1].frames[-1] > BREATH)

    bounds = [0, *filter(breaks, range(1, len(written))), len(written)]
    return (range(*pair) for pair in pairwise(bounds) if pair[1])


def _shortened(run: range, found: Sequence[Sequence[Place]]) -> Iterator[range]:
    """A long run is parted at its longest pause, with a leaning towards the middle."""
    if not (run[1:] and found[run[0]]) or (
        found[run[-1]][-1].frames[-1] - found[run[0]][0].frames[0] <= LONGEST
    ):
        yield run
        return
    cut = max(run[1:], key=lambda n: (found[n][0].quiet[0] + 1) * (n - run.start) * (run.stop - n))
    yield from _shortened(range(run.start, cut), found)
    yield from _shortened(range(cut, run.stop), found)
