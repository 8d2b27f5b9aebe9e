"""How much of the drafts a person had to change."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from mixphone.review.journal import StoredSegment
from mixphone.review.words import spelling

_TAG = re.compile(r"(?<=\S)@[a-z]{2,3}(?![a-z0-9])")
_POINTS = 30  # at most, on the plot
_LEAST_SECONDS = 30  # of speech in a point, as fewer letters are mostly chance


class Effort(NamedTuple):
    """The work on one checked segment."""

    time: float  # of its first check, in seconds since 1970
    seconds: float
    changed: int  # letters that were added, removed or replaced
    letters: int  # in the checked text; 0 if the person did not begin from a known draft


def letters_changed(draft: str, text: str) -> tuple[int, int]:
    """Return the edit distance from a draft to a text, and the text's length.

    As in the CER, spaces count, and capitals, punctuation and language tags do not.
    """
    before, after = map(_letters, (draft, text))
    return Levenshtein.distance(before, after), len(after)


def _letters(text: str) -> str:
    return " ".join(filter(None, map(spelling, _TAG.sub("", text).split())))


def efforts(segments: Iterable[StoredSegment]) -> list[Effort]:
    def of(segment: StoredSegment) -> Effort:
        known = segment.draft is not None and not segment.given
        counts = letters_changed(segment.draft or "", segment.text) if known else (0, 0)
        return Effort(segment.checked_at, segment.end - segment.start, *counts)

    return [of(segment) for segment in segments if segment.checked]


def curve(work: Iterable[Effort]) -> list[dict[str, float]]:
    """Return, for each stretch of the work in turn, the minutes checked at its `start` and `end`,
    and its counts of letters."""
    work = sorted(work)
    step = max(_LEAST_SECONDS, sum(one.seconds for one in work if one.letters) / _POINTS)
    points, minutes = list[dict[str, float]](), 0.0
    for one in work:
        start, minutes = minutes, minutes + one.seconds / 60
        if one.letters:
            if not points or start >= points[-1]["start"] + step / 60:
                points.append({"start": start, "changed": 0, "letters": 0})
            points[-1]["end"] = minutes
            points[-1]["changed"] += one.changed
            points[-1]["letters"] += one.letters
    return points


def cut(draft: str, text: str, place: int) -> tuple[str, str]:
    """Cut a draft where the text that was made from it is cut."""
    run = next(run for run in Levenshtein.opcodes(text, draft) if run.src_end >= place)
    place = min(run.dest_start + place - run.src_start, run.dest_end)
    return draft[:place].strip(), draft[place:].strip()
