"""Training transcripts that probably do not match their audio."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mixphone.audio.mfcc import FRAME_STEP
from mixphone.gmm.alignment import Alignment, phones_on
from mixphone.kernels.tree import POSITIONS

# Forced alignment hides words that were never said by rushing through them, and speech that has
# no words by stretching a phone over it.
RUSHED = 8  # phones in a row, each within a frame of the least possible
STRETCHED = 1.0  # seconds


class Suspect(NamedTuple):
    utterance: str
    reason: str
    score: float  # above 1, and higher for stronger signs


def suspects(alignments: Iterable[Alignment]) -> list[Suspect]:
    """The worst first, beginning with those that have no alignment at all."""
    found = (one for alignment in alignments for one in _suspects(alignment))
    return sorted(found, key=lambda one: -np.inf if np.isnan(one.score) else -one.score)


def _suspects(alignment: Alignment) -> Iterator[Suspect]:
    yield from (Suspect(one, "could not be aligned", np.nan) for one in alignment.failed)
    for utterance, path in alignment.visits.items():
        labels, frames = phones_on(path, alignment.hmms[utterance][1])
        lengths, seconds = np.diff(frames) * (labels[:, 2] >= 0), frames * FRAME_STEP
        unhurried = np.flatnonzero(np.diff(frames) > POSITIONS + 1)
        edges = np.array([-1, *unhurried, len(lengths)])
        run, longest = np.diff(edges).argmax(), lengths.argmax()
        first, last = edges[run] + 1, edges[run + 1]
        score, sign, start, end = max(
            ((last - first) / RUSHED, "words seem unspoken", first, last),
            (lengths[longest] * FRAME_STEP / STRETCHED, "words seem missing", longest, longest + 1),
        )
        if score >= 1:
            reason = f"{sign} from {seconds[start]:.1f} to {seconds[end]:.1f} s"
            yield Suspect(utterance, reason, round(float(score), 2))
