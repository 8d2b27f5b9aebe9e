"""How much of a set a training step used, and whether that is enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np


class Fate(IntEnum):
    USED = 0
    UNALIGNED = 1
    SPARED = 2  # on purpose, by `minutes` or `utterances`
    SHORT = 3
    LONG = 4
    UNREADABLE = 5
    UNTRANSCRIBED = 6


LOSSES = {
    Fate.UNTRANSCRIBED: "with no transcript",
    Fate.UNREADABLE: "with no usable audio",
    Fate.LONG: "too long",
    Fate.SHORT: "too short for the transcript",
    Fate.UNALIGNED: "not aligned",
}


@dataclass(frozen=True)
class Usage:
    set: str
    fate: np.ndarray  # of each utterance, in the set's order
    seconds: np.ndarray  # 0 where no audio was read
    causes: tuple[str, ...] = ()

    def count(self, *fates: Fate) -> int:
        return int(np.isin(self.fate, fates).sum())

    @property
    def lost(self) -> int:
        return self.count(*LOSSES)

    @property
    def share_lost(self) -> float:
        """Only the utterances that a step takes can fail to align, so they stand for the spared."""
        used, taken = self.count(Fate.USED), self.count(Fate.USED, Fate.UNALIGNED)
        whole = len(self.fate) * taken
        return (whole - used * (taken + self.count(Fate.SPARED))) / whole if taken else 1.0

    @property
    def losses(self) -> str:
        counts = ((self.count(fate), reason) for fate, reason in LOSSES.items())
        return ", ".join(f"{count:,} {reason}" for count, reason in counts if count)

    def excess(self, max_skipped: float) -> str:
        """Empty within the limit."""
        if self.share_lost <= max_skipped:
            return ""
        share = f"{self.share_lost:.1%}"
        if self.count(Fate.SPARED) and self.count(Fate.UNALIGNED):
            taken = self.count(Fate.USED, Fate.UNALIGNED)
            share += f" at the rate of the {taken:,} that the step takes"
        return (
            f"{self.lost:,} of {len(self.fate):,} utterances ({share}) are left out, "
            f"more than `max_skipped: {max_skipped:g}` allows: {self.losses}"
        )

    @staticmethod
    def joined(parts: Sequence["Usage"]) -> "Usage":
        """Of systems that were trained apart on one set: used by any is used."""
        causes = tuple(dict.fromkeys(cause for one in parts for cause in one.causes))
        return replace(parts[0], fate=np.min([one.fate for one in parts], axis=0), causes=causes)
