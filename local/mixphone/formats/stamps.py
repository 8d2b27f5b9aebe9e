"""Time stamps in running text, and how they are told from times that someone says."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from mixphone.formats.fields import seconds

# After the seconds, f4 writes tenths as in 00:01:08-5, and video editors a frame as in 00:01:08:12.
_CLOCK = (
    r"(?:\d{1,2}[:：;]\d{1,2}[:：;]\d{1,2}(?:[.,:;-]\d{1,6}+(?![:：]\d))?"
    r"|\d{1,3}[:：]\d\d(?:[.,]\d{1,6})?|(?:\d{1,2}h)?\d{1,2}m\d\d?s)(?!\d)"
)
_TO = r" {0,3}(?:-{1,2}>|[-–—~〜→]) {0,3}"
_SECONDS = r"\d{1,5}\.\d{1,6}s?"
_LONE_SECONDS = rf"\[{_SECONDS}\]"  # in round brackets it is the length of a pause
_OPEN, _CLOSE = r"[#\[({<（【]{1,2} ?", r" ?[#\])}>）】]{1,2}"

BARE = rf"{_CLOCK}(?:{_TO}{_CLOCK}| [AP]M\b)?"
ENCLOSED = rf"(?:{_OPEN}(?:{BARE}|{_SECONDS}{_TO}{_SECONDS}){_CLOSE}|{_LONE_SECONDS})"
_FEW = 5  # fewer times may run in order by chance
_EARLY = 120  # seconds; a time of day or a verse is seldom as low as a text's first stamp


class Stamp(NamedTuple):
    """A time or a range of times, in seconds."""

    written: str
    start: float
    end: float | None

    @classmethod
    def of(cls, written: str) -> "Stamp":
        start, *end = map(_seconds, re.findall(f"{_CLOCK}|{_SECONDS}", written))
        return cls(written, start, end[0] if end else None)

    @property
    def is_sure(self) -> bool:
        """Whether no one would write a spoken time like this, as they might 10:30 or 2:03:59."""
        return bool(re.search(r"^\D|>|^0\d?:\d+:|:\d+:\d+[.,]", self.written))


def _seconds(time: str) -> float:
    time = re.sub(r"(:\d+:\d+):\d+", r"\1", re.sub("[：;hm]", ":", time))
    return seconds(time.removesuffix("s").replace("-", "."))


def true_stamps(
    times: Mapping[int, Stamp], lines: int, are_usual: bool = False
) -> dict[int, Stamp]:
    """Return the stamps among the times that stand at one place in their lines, such as the end.

    Stamps run in order from the recording's start. They may start at any time if they `are_usual`,
    or if nearly all of the text's `lines` have one.
    """
    lone = [time.start for time in times.values() if re.fullmatch(_LONE_SECONDS, time.written)]
    if lone and (len(lone) < _FEW or lone != sorted(set(lone))):  # then they time pauses
        times = {k: t for k, t in times.items() if not re.fullmatch(_LONE_SECONDS, t.written)}
    starts = [time.start for time in times.values()]
    backwards = sum(b < a for a, b in pairwise(starts))
    are_usual |= len(times) >= max(0.9 * lines, _FEW)
    is_early = bool(starts) and starts[0] < (_EARLY if len(set(starts)) > 2 else 60)
    is_series = (is_early or are_usual) and backwards <= len(starts) / 3
    # A time that is a minute later than those on both sides of it was said.
    around = zip(times, [0.0, *starts], starts[1:], strict=False)
    said = {key for key, before, after in around if before <= after < times[key].start - 60}
    return {
        key: time
        for key, time in times.items()
        if time.is_sure or (is_series and (are_usual or key not in said))
    }


def first_stamp(text: str) -> str:
    """Return a text's first enclosed stamp, or ""."""
    return found[0] if (found := re.search(ENCLOSED, text)) else ""


def without_stamps(text: str) -> str:
    """Return a text without the stamps that are enclosed, such as [00:01:08]."""
    return re.sub(f" ?(?:{ENCLOSED} ?)+", " ", text).strip()
