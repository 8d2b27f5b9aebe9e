"""Finding where a text's words are in a recording, if they are there at all.

A forward pass takes a block at a time, with the part of the text that is near. A backward pass
traces the best path. Time and memory grow only linearly with the length of the recording.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d

from mixphone.decode.text_chain import (
    BETWEEN,
    BLOCK,
    DOUBT,
    GAPS,
    LONG_GAP,
    PAUSE,
    SHORT_GAP,
    SKIP,
    WAIT,
    WITHIN,
    ColumnsOf,
    Contrast,
    ScoredRecording,
    Sentences,
    WordPlace,
    chain_of,
    part_of,
    places_on,
    scores_on,
)
from mixphone.kernels.chain import Chain, advance, trace

BEAM = 400.0
UNSPENT = 0.25  # what a path may yet gain from each node that it still has ahead
REACH = 5000  # nodes that are searched ahead of a path, or two minutes of speech
LOST = 0.1  # a block that gains less than this share of the most may belong further on
# The nodes that searches of the whole remaining text may try: at first, and more for each block.
CREDIT, INCOME = 3_000_000, 10_000
DECOY_WORDS = 200  # the fewest words to draw decoys from

# The second search, for words that the first one missed.
FEW = 30  # the fewest words to draw decoys from; the vocabulary's rare ones are too easy to beat
DECOYS = 100  # texts of random words; a wrong text beats them all about once in so many times
HANDICAP = 0.4  # on speech, a gap loses this share of what a perfect match would gain
CONTEXT = 3  # words on each side are placed again, as they may have taken the missing words' sound
WORSE = 0.45  # how far the fit of true words may fall below that of the words that were found
LONGEST, MOST_WORDS = 6000, 200  # frames and words of a passage; they bound the time and memory

Decoy = Callable[[slice, np.ndarray], Chain]  # some of the words, with the marked ones at random


def locate(
    sound: ScoredRecording, sentences: Sentences, spell: ColumnsOf, vocabulary: int
) -> list[WordPlace | None]:
    """Return the place of each word, or None where it is not said.

    Words are numbers from 1 to below `vocabulary`. If the sound has its `detected` speech, missed
    words get a second search. That also finds words that fit too poorly to train on.
    """
    words = [word for sentence in sentences for word in sentence]
    if not sound.frames:
        return [None] * len(words)
    random = np.random.default_rng(0)
    stock = [
        *filter(None, words),
        *random.integers(1, vocabulary, max(DECOY_WORDS - len(words), 0)),
    ]

    def decoy(part: slice, replaced: np.ndarray) -> Chain:
        drawn = random.choice(stock[: max(len(words), FEW)], len(replaced))
        return chain_of([np.where(replaced, drawn, words[part]).tolist()], spell)

    contrast = Contrast(sound, stock, spell)
    chain, lengths = chain_of(sentences, spell), list(map(len, sentences))
    path, path_scores = _Search(chain, contrast).best_path()
    places = places_on(chain, path, path_scores, lengths)
    if sound.detected is None or all(places):
        return places
    detected = np.pad(sound.detected, (0, sound.frames))[: sound.frames]
    mended = search_again(chain, contrast, detected, decoy, places, path, path_scores)
    return places_on(chain, path, path_scores, lengths, trusted=mended)


class _Frontier(NamedTuple):
    """The paths that are alive between two blocks."""

    nodes: np.ndarray  # ascending
    value: np.ndarray  # the best score in each

    @property
    def leader(self) -> int:
        return int(self.nodes[self.value.argmax()])

    @property
    def outlook(self) -> np.ndarray:
        """The scores with what may yet be gained. In a text that repeats itself, as elicitation
        does, a path could otherwise gain now by skipping what it would need later."""
        return np.asarray(self.value - UNSPENT * self.nodes)

    def at(self, nodes: np.ndarray) -> np.ndarray:
        place = np.searchsorted(self.nodes, nodes).clip(max=len(self.nodes) - 1)
        return np.where(self.nodes[place] == nodes, self.value[place], -np.inf)


class _Search:
    """Viterbi through a chain, which keeps only each block's first tokens to trace back from."""

    def __init__(self, chain: Chain, contrast: Contrast) -> None:
        self.chain, self._blocks, self._scores = chain, contrast.blocks, lru_cache(2)(contrast)
        self._starts: dict[int, _Frontier] = {}  # of each block
        self._traced = cache(self._trace)

    def best_path(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the node of each frame, and what `scores_on` gives for that path."""
        node, parts = self._forward(), []
        for block in reversed(range(self._blocks)):
            path, path_scores = self._traced(block, node)
            parts.append((path[1:], path_scores))
            node = int(path[0])
        paths, scores = zip(*parts[::-1], strict=True)
        return np.concatenate(paths), np.concatenate(scores)

    def _forward(self) -> int:
        """Run the forward pass, and return the node where the best path ends."""
        chain, tokens, credit = self.chain, _Frontier(np.array([LONG_GAP]), np.zeros(1)), CREDIT
        for block in range(self._blocks):
            tokens, credit = self._step(block, tokens), credit + INCOME
            gain, rest = tokens.value.max(), len(chain.column) - tokens.nodes[0]
            is_lost = gain < LOST * self._scores(block).max(axis=1).sum() - SKIP / 2
            if is_lost and len(tokens.nodes) < rest <= credit:
                far, _ = self._run(block, self._near(tokens.nodes[0], 0, rest))
                credit -= rest
                if far.value.max() > gain + SKIP:  # the skip may have come in the block before
                    tokens = self._starts[max(block - 1, 0)]
                    for again in range(max(block - 1, 0), block + 1):
                        tokens = self._step(again, tokens, far.leader)
            if block:  # this is likely to be wanted, and its scores are still at hand
                likeliest = int(tokens.nodes[tokens.outlook.argmax()])
                self._traced(block - 1, int(self._trace(block, likeliest)[0][0]))
        whole = tokens.nodes >= chain.first[-2] - 2  # through the last word; others skip the rest
        skips = np.where(chain.column[tokens.nodes] <= LONG_GAP, SKIP + chain.cost[-1], np.inf)
        return tokens._replace(value=tokens.value - np.where(whole, 0, skips)).leader

    def _step(self, block: int, tokens: _Frontier, *also: int) -> _Frontier:
        """Advance by a block, over the words near the leader and near the nodes in `also`.

        The leader may have skipped ahead by chance, so those near the hindmost path count too.
        """
        best, outlook = tokens.value.max(), tokens.outlook
        ahead = (self._near(node, 2 * BLOCK, REACH) for node in (tokens.leader, *also))
        hindmost = tokens.nodes[outlook > outlook.max() - BEAM][0]
        words = reduce(np.union1d, ahead, self._near(hindmost, 0, REACH))
        nodes = part_of(self.chain, words := words[self.chain.first[words + 1] > hindmost])[1]
        self._starts[block] = _Frontier(nodes, tokens.at(nodes) - best)
        return self._run(block, words)[0]

    def _trace(self, block: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Trace back through a block from the node `end`, to the frame before the block."""
        scores, nodes = self._scores(block), self._starts[block].nodes
        words = np.unique(np.searchsorted(self.chain.first, nodes[nodes <= end], "right") - 1)
        (nodes, _), came = self._run(block, words, len(scores))
        path = nodes[trace(came, int(np.searchsorted(nodes, end)))]
        return path, scores_on(scores, self.chain.column[path[1:]])

    def _run(self, block: int, words: np.ndarray, rows: int = 1) -> tuple[_Frontier, np.ndarray]:
        """Advance by a block over these words. Return the tokens and `rows` of back-pointers."""
        part, nodes = part_of(self.chain, words)
        value, came = self._starts[block].at(nodes), np.empty((rows, len(nodes)), np.int32)
        advance(part, self._scores(block), value, came)
        return _Frontier(nodes, value), came

    def _near(self, node: int, behind: int, ahead: int) -> np.ndarray:
        """Return the words from `behind` nodes before this node to `ahead` nodes after it."""
        bounds = [max(node - behind, 0), node + ahead]
        first, last = np.searchsorted(self.chain.first[:-1], bounds, "right")
        return np.arange(first - 1, last)


def search_again(
    chain: Chain,
    contrast: Contrast,
    detected: np.ndarray,
    decoy: Decoy,
    places: Sequence[WordPlace | None],
    path: np.ndarray,
    path_scores: np.ndarray,
) -> np.ndarray:
    """Search again for the missing words, in the sound among their neighbours.

    The first search keeps words only where they beat a gap. True words may fail that, if the model
    is weak or if they are short lines between long pauses. But where the detector found speech that
    no word explains, and words are missing, it is probably those words. So here a gap is
    handicapped on speech, and each sentence is taken whole or not at all. The result is believed if
    it fits not much worse than the rest of the text, or if it beats many random texts in its place.

    This changes `path` and `path_scores` in place. It returns a mask of the words placed anew.
    """
    missing, mended = np.array([not place for place in places]), np.zeros(len(places), bool)
    # If most of the text is missing, it may be another recording's. Its fit then means nothing,
    # and a few of its many sentences would fit by chance, so a passage must be found whole.
    is_doubtful = missing.mean() >= 0.5
    least = np.inf if is_doubtful else _fit(path_scores[chain.column[path] > PAUSE]) - WORSE
    for words, frames in _short_passages(places, missing, len(path)):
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
        route = trace(came, end)[1:]
        again, spoken = scores_on(scores, part.column[route]), part.column[route] > PAUSE
        taken = words.start + np.searchsorted(part.first, route[spoken], "right") - 1
        wanted = len(missing[words]) if is_doubtful else np.count_nonzero(~missing[words]) + 1
        if len(np.unique(taken)) < wanted:
            continue
        decoys = (decoy(words, missing[words]) for _ in range(DECOYS))
        if _fit(again[spoken][missing[taken]]) >= least or all(
            _best_end(text, costs, handicapped)[0] < score for text in decoys
        ):
            path[frames], path_scores[frames], mended[words] = nodes[route], again, True
    return mended


def _fit(path_scores: np.ndarray) -> float:
    """Return the `fit` of some frames, from their rows of `scores_on`."""
    gain, most, _ = path_scores.sum(axis=0)
    return float(gain / (DOUBT + most))


def passages(missing: np.ndarray) -> list[slice]:
    """Return each run of missing words with its context."""
    return [run for (run,) in find_objects(label(maximum_filter1d(missing, 2 * CONTEXT + 1))[0])]


def _short_passages(
    places: Sequence[WordPlace | None], missing: np.ndarray, frames: int
) -> Iterator[tuple[slice, slice]]:
    """Yield the passages that are worth a second search, and the frames that each may take."""
    starts = [0, *(place.frames[-1] if place else 0 for place in places)]
    stops = [*(place.frames[0] if place else 0 for place in places), frames]
    for words in passages(missing):
        start, stop = starts[words.start], stops[words.stop]
        if 0 < stop - start <= LONGEST and words.stop - words.start <= MOST_WORDS:
            yield words, slice(start, stop)


def _scores_of(contrast: Contrast, frames: slice) -> np.ndarray:
    blocks = range(frames.start // BLOCK, (frames.stop - 1) // BLOCK + 1)
    scores = np.concatenate(list(map(contrast, blocks)))
    return scores[frames.start % BLOCK :][: frames.stop - frames.start]


def _handicapped(scores: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """Make gaps and pauses lose on speech, and words lose elsewhere, or they would cover noise."""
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
    """Return the best path's score and last node. Of the last word it takes only the gaps."""
    value = np.full(len(chain.column), -np.inf)
    value[SHORT_GAP] = 0.0
    came = np.empty((1, len(value)), np.int32) if came is None else came
    advance(chain._replace(cost=costs, long=0.0), scores, value, came)
    after = chain.first[-2]
    ends = np.where(chain.column <= LONG_GAP, value - SKIP, -np.inf)[: after + GAPS]
    ends[after - 2 :] = value[after - 2 : after + GAPS]  # these have been through the last word
    return float(ends.max()), int(ends.argmax())
