"""CTC prefix beam search (Hannun et al., 2014), in which each word is either listed or spelt.

    P(word | history) = LISTED P_words(word) + (1 - LISTED) P_letters(word)

A listed word may also go on as a stem, with an ending from the letters' n-grams. A prefix keeps
the two terms apart until its word ends, so no word is found twice. Hints add to P_words at
certain times.
"""

from typing import Any, NamedTuple

import numpy as np

from mixphone.kernels.arrays import grown, log_add, lower_bound
from mixphone.kernels.jit import inner, kernel
from mixphone.kernels.look_ahead import Grammar, next_word

BLANK, SPACE = 0, 1  # the first two labels
ROOT, OFF_LIST = -1, -2  # in place of a node of the words' tree
UNLIKELY = -9.0  # a label with a lower log posterior is not tried

Prefix = Any  # a record of PREFIX
PREFIX = np.dtype(
    # log P(the frames so far), ending in a blank or in the last label; and the same a frame on
    [(name, "f8") for name in ("blank", "held", "next_blank", "next_held")]
    # log P(the finished words); with the open one spelt; and with it spelt or listed
    + [(name, "f8") for name in ("before", "spelt", "lm")]
    # the most that one frame gave on entering it, and that frame's log posterior
    + [(name, "f8") for name in ("entry", "peak")]
    + [(name, "i4") for name in ("parent", "child", "sibling", "label", "length", "frame")]
    + [(name, "i4") for name in ("seen", "node", "letter_history", "word_history")]
)


class Speller(NamedTuple):
    """The language model. A letter's rank in `letters` is its label."""

    letters: Grammar
    words: Grammar
    parent: np.ndarray  # of each node of the words' tree, whose first nodes are finished words
    keys: np.ndarray  # int64, sorted: (parent + 1) × labels + label
    nodes: np.ndarray  # where each key leads
    leaf: np.ndarray  # the node of each of the lexicon's words; -1 if it is not listed
    listed: float
    stem: float  # the chance that a listed word takes an ending


class Hints(NamedTuple):
    """A node of the words' tree gains `mass` if its last letter falls in frames first to last."""

    node: np.ndarray  # int64, sorted
    first: np.ndarray  # int64
    last: np.ndarray  # int64
    mass: np.ndarray  # float64


@inner
def _hinted(hints: Hints, node: int, frame: int) -> float:
    n, mass = lower_bound(hints.node, node, 0, len(hints.node)), 0.0
    while n < len(hints.node) and hints.node[n] == node:
        if hints.first[n] <= frame <= hints.last[n]:
            mass += hints.mass[n]
        n += 1
    return np.log(mass) if mass else -np.inf


@inner
def _listed(speller: Speller, hints: Hints, prefix: Prefix) -> tuple[float, int]:
    """log P(the prefix, with its open word as a whole listed one), and the next history."""
    words, total, best, history = speller.words, -np.inf, -np.inf, 0
    rank = words.low[prefix.node] if prefix.node >= 0 else words.words
    while rank < words.words and speller.parent[rank] == prefix.node:  # one for each language
        after, logprob, _ = next_word(words, rank, prefix.word_history)
        logprob = log_add(logprob, _hinted(hints, rank, prefix.frame))
        total = log_add(total, logprob)
        if logprob > best:
            best, history = logprob, after
        rank += 1
    return prefix.before + np.log(speller.listed) + total, history


@inner
def _child(speller: Speller, node: int, label: int) -> int:
    key = (node + 1) * speller.letters.words + label
    n = lower_bound(speller.keys, key, 0, len(speller.keys))
    return speller.nodes[n] if n < len(speller.keys) and speller.keys[n] == key else OFF_LIST


@inner
def _extend(speller: Speller, hints: Hints, old: Prefix, label: int, new: Prefix) -> None:
    """The language model's part of `new`, which is `old` and one more label."""
    history, logprob, _ = next_word(speller.letters, label, old.letter_history)
    listed, after = _listed(speller, hints, old)
    new.letter_history, new.label, new.length = history, label, old.length + 1
    if label == SPACE:
        new.before = new.lm = log_add(old.spelt + logprob, listed + np.log1p(-speller.stem))
        new.spelt = new.before + np.log1p(-speller.listed)
        new.node, new.word_history, new.letter_history = ROOT, after, speller.letters.start
        return
    new.before, new.word_history = old.before, old.word_history
    new.spelt = new.lm = log_add(old.spelt, listed + np.log(speller.stem)) + logprob
    new.node = OFF_LIST if old.node == OFF_LIST else _child(speller, old.node, label)
    if new.node >= 0:
        ahead = log_add(speller.words.unigram[new.node], _hinted(hints, new.node, new.frame))
        new.lm = log_add(new.spelt, new.before + np.log(speller.listed) + ahead)


@inner
def _enter(prefix: Prefix, index: Any, frame: int, touched: np.ndarray, count: int) -> int:
    if prefix.seen == frame:
        return count
    prefix.seen, prefix.next_blank, prefix.next_held = frame, -np.inf, -np.inf
    touched[count] = index
    return count + 1


@kernel
def prefix_search(
    logprobs: np.ndarray,
    speller: Speller,
    hints: Hints,
    weight: float,
    bonus: float,
    beam: float,
    width: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """All the prefixes, as a tree; those left at the end; and their acoustic and language scores.
    A prefix scores acoustic + weight × (log P(labels) + bonus × their number)."""
    pool, used = np.zeros(1024, PREFIX), 2  # the first is scratch, and the second empty
    start = pool[1]
    start.held, start.spelt = -np.inf, np.log1p(-speller.listed)
    start.label, start.seen, start.node = SPACE, -1, ROOT
    start.letter_history, start.word_history = speller.letters.start, speller.words.start
    active, labels = np.ones(1, np.int64), logprobs.shape[1]
    touched, tried = np.empty(width * labels, np.int64), np.empty(labels, np.int64)
    for frame in range(len(logprobs)):
        row, count, choices, best = logprobs[frame], 0, 0, -np.inf
        for label in range(SPACE, labels):
            if row[label] > UNLIKELY:
                tried[choices] = label
                choices += 1
        pool = grown(pool, used + len(active) * choices)
        for index in active:
            old = pool[index]
            count = _enter(old, index, frame, touched, count)
            total, lm = log_add(old.blank, old.held), weight * (old.lm + bonus * old.length)
            # Spaces in a row are one, even with blanks between them.
            held = (total if old.label == SPACE else old.held) + row[old.label]
            old.next_blank = total + row[BLANK]
            old.next_held = log_add(old.next_held, held)
            best = max(best, max(old.next_blank, held) + lm)
            for label in tried[:choices]:
                entry = (old.blank if label == old.label else total) + row[label]
                if label == old.label == SPACE or entry + lm + weight * bonus < best - beam:
                    continue
                child = old.child
                while child and pool[child].label != label:
                    child = pool[child].sibling
                if not child:
                    child, used = used, used + 1
                    new = pool[child]
                    new.frame = frame
                    _extend(speller, hints, old, label, new)
                    new.parent, new.child, new.sibling = index, 0, old.child
                    new.seen, new.entry, old.child = -1, -np.inf, child
                new = pool[child]
                count = _enter(new, child, frame, touched, count)
                new.next_held = log_add(new.next_held, entry)
                best = max(best, entry + weight * (new.lm + bonus * new.length))
                if entry > new.entry:
                    new.entry, new.peak, new.frame = entry, row[label], frame
        costs = np.empty(count)
        for n in range(count):
            one = pool[touched[n]]
            one.blank, one.held = one.next_blank, one.next_held
            costs[n] = -log_add(one.blank, one.held) - weight * (one.lm + bonus * one.length)
        active, kept = np.argsort(costs)[:width], 0
        while kept < len(active) and costs[active[kept]] <= costs[active[0]] + beam:
            kept += 1
        active = active[:kept]
        for n in range(kept):
            active[n] = touched[active[n]]
    acoustic, language = np.empty(len(active)), np.empty(len(active))
    for n in range(len(active)):
        last = pool[active[n]]
        acoustic[n] = log_add(last.blank, last.held)
        if last.label != SPACE:
            _extend(speller, hints, last, SPACE, pool[0])
            last = pool[0]
        language[n] = last.lm + max(speller.words.end[last.word_history], -30) + bonus * last.length
    return pool[:used], active, acoustic, language
