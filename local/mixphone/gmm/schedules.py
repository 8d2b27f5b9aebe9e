"""Which passes of EM a step makes. The workflow counts them here, without loading a kernel."""

from math import inf
from typing import NamedTuple

TRANSFORM_PASSES = (2, 4, 7, 13)


class Pass(NamedTuple):
    realign: bool = True  # or keep the last pass's alignment
    grown: float = 0.0  # how far the mixtures have grown towards their full size after it
    frames: float = inf  # it aligns an even sample of the utterances with about so many
    transform: bool = False  # the features' transform, if any, is estimated again


# While all states are alike no beam prunes, and one Gaussian a state needs few frames.
FLAT_START = [Pass(frames=75_000)] * 4 + [Pass(frames=150_000)] * 4 + [Pass()]
# Fits a SAT model to untransformed features, for the decoder's first pass.
UNADAPTED = [Pass(realign=False)] * 2


def schedule(iterations: int, growing: float, realign_every: int) -> list[Pass]:
    """Mixtures grow during the share `growing` of the passes, and then settle."""
    end = min(round(growing * iterations), iterations - 1)
    return [
        Pass(i % realign_every == 0, i / end if i <= end else 0.0, transform=i in TRANSFORM_PASSES)
        for i in range(1, iterations + 1)
    ]
