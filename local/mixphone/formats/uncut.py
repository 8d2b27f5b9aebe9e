"""Recordings whose transcript is a whole text file with no times. A run cuts them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from mixphone.formats.fields import BadField
from mixphone.formats.text_files import read_text
from mixphone.formats.turns import Turn, turns
from mixphone.utterance import Utterance

WHOLE = (0, 100)


@dataclass(frozen=True)
class Uncut(Utterance):
    text_file: str = ""
    part: tuple[int, int] = WHOLE  # of the file's text, in percent, so that sets can share it

    def lines(self, encoding: str | None) -> list[Turn]:
        return turns(read_text(Path(self.text_file), encoding))

    def with_text(self, lines: Sequence[Turn]) -> "Uncut":
        """What its part of the file's lines says."""
        words = " ".join(line.said for line in lines).split()
        own = (word for word, at in zip(words, percentages(words), strict=True) if self.holds(at))
        return replace(self, text=" ".join(own))

    def holds(self, percentage: int) -> bool:
        return self.part[0] <= percentage < self.part[1]


def percentages(pieces: Sequence[str]) -> list[int]:
    """How far into the whole text each piece begins."""
    *starts, total = accumulate(map(len, pieces), initial=0)
    return [100 * start // total for start in starts]


def read_part(cell: str) -> tuple[int, int]:
    if not cell:
        return WHOLE
    found = re.fullmatch(r"(\d{1,2})\s*%?\s*[-–]\s*(\d{1,3})\s*%", cell)
    if not found or not int(found[1]) < int(found[2]) <= 100:
        raise BadField(f"{cell!r} is no part of a text", "write `text_part` as in 0-80%")
    return int(found[1]), int(found[2])


def written_part(part: tuple[int, int]) -> str:
    return "" if part == WHOLE else "{}-{}%".format(*part)
