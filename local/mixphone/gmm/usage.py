"""How much of a set a training step used, and whether that is enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np


class Fate(IntEnum):
    """What became of an utterance in training."""

    USED = 0
    UNALIGNED = 1
    SPARED = 2  # left out on purpose, by `minutes` or `utterances`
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
    """The fate and the length of each utterance of a set."""

    set: str
    fate: np.ndarray  # int8 (utterances,), in the set's order
    seconds: np.ndarray  # (utterances,); 0 where no audio was read
    causes: tuple[str, ...] = ()  # what the lost utterances have in common, with advice

    def count(self, *fates: Fate) -> int:
        return int(np.isin(self.fate, fates).sum())

    @property
    def lost(self) -> int:
        return self.count(*LOSSES)

    @property
    def share_lost(self) -> float:
        """The share left out. Spared utterances are assumed to fail as often as the others."""
        used, taken = self.count(Fate.USED), self.count(Fate.USED, Fate.UNALIGNED)
        whole = len(self.fate) * taken
        return (whole - used * (taken + self.count(Fate.SPARED))) / whole if taken else 1.0

    @property
    def losses(self) -> str:
        counts = ((self.count(fate), reason) for fate, reason in LOSSES.items())
        return ", ".join(f"{count:,} {reason}" for count, reason in counts if count)

    def excess(self, max_skipped: float) -> str:
        """Describe the losses if they exceed `max_skipped`, or else return an empty string."""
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
        """Join the usages of systems trained apart. An utterance is used if any system used it."""
        causes = tuple(dict.fromkeys(cause for part in parts for cause in part.causes))
        return replace(parts[0], fate=np.min([part.fate for part in parts], axis=0), causes=causes)
