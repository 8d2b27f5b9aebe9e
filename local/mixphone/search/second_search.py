"""A second search for the words that the first one left out, in the sound among their neighbours.

The first search keeps words only where they beat a gap. True words may fail that, if the model is
weak or if they are short lines between long pauses. But where the detector heard speech that no
word explains, and some words are missing, it is probably those words. So here a gap is handicapped
on speech, and each sentence is taken whole or not at all. What is then found is believed if it
fits not much worse than the rest of the text, or if it beats many random texts in its place.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d

from mixphone.kernels.chain import Chain, advance, trace
from mixphone.search.chain import (
    BETWEEN,
    BLOCK,
    GAPS,
    LONG_GAP,
    PAUSE,
    SHORT_GAP,
    SKIP,
    WAIT,
    WITHIN,
    Contrast,
    part_of,
)
from mixphone.search.places import DOUBT, Place, scores_on

HANDICAP = 0.4  # on speech, a gap loses this share of what a perfect match would gain
CONTEXT = 3  # words on each side are placed again, as they may have taken the missing words' sound
WORSE = 0.45  # how far the fit of true words may fall below that of the words that were found
DECOYS = 100  # texts of random words, so a wrong text beats them all about once in so many times
LONGEST, MOST_WORDS = 6000, 200  # frames and words of a passage; they bound the time and memory

Decoy = Callable[[slice, np.ndarray], Chain]  # some of the words, with the marked ones at random


def search_again(
    chain: Chain,
    contrast: Contrast,
    detected: np.ndarray,
    decoy: Decoy,
    places: Sequence[Place | None],
    path: np.ndarray,
    heard: np.ndarray,
) -> np.ndarray:
    """Mends `path` and `heard` in place, and returns whether each word's passage was mended."""
    missing, mended = np.array([not place for place in places]), np.zeros(len(places), bool)
    # If most of the text is missing, it may be another recording's. Its fit then means nothing,
    # and a few of its many sentences would fit by chance, so a passage must be found whole.
    is_doubtful = missing.mean() >= 0.5
    least = np.inf if is_doubtful else _fit(heard[chain.column[path] > PAUSE]) - WORSE
    for words, frames in _passages(places, missing, len(path)):
        scores = _scores_of(contrast, frames)
        handicapped = _handicapped(scores, detected[frames])
        part, nodes = part_of(chain, np.arange(words.start, words.stop + 1))
        costs = np.where(part.cost == BETWEEN, 0, np.inf)  # only sentences have gaps between them
        came = np.empty((len(scores), len(nodes)), np.int32)
        score, end = _best_end(part, costs, handicapped, came)
        # The first path paid about this much to leave words out. It wins if they have no sound.
        first = scores_on(handicapped, chain.column[path[frames]])[:, 0].sum() - SKIP - WITHIN
        if score < first:
            continue
        own = trace(came, end)[1:]
        again, spoken = scores_on(scores, part.column[own]), part.column[own] > PAUSE
        taken = words.start + np.searchsorted(part.first, own[spoken], "right") - 1
        wanted = len(missing[words]) if is_doubtful else np.count_nonzero(~missing[words]) + 1
        if len(np.unique(taken)) < wanted:
            continue
        decoys = (decoy(words, missing[words]) for _ in range(DECOYS))
        if _fit(again[spoken][missing[taken]]) >= least or all(
            _best_end(text, costs, handicapped)[0] < score for text in decoys
        ):
            path[frames], heard[frames], mended[words] = nodes[own], again, True
    return mended


def _fit(heard: np.ndarray) -> float:
    """As `places.fit`, for some frames."""
    gain, most, _ = heard.sum(axis=0)
    return float(gain / (DOUBT + most))


def _passages(
    places: Sequence[Place | None], missing: np.ndarray, frames: int
) -> Iterator[tuple[slice, slice]]:
    """Each run of missing words with its context, and the frames between its neighbours."""
    starts = [0, *(place.frames[-1] if place else 0 for place in places)]
    stops = [*(place.frames[0] if place else 0 for place in places), frames]
    for (words,) in find_objects(label(maximum_filter1d(missing, 2 * CONTEXT + 1))[0]):
        start, stop = starts[words.start], stops[words.stop]
        if 0 < stop - start <= LONGEST and words.stop - words.start <= MOST_WORDS:
            yield words, slice(start, stop)


def _scores_of(contrast: Contrast, frames: slice) -> np.ndarray:
    blocks = range(frames.start // BLOCK, (frames.stop - 1) // BLOCK + 1)
    scores = np.concatenate(list(map(contrast, blocks)))
    return scores[frames.start % BLOCK :][: frames.stop - frames.start]


def _handicapped(scores: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """Gaps and pauses lose on speech. Words lose elsewhere, or they would stretch over noise."""
    speech, changed = detected[:, None], scores.copy()
    loss = HANDICAP * scores.max(axis=1, keepdims=True).clip(1)
    changed[:, SHORT_GAP] = 0.0
    gaps, words = changed[:, : PAUSE + 1], changed[:, PAUSE + 1 :]
    np.minimum(gaps, -loss, out=gaps, where=speech)
    np.minimum(words, -WAIT, out=words, where=~speech)
    return changed


def _best_end(
    chain: Chain, costs: np.ndarray, scores: np.ndarray, came: np.ndarray | None = None
) -> tuple[float, int]:
    """The score and last node of the best path. Of the chain's last word it takes only the gaps."""
    value = np.full(len(chain.column), -np.inf)
    value[SHORT_GAP] = 0.0
    came = np.empty((1, len(value)), np.int32) if came is None else came
    advance(chain._replace(cost=costs, long=0.0), scores, value, came)
    after = chain.first[-2]
    ends = np.where(chain.column <= LONG_GAP, value - SKIP, -np.inf)[: after + GAPS]
    ends[after - 2 :] = value[after - 2 : after + GAPS]  # these have been through the last word
    return float(ends.max()), int(ends.argmax())
