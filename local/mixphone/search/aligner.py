"""Forced alignment of any length, a window at a time."""

import numpy as np

from mixphone.acoustic.alignment import phones_on
from mixphone.acoustic.model import AcousticModel
from mixphone.kernels.transcript import Pronunciations, transcript_hmm
from mixphone.kernels.tree import POSITIONS
from mixphone.kernels.trellis import viterbi
from mixphone.lang.lexicon import SILENCE
from mixphone.search.words import PathWord

WINDOW = 6000  # frames
BEAM = 3000.0  # wide enough to pass several words that were never said


def force_align(
    model: AcousticModel,
    lexicon: Pronunciations,
    features: np.ndarray,
    words: np.ndarray,
    window: int = WINDOW,
    beam: float = BEAM,
) -> list[PathWord] | None:
    """A PathWord for each of `words`, or None if they do not fit.

    A window's path may end anywhere in the text. Only its first two thirds are kept, since by then
    the frames that follow have settled it.
    """
    placed: list[PathWord] = []
    start = 0
    while len(placed) < len(words):
        last, rest = len(features) - start <= window, words[len(placed) :]
        ahead = rest if last else rest[: window // (2 * POSITIONS)]
        hmm, labels = transcript_hmm(ahead, lexicon, model.tree, SILENCE)
        if not last:
            hmm = hmm._replace(final=np.zeros_like(hmm.final))
        problem = (hmm, model.scorer, model.transitions, features[start : start + window])
        if not len(features[start:]):
            return None
        score, path = viterbi(*problem, beam)
        if score == -np.inf and len(ahead) * POSITIONS <= window:
            score, path = viterbi(*problem, np.inf)
        if score == -np.inf:
            return None
        phones, frames = phones_on(path, labels)
        kept = len(phones) if last else _settled(phones[:, 2], frames, 2 * window // 3)
        for index in np.unique(phones[:kept, 2][phones[:kept, 2] >= 0]):
            own = np.flatnonzero(phones[:, 2] == index)
            bounds = start + frames[own[0] : own[-1] + 2]
            placed.append(PathWord(int(ahead[index]), phones[own, 0], bounds))
        start += min(frames[kept], 2 * window // 3) if phones[kept - 1, 2] < 0 else frames[kept]
    return placed


def _settled(word: np.ndarray, frames: np.ndarray, limit: int) -> int:
    """How many phones to keep: up to the end of the word or silence that holds frame `limit`."""
    at = int(np.searchsorted(frames, limit, "right")) - 1
    return at + 1 if word[at] < 0 else int(np.flatnonzero(word == word[at])[-1]) + 1
