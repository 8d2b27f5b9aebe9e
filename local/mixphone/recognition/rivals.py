"""The lattice of a training utterance, in the form that MMI scores again at every update."""

from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import likeliest_gaussians
from mixphone.kernels.paths import link_posteriors, state_boundaries
from mixphone.kernels.tree import POSITIONS
from mixphone.lang.lexicon import SILENCE
from mixphone.search.decoder import Decoder


class Rivals(NamedTuple):
    """An utterance's lattice, over the pairs of a state and a frame that any of its links use.

    Pairs are sorted by state, so a link's time in one state is the range low:high of them.
    """

    source: np.ndarray
    target: np.ndarray
    fixed: np.ndarray  # each link's score apart from its frames'
    low: np.ndarray  # (links, POSITIONS)
    high: np.ndarray
    frame: np.ndarray  # of each pair
    state: np.ndarray
    true: np.ndarray  # for each frame, the pair that the transcript's alignment has

    def difference(self, model: AcousticModel, features: np.ndarray, scale: float) -> np.ndarray:
        """For each pair, its posterior given the transcript less that in the lattice."""
        score, _ = likeliest_gaussians(model, features, self.frame, self.state)
        sums = np.append(0, score.cumsum(dtype=np.float64))
        total = self.fixed + scale * (sums[self.high] - sums[self.low]).sum(axis=1)
        posterior = link_posteriors(self.source, self.target, total, self.target.max() + 1)
        begun, ended = (
            np.bincount(edge.ravel(), posterior.repeat(POSITIONS), len(sums))
            for edge in (self.low, self.high)
        )
        difference = -(begun - ended).cumsum()[:-1]
        # Where the lattice lacks the truth, the search or the transcript is at fault.
        trusted = difference[self.true] < -1e-12
        difference[self.true] += 1
        return difference * trusted[self.frame]


def rivals(
    decoder: Decoder, scores: np.ndarray, states: np.ndarray, phones: np.ndarray, boost: float
) -> Rivals:
    """`states` and `phones` are the transcript's, by frame."""
    lattice, _ = decoder.decode(scores)
    start, end, frames = lattice.frame[lattice.source], lattice.frame[lattice.target], len(scores)
    spoken = (lattice.phone >= 0) & (end - start >= POSITIONS)
    own, bounds = decoder.link_states().clip(min=0), np.zeros((len(start), 4), np.int32)
    bounds[spoken] = state_boundaries(
        scores, decoder.moves, own[spoken], start[spoken], end[spoken]
    )
    low, high = own * frames + bounds[:, :-1], own * frames + bounds[:, 1:]
    begins, which = np.unique(low, return_inverse=True)
    longest = np.zeros(len(begins), int)
    np.maximum.at(longest, which.ravel(), (high - low).ravel())
    first = ragged.offsets(longest)
    used = np.arange(first[-1]) + (begins - first[:-1])[ragged.owners(first)]
    true = states * frames + np.arange(frames)
    pairs = np.union1d(used, true)
    state, frame = (x.astype(np.int32) for x in np.divmod(pairs, frames))
    low, high, true = (np.searchsorted(pairs, x).astype(np.int32) for x in (low, high, true))

    sums = np.append(0, scores[frame, state].cumsum(dtype=np.float64))
    moves = lattice.acoustic - (sums[high] - sums[low]).sum(axis=1)
    right = np.pad(phones[:, None] == np.arange(lattice.phone.max() + 1), ((1, 0), (0, 0))).cumsum(
        0
    )
    wrong = end - start - right[end, lattice.phone] + right[start, lattice.phone]
    fixed = (
        lattice.lm + moves / decoder.limits.lm_weight + boost * wrong * (lattice.phone > SILENCE)
    )
    return Rivals(lattice.source, lattice.target, fixed.astype("f4"), low, high, frame, state, true)
