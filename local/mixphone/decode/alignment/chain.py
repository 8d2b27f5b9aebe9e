"""A text as a chain of nodes, and the scores of a recording for them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.kernels.chain import Chain, advance, free_loop

# MERGED from chain

# The columns of scores. A model's own begin at OWN.
SHORT_GAP, LONG_GAP, PAUSE, UNKNOWN, OWN = range(5)
GAPS = 2  # nodes before a word's own
# Costs are in what a perfect match gains in a frame of speech.
BETWEEN, WITHIN = 8.0, 20.0  # of leaving the text, between sentences or within one
WAIT, LONG = 0.03, 30.0  # of each frame away, and the most for all; so words keep together
SKIP = 20.0
VAGUE = 0.1  # of each frame of a word that has no pronunciation
STEADY = 0.1  # and of each that a gap explains as well, so that no word stretches over a hum
BLOCK = 1000  # frames
TRIALS = (5, 16)  # one in each block, within these bounds
MARGIN = 0.88  # a gap falls short of the best scores by this share of what a wrong text does

Sentences = Sequence[Sequence[int]]
Speller = Callable[[Sequence[int]], list[np.ndarray]]  # a sentence's columns, word by word


class Sound(NamedTuple):
    """A recording, as any model hears it."""

    frames: int
    scores: Callable[[slice], np.ndarray]  # logs, as (frames, columns)
    silent: Sequence[int]  # the columns that a pause may take
    detected: np.ndarray | None = None  # whether a voice activity detector heard speech, by frame


def laid_out(parts: Iterable[tuple[int, np.ndarray]]) -> np.ndarray:
    """A recording's frames, from its parts with their first frames. A part's last frame is
    repeated where its window would cross the cut."""
    laid, end = list[np.ndarray](), 0
    for start, part in parts:
        if len(part := part[max(end - start, 0) :]):
            laid += [(laid[-1][-1:] if laid else part[:1]).repeat(max(start - end, 0), 0), part]
            end = max(start, end) + len(part)
    return np.concatenate(laid) if laid else np.zeros((0, 0), np.float32)


def chain_of(sentences: Sentences, spell: Speller) -> Chain:
    """A word with no columns fits any speech. A last word stands for the rest of the recording."""
    spelt = [own for sentence in sentences if sentence for own in spell(sentence)]
    nodes = [OWN + own if len(own) else [UNKNOWN] * 3 for own in spelt]
    words = [np.concatenate([[SHORT_GAP, LONG_GAP], own, [PAUSE]]) for own in [*nodes, [LONG_GAP]]]
    cost = np.full(len(words), WITHIN)
    cost[ragged.offsets(list(map(len, sentences)))] = BETWEEN
    first, column = ragged.offsets(list(map(len, words))), np.concatenate(words).astype(np.uint32)
    return Chain(first, column, cost, np.ones(len(words), bool), LONG, SKIP)


def part_of(chain: Chain, words: np.ndarray) -> tuple[Chain, np.ndarray]:
    """The chain of only these words, and their nodes in the whole."""
    nodes = ragged.members(chain.first, words)[1]
    first = ragged.offsets(chain.first[words + 1] - chain.first[words])
    follows = np.diff(words, prepend=-2) == 1
    return Chain(first, chain.column[nodes], chain.cost[words], follows, LONG, SKIP), nodes


class Contrast:
    """A recording's scores, less those of a gap. A gap is silence, or a free loop through all the
    columns. What that pays for each change is set so that it does a little better than a decoy, a
    text of random words. So a right text gains and a wrong one loses, for any model and room."""

    def __init__(self, sound: Sound, words: Sequence[int], spell: Speller) -> None:
        """Decoys are drawn from `words`."""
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
        scores[:, OWN:] -= (STEADY - scores.max(axis=1, keepdims=True)).clip(0)
        scores[:, SHORT_GAP] = np.maximum(scores[:, PAUSE], -WAIT)
        scores[:, LONG_GAP], scores[:, UNKNOWN] = 0.0, -VAGUE
        return scores

    def _score(self, block: int) -> np.ndarray:
        """With 0 for each frame's best."""
        own = self._sound.scores(slice(block * BLOCK, (block + 1) * BLOCK))
        scores = np.full((len(own), OWN + own.shape[1]), -np.inf, np.float32)
        np.subtract(own, own.max(axis=1, keepdims=True), out=scores[:, OWN:])
        scores[:, PAUSE] = scores[:, OWN:][:, self._sound.silent].max(axis=1)
        return scores

    @staticmethod
    def _gap(raw: np.ndarray, change: float) -> np.ndarray:
        return np.maximum(free_loop(raw, change), raw[:, PAUSE])

    def _trial(self, block: int, decoy: Chain) -> tuple[float, float, int]:
        """The cost of a change that suits this block, what a gap then loses, and in how many
        frames of speech."""
        raw, value = self._raw(block), np.full(len(decoy.column), -np.inf)
        value[decoy.first[1] - 1] = 0.0
        advance(decoy, raw, value, np.empty((1, len(value)), np.int32))
        aim, change = -MARGIN * value.max(), 30.0
        for _ in range(5):  # the loss grows more slowly than the cost
            loss = -float(self._gap(raw, change).sum())
            change *= np.clip(aim / max(loss, 1e-9), 0.25, 4) ** 1.5
        near_speech = np.convolve(raw[:, PAUSE] < 0, np.ones(9))
        return change, loss, int(np.count_nonzero(near_speech))


# MERGED from places
# From a path through a text's chain to the place of each word.

FRAGMENT = 8  # words; fewer may fit by chance, if most of their sentence does not
GOOD = 0.4  # a fit
DOUBT = 5.0  # draws the fit of a few frames towards 0
BREAK = 20  # frames of pause that end a phrase; half as many on each side let its ends move
PHRASE = 30  # words, at most


class Place(NamedTuple):
    frames: np.ndarray  # where each of the word's nodes begins, and where the last one ends
    gain: float  # over a gap
    most: float  # what the best score of each frame would gain
    quiet: tuple[int, int]  # frames of silence before and after it
    follows: bool  # nothing but a pause parts it from the text's word before

    @property
    def confidence(self) -> float:
        return float(1 / (1 + np.exp(-max(0.5 + 5 * fit([self]), -20))))


def fit(places: Sequence[Place]) -> float:
    """1 for a perfect match, and about 0 or less for a wrong text."""
    return sum(one.gain for one in places) / (DOUBT + sum(one.most for one in places))


def scores_on(scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each frame's score in its column, its best score and that of a pause."""
    own = scores[np.arange(len(scores)), columns]
    return np.column_stack([own, scores.max(axis=1), scores[:, PAUSE]])


def places_on(
    chain: Chain,
    path: np.ndarray,
    heard: np.ndarray,
    lengths: Sequence[int],
    trusted: np.ndarray | None = None,
) -> list[Place | None]:
    """`heard` is from `scores_on`, and `lengths` are the sentences'. A sentence with a `trusted`
    word is kept however little it gains."""
    begins, gaps = np.searchsorted(path, np.arange(len(chain.column) + 1)), chain.first[:-2]
    found = begins[gaps + GAPS + 1] > begins[gaps + GAPS]
    sums = np.cumsum(np.pad(heard[:, :2], ((1, 0), (0, 0))), axis=0, dtype=float)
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
    quiet = (column == PAUSE) | ((column <= LONG_GAP) & (heard[:, 2] > -1))
    loud = np.flatnonzero(np.pad(~quiet, 1, constant_values=True)) - 1

    def place(word: int) -> Place:
        frames = begins[gaps[word] + GAPS : chain.first[word + 1]]
        start, end = frames[0], frames[-1]
        before, after = np.searchsorted(loud, [start, end])
        around = int(start - loud[before - 1] - 1), int(loud[after] - end)
        return Place(frames, gain[word], most[word], around, bool(follows[word]))

    return [place(word) if there else None for word, there in enumerate(found)]


def phrases(
    places: Sequence[Place | None], alone: np.ndarray | None = None
) -> Iterator[tuple[dict[int, Place], slice]]:
    """Short runs of words with no gap among them, and their frames, for an exact alignment."""
    runs: list[dict[int, Place]] = []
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
