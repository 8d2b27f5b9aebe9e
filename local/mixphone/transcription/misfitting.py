"""Naming a recording that the model does not fit."""

import warnings
from collections.abc import Sequence

from mixphone.transcript import Segment

SHARE, SECONDS = 0.5, 2.0  # of its speech; a recording with less that misfits is not named


def warn_of_misfit(name: str, segments: Sequence[tuple[Segment, float]]) -> None:
    """Each segment comes with the chance that the model fits it. An empty one does not fit."""
    total = sum(segment.end - segment.start for segment, _ in segments)
    poor = sum(s.end - s.start for s, chance in segments if chance < 0.5 or not s.words)
    if poor >= max(SHARE * total, SECONDS):
        warnings.warn(
            f"{name}: the model does not fit {poor / total:.0%} of this speech, so many of its "
            "words are wrong or missing. Check that the model is for the language that is spoken. "
            "If it is, correct a few minutes with `mixphone review`, and train on them or use "
            "`mixphone adapt`",
            stacklevel=4,
        )
