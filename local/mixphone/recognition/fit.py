"""How well a recogniser fits an utterance. A word's posterior cannot tell that: it compares the
word with the search's other candidates, and in foreign speech all of them are wrong.

Each kind of recogniser measures a misfit, which is under 1 for most speech that it knows, and over
1 for speech in another language.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mixphone.kernels.chain import free_loop

CHANGE = 14.0  # what the free loop pays to change its state, in log likelihood
# The misfit at which confidence is halved is twice dev's, kept within LIMITS. It is never less
# than OVER_DEV times dev's, or a weak model would doubt its own speech.
LIMITS, OVER_DEV = (0.85, 1.05), 1.3
STEEPNESS = 14  # so the odds of fitting halve with each further 5% of misfit
# Short speech says little. So an utterance's misfit is drawn towards its neighbours', and theirs
# towards a usual one, as if by so many seconds of words.
NEIGHBOURS, USUAL = 6.0, 1.5


class Fit(NamedTuple):
    """The misfit is `loss / scale`. The fields add up over utterances."""

    loss: float
    scale: float
    seconds: float  # of the words that it was measured on


UNMEASURED = Fit(0.0, 0.0, 0.0)


def state_fit(scores: np.ndarray, path_score: float, seconds: float) -> Fit:
    """What an HMM's words lose against each frame's best state, in multiples of what a free loop
    through all the states loses. `scores` are of the words' frames, as (frames, states)."""
    best = scores.max(axis=1, keepdims=True)
    loop = free_loop(np.subtract(scores, best, dtype=np.float32), CHANGE)
    return Fit(float(best.sum(dtype=float) - path_score), -float(loop.sum(dtype=float)), seconds)


def letter_fit(entropy: float, letters: int, seconds: float) -> Fit:
    """The entropy of a network's outputs for each letter that it writes, averaged with 1. That
    brings it to the scale of `state_fit`, and keeps a small rise from a very low one small."""
    return Fit((entropy + letters) / 2, letters, seconds) if letters else UNMEASURED


def misfit(fits: Iterable[Fit]) -> float | None:
    """Of some utterances together, or None if nothing was measured."""
    loss, scale, _ = np.sum([UNMEASURED, *fits], axis=0)
    return round(float(loss / scale), 4) if scale > 0 else None


def chances_of_fitting(fits: Sequence[Fit], dev_misfit: float) -> np.ndarray:
    """For each of some neighbouring utterances, the chance that it is speech that the recogniser
    knows. Its words' calibrated confidences hold only if it is."""
    limit = max(np.clip(2 * dev_misfit, *LIMITS), OVER_DEV * dev_misfit)
    loss, scale, seconds = np.reshape(fits, (-1, 3)).T
    # In multiples of the limit, and bounded so that one odd sound does not spoil its neighbours.
    usual = 1 / OVER_DEV
    own = np.divide(loss / limit, scale, out=np.full(len(fits), usual), where=scale > 0).clip(0, 2)
    shared = (own @ seconds + USUAL * usual) / (seconds.sum() + USUAL)
    evened = (own * seconds + NEIGHBOURS * shared) / (seconds + NEIGHBOURS)
    return np.asarray(1 / (1 + evened**STEEPNESS))
