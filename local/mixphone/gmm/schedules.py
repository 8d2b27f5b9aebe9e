"""The schedules of EM passes. This module loads no kernel, so the workflow can count passes."""

from math import inf
from typing import NamedTuple

TRANSFORM_PASSES = (2, 4, 7, 13)  # MLLT or fMLLR is estimated again before these passes


class Pass(NamedTuple):
    """What one pass of EM does."""

    realign: bool = True  # if not, it uses the last pass's alignment
    grown: float = 0.0  # the share of the mixtures' growth that is done after it; 0 splits nothing
    frames: float = inf  # it aligns an even sample of the utterances, with about so many frames
    transform: bool = False  # the features' transform, if any, is estimated again


# While all states are alike no beam prunes, and one Gaussian a state needs few frames.
FLAT_START = [Pass(frames=75_000)] * 4 + [Pass(frames=150_000)] * 4 + [Pass()]
# Fits a SAT model to untransformed features, for the decoder's first pass.
UNADAPTED = [Pass(realign=False)] * 2


def schedule(iterations: int, growing: float, realign_every: int) -> list[Pass]:
    """Return passes in whose first share, `growing`, the mixtures grow to their full size."""
    end = min(round(growing * iterations), iterations - 1)
    return [
        Pass(i % realign_every == 0, i / end if i <= end else 0.0, transform=i in TRANSFORM_PASSES)
        for i in range(1, iterations + 1)
    ]
