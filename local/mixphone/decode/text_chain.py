"""The model behind long alignment, for a text that may fit its recording only in parts.

The text becomes a chain of nodes, with a gap before each word for sound that the text lacks
(see `kernels.chain`). Each node reads one column of scores, which are relative to a gap's, so that
right words gain and wrong words lose. A path through the chain then gives each word its place.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.kernels.chain import Chain, advance, free_loop

# The columns of scores. The model's states or labels begin at FIRST_STATE.
SHORT_GAP, LONG_GAP, PAUSE, UNKNOWN, FIRST_STATE = range(5)
GAPS = 2  # nodes before a word's own
BLOCK = 1000  # frames that are scored and searched at once
TRIALS = (5, 16)  # the fewest and the most blocks on which gaps are calibrated
MARGIN = 0.88  # a gap falls short of the best scores by this share of what a wrong text does

# Costs. Their unit is what a perfect match gains in one frame of speech.
BETWEEN, WITHIN = 8.0, 20.0  # to enter a gap, between sentences or within one
WAIT, LONG = 0.03, 30.0  # for each frame in a short gap, or once for a long gap
SKIP = 20.0  # to pass over words, however many
VAGUE = 0.1  # for each frame of a word that has no pronunciation
STEADY = 0.1  # for a word's frame that a gap explains as well, so that none stretches over a hum

FRAGMENT = 8  # words; fewer may fit by chance, if most of their sentence does not
GOOD = 0.4  # a good `fit`
DOUBT = 5.0  # added to the denominator of `fit`, to draw that of a few frames towards 0
BREAK = 20  # frames of pause that end a phrase; half as many on each side let its ends move
PHRASE = 30  # the most words in a phrase

Sentences = Sequence[Sequence[int]]
ColumnsOf = Callable[[Sequence[int]], list[np.ndarray]]  # gives each word of a sentence its columns


class ScoredRecording(NamedTuple):
    """A recording, as scored by any acoustic model."""

    frames: int
    scores: Callable[[slice], np.ndarray]  # of some frames: logs, as (frames, columns)
    silent: Sequence[int]  # the columns that a pause may take
    detected: np.ndarray | None = None  # whether a voice activity detector found speech, by frame


def laid_out(parts: Iterable[tuple[int, np.ndarray]]) -> np.ndarray:
    """Join a recording's parts, each given with its first frame, into one array of frames.

    A part's last frame is repeated to fill the frames whose windows would cross the cut.
    """
    laid, end = list[np.ndarray](), 0
    for start, part in parts:
        if len(part := part[max(end - start, 0) :]):
            laid += [(laid[-1][-1:] if laid else part[:1]).repeat(max(start - end, 0), 0), part]
            end = max(start, end) + len(part)
    return np.concatenate(laid) if laid else np.zeros((0, 0), np.float32)


def chain_of(sentences: Sentences, spell: ColumnsOf) -> Chain:
    """Build a text's chain. A word with no columns fits any speech, and one further word at the
    end stands for the rest of the recording."""
    spelt = [word for sentence in sentences if sentence for word in spell(sentence)]
    nodes = [FIRST_STATE + word if len(word) else [UNKNOWN] * 3 for word in spelt] + [[LONG_GAP]]
    words = [np.concatenate([[SHORT_GAP, LONG_GAP], word, [PAUSE]]) for word in nodes]
    cost = np.full(len(words), WITHIN)
    cost[ragged.offsets(list(map(len, sentences)))] = BETWEEN
    first, column = ragged.offsets(list(map(len, words))), np.concatenate(words).astype(np.uint32)
    return Chain(first, column, cost, np.ones(len(words), bool), LONG, SKIP)


def part_of(chain: Chain, words: np.ndarray) -> tuple[Chain, np.ndarray]:
    """Return the chain of only these words, and its nodes' numbers in the whole chain."""
    nodes = ragged.members(chain.first, words)[1]
    first = ragged.offsets(chain.first[words + 1] - chain.first[words])
    follows = np.diff(words, prepend=-2) == 1
    return Chain(first, chain.column[nodes], chain.cost[words], follows, LONG, SKIP), nodes


class Contrast:
    """Gives a block's scores less those of a gap, as (frames, FIRST_STATE + columns).

    A gap is silence, or a free loop through all the columns. The loop's cost for changing column
    is set so that it does a little better than a decoy, which is a text of random `words`. So a
    right text gains and a wrong one loses, whatever the model and the recording.
    """

    def __init__(self, sound: ScoredRecording, words: Sequence[int], spell: ColumnsOf) -> None:
        self.blocks = -(-sound.frames // BLOCK)
        self._sound, self._raw = sound, lru_cache(TRIALS[1])(self._score)
        random, count = np.random.default_rng(0), np.clip(self.blocks, *TRIALS)
        blocks = (np.arange(count) + 0.5) * self.blocks // count
        decoys = (chain_of([random.choice(words, 60).tolist()], spell) for _ in blocks)
        trials = sorted(map(self._trial, blocks.astype(int).tolist(), decoys))
        changes, losses, spoken = np.transpose(trials)
        # The median by weight, so that stretches without speech have little say.
        self._change = changes[np.searchsorted(losses.cumsum(), losses.sum() / 2)]
        self._unit = losses.sum() / max(spoken.sum(), 1) or 1.0

    def __call__(self, block: int) -> np.ndarray:
        raw = self._raw(block)
        scores = (raw - self._gap(raw, self._change)[:, None]) / np.float32(self._unit)
        scores[:, FIRST_STATE:] -= (STEADY - scores.max(axis=1, keepdims=True)).clip(0)
        scores[:, SHORT_GAP] = np.maximum(scores[:, PAUSE], -WAIT)
        scores[:, LONG_GAP], scores[:, UNKNOWN] = 0.0, -VAGUE
        return scores

    def _score(self, block: int) -> np.ndarray:
        """Return the model's scores of a block, shifted so that each frame's best is 0."""
        raw = self._sound.scores(slice(block * BLOCK, (block + 1) * BLOCK))
        scores = np.full((len(raw), FIRST_STATE + raw.shape[1]), -np.inf, np.float32)
        np.subtract(raw, raw.max(axis=1, keepdims=True), out=scores[:, FIRST_STATE:])
        scores[:, PAUSE] = scores[:, FIRST_STATE:][:, self._sound.silent].max(axis=1)
        return scores

    @staticmethod
    def _gap(raw: np.ndarray, change: float) -> np.ndarray:
        return np.maximum(free_loop(raw, change), raw[:, PAUSE])

    def _trial(self, block: int, decoy: Chain) -> tuple[float, float, int]:
        """Calibrate on one block. Return the cost of a change, what a gap then loses against the
        best scores, and the number of frames of speech."""
        raw, value = self._raw(block), np.full(len(decoy.column), -np.inf)
        value[decoy.first[1] - 1] = 0.0
        advance(decoy, raw, value, np.empty((1, len(value)), np.int32))
        aim, change = -MARGIN * value.max(), 30.0
        for _ in range(5):  # the loss grows more slowly than the cost
            loss = -float(self._gap(raw, change).sum())
            change *= np.clip(aim / max(loss, 1e-9), 0.25, 4) ** 1.5
        near_speech = np.convolve(raw[:, PAUSE] < 0, np.ones(9))
        return change, loss, int(np.count_nonzero(near_speech))


class WordPlace(NamedTuple):
    """Where a word was found, and how well it fits there."""

    frames: np.ndarray  # where each of the word's nodes begins, and where the last one ends
    gain: float  # its score, relative to a gap's
    most: float  # what the best score of each frame would gain
    quiet: tuple[int, int]  # frames of silence before and after it
    follows: bool  # only a pause lies between it and the previous word of the text

    @property
    def confidence(self) -> float:
        return float(1 / (1 + np.exp(-max(0.5 + 5 * fit([self]), -20))))


def fit(places: Sequence[WordPlace]) -> float:
    """Return 1 for words that match perfectly, and about 0 or less for a wrong text."""
    return sum(place.gain for place in places) / (DOUBT + sum(place.most for place in places))


def scores_on(scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return (frames, 3): each frame's score in its column, its best score, and a pause's."""
    taken = scores[np.arange(len(scores)), columns]
    return np.column_stack([taken, scores.max(axis=1), scores[:, PAUSE]])


def places_on(
    chain: Chain,
    path: np.ndarray,
    path_scores: np.ndarray,
    lengths: Sequence[int],
    trusted: np.ndarray | None = None,
) -> list[WordPlace | None]:
    """Return each word's place on a path of (frames,) nodes, or None for a word that is absent.

    `path_scores` is from `scores_on`, and `lengths` are the sentences'. A sentence that gains
    too little is dropped, unless one of its words is `trusted`.
    """
    begins, gaps = np.searchsorted(path, np.arange(len(chain.column) + 1)), chain.first[:-2]
    found = begins[gaps + GAPS + 1] > begins[gaps + GAPS]
    sums = np.cumsum(np.pad(path_scores[:, :2], ((1, 0), (0, 0))), axis=0, dtype=float)
    gain, most = (sums[begins[chain.first[1:-1] - 1]] - sums[begins[gaps + GAPS]]).T
    # Where the words fit very well, a gap was too easy to beat.
    gain -= most * max(gain.sum() / (DOUBT + most.sum()) - GOOD, 0)
    beside = np.pad(found, 1, constant_values=True)
    for start, end in pairwise(ragged.offsets(lengths)):
        enough = found[start:end].sum() >= min((end - start) / 2, FRAGMENT)
        # To leave a sentence out takes a skip, or saves one if its neighbours are out already.
        cost = beside[[start, end + 1]].sum() * (chain.skip + BETWEEN) - chain.skip
        is_trusted = trusted is not None and trusted[start:end].any()
        found[start:end] &= enough and (is_trusted or gain[start:end].sum() > -cost)
    follows = np.append(False, found[:-1]) & (begins[gaps] == begins[gaps + GAPS])
    column = chain.column[path]
    quiet = (column == PAUSE) | ((column <= LONG_GAP) & (path_scores[:, 2] > -1))
    loud = np.flatnonzero(np.pad(~quiet, 1, constant_values=True)) - 1

    def place(word: int) -> WordPlace:
        frames = begins[gaps[word] + GAPS : chain.first[word + 1]]
        start, end = frames[0], frames[-1]
        before, after = np.searchsorted(loud, [start, end])
        around = int(start - loud[before - 1] - 1), int(loud[after] - end)
        return WordPlace(frames, gain[word], most[word], around, bool(follows[word]))

    return [place(word) if there else None for word, there in enumerate(found)]


def phrases(
    places: Sequence[WordPlace | None], alone: np.ndarray | None = None
) -> Iterator[tuple[dict[int, WordPlace], slice]]:
    """Yield short runs of words with no gap among them, and their frames, for exact alignment.

    A run maps indices in the text to places. A word marked in `alone` gets a run to itself.
    """
    runs: list[dict[int, WordPlace]] = []
    for n, place in enumerate(places):
        if place:
            apart = alone is not None and alone[n - 1 : n + 1].any()
            if apart or not place.follows or place.quiet[0] >= BREAK or len(runs[-1]) == PHRASE:
                runs.append({})
            runs[-1][n] = place
    for run in runs:
        first, last = run[min(run)], run[max(run)]
        start = first.frames[0] - min(first.quiet[0], BREAK) // 2
        yield run, slice(start, last.frames[-1] + min(last.quiet[1], BREAK) // 2)
