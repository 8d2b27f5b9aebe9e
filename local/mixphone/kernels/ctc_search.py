"""CTC's prefix beam search (Hannun et al., 2014), and its Viterbi alignment.

In the search, each word is either listed in the language model or spelt letter by letter:

    P(word | history) = LISTED P_words(word) + (1 - LISTED) P_letters(word)

A listed word may also go on as a stem, with an ending from the letters' n-grams. A prefix keeps
the two terms apart until its word ends, so no word is found twice. Hints add to P_words at
certain times, and a boost multiplies it for a guest's words (Yeh and Lee, 2015).
"""

from typing import Any, NamedTuple

import numpy as np

from mixphone.kernels.jit import grown, inner, kernel, log_add, lower_bound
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
    + [("entry", "f8")]  # the most that one frame gave on entering it
    + [(name, "i4") for name in ("parent", "child", "sibling", "label", "length", "frame")]
    + [(name, "i4") for name in ("seen", "start", "node", "letter_history", "word_history")]
)


class LetterGrammar(NamedTuple):
    """The search's language model: n-grams of letters, ranked by label, and a tree of words."""

    letters: Grammar
    words: Grammar
    parent: np.ndarray  # of each node of the words' tree, whose first nodes are finished words
    keys: np.ndarray  # int64, sorted: (parent + 1) × labels + label
    nodes: np.ndarray  # where each key leads
    leaf: np.ndarray  # the node of each of the lexicon's words; -1 if it is not listed
    guest: np.ndarray  # of each node: the log probability of the guests' words that begin so
    listed: float  # the probability that a word is listed
    suffixed: float  # the probability that a listed word takes an ending


class Hints(NamedTuple):
    """A node of the words' tree gains `mass` if its last letter falls in frames first to last."""

    node: np.ndarray  # int64, sorted
    first: np.ndarray  # int64
    last: np.ndarray  # int64
    mass: np.ndarray  # float64
    boost: np.ndarray  # float64: what a guest's word gains in log P, summed up to each frame


@inner
def _hinted(hints: Hints, node: int, frame: int) -> float:
    n, mass = lower_bound(hints.node, node, 0, len(hints.node)), 0.0
    while n < len(hints.node) and hints.node[n] == node:
        if hints.first[n] <= frame <= hints.last[n]:
            mass += hints.mass[n]
        n += 1
    return np.log(mass) if mass else -np.inf


@inner
def _boost(hints: Hints, prefix: Prefix) -> float:
    return float(hints.boost[prefix.frame] - hints.boost[prefix.start])


@inner
def _listed(grammar: LetterGrammar, hints: Hints, prefix: Prefix) -> tuple[float, int]:
    """Return log P(the prefix) if its last word is a whole listed one, and the next history."""
    words, total, best, history = grammar.words, -np.inf, -np.inf, 0
    rank = words.low[prefix.node] if prefix.node >= 0 else words.words
    while rank < words.words and grammar.parent[rank] == prefix.node:  # one for each language
        after, logprob, _ = next_word(words, rank, prefix.word_history)
        if grammar.guest[rank] > -np.inf:
            logprob += _boost(hints, prefix)
        logprob = log_add(logprob, _hinted(hints, rank, prefix.frame))
        total = log_add(total, logprob)
        if logprob > best:
            best, history = logprob, after
        rank += 1
    return prefix.before + np.log(grammar.listed) + total, history


@inner
def _child(grammar: LetterGrammar, node: int, label: int) -> int:
    key = (node + 1) * grammar.letters.words + label
    n = lower_bound(grammar.keys, key, 0, len(grammar.keys))
    return grammar.nodes[n] if n < len(grammar.keys) and grammar.keys[n] == key else OFF_LIST


@inner
def _extend(grammar: LetterGrammar, hints: Hints, old: Prefix, label: int, new: Prefix) -> None:
    """Fill in the language model's fields of `new`, which is `old` with one more label."""
    history, logprob, _ = next_word(grammar.letters, label, old.letter_history)
    listed, after = _listed(grammar, hints, old)
    new.letter_history, new.label, new.length = history, label, old.length + 1
    if label == SPACE:
        new.before = new.lm = log_add(old.spelt + logprob, listed + np.log1p(-grammar.suffixed))
        new.spelt = new.before + np.log1p(-grammar.listed)
        new.node, new.word_history, new.letter_history = ROOT, after, grammar.letters.start
        return
    new.before, new.word_history = old.before, old.word_history
    new.start = new.frame if old.label == SPACE else old.start
    new.spelt = new.lm = log_add(old.spelt, listed + np.log(grammar.suffixed)) + logprob
    new.node = OFF_LIST if old.node == OFF_LIST else _child(grammar, old.node, label)
    if new.node >= 0:
        ahead = max(grammar.words.unigram[new.node], grammar.guest[new.node] + _boost(hints, new))
        ahead = log_add(ahead, _hinted(hints, new.node, new.frame))
        new.lm = log_add(new.spelt, new.before + np.log(grammar.listed) + ahead)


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
    grammar: LetterGrammar,
    hints: Hints,
    weight: float,
    bonus: float,
    beam: float,
    width: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Search `logprobs`, of shape (frames, labels), keeping `width` prefixes within `beam`.

    A prefix scores acoustic + weight × (log P(labels) + bonus × their number). Returns all the
    prefixes as a tree, the indices of the last survivors, and their acoustic and language scores.
    """
    pool, used = np.zeros(1024, PREFIX), 2  # the first is scratch, and the second empty
    start = pool[1]
    start.held, start.spelt = -np.inf, np.log1p(-grammar.listed)
    start.label, start.seen, start.node = SPACE, -1, ROOT
    start.letter_history, start.word_history = grammar.letters.start, grammar.words.start
    active, labels = np.ones(1, np.int64), logprobs.shape[1]
    touched, tried = np.empty(width * labels, np.int64), np.empty(labels, np.int64)
    for frame in range(len(logprobs)):
        row, count, choices, best = logprobs[frame], 0, 0, -np.inf
        for label in range(SPACE, labels):
            if row[label] > UNLIKELY:
                tried[choices] = label
                choices += 1
        if not choices:  # the frame is surely blank, so it changes no prefix's rank
            for index in active:
                old = pool[index]
                old.blank, old.held = log_add(old.blank, old.held) + row[BLANK], -np.inf
            continue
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
                    _extend(grammar, hints, old, label, new)
                    new.parent, new.child, new.sibling = index, 0, old.child
                    new.seen, new.entry, old.child = -1, -np.inf, child
                new = pool[child]
                count = _enter(new, child, frame, touched, count)
                new.next_held = log_add(new.next_held, entry)
                best = max(best, entry + weight * (new.lm + bonus * new.length))
                if entry > new.entry:
                    new.entry, new.frame = entry, frame
        costs = np.empty(count)
        for n in range(count):
            prefix = pool[touched[n]]
            prefix.blank, prefix.held = prefix.next_blank, prefix.next_held
            lm = weight * (prefix.lm + bonus * prefix.length)
            costs[n] = -log_add(prefix.blank, prefix.held) - lm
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
            _extend(grammar, hints, last, SPACE, pool[0])
            last = pool[0]
        language[n] = last.lm + max(grammar.words.end[last.word_history], -30) + bonus * last.length
    return pool[:used], active, acoustic, language


@kernel
def ctc_viterbi(logprobs: np.ndarray, labels: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the score of the best path through known labels, and the state of each frame.

    `logprobs` is (frames, alphabet). State 2 n + 1 is `labels[n]`, and the even states are blanks.
    The score is -inf if the labels do not fit the frames.
    """
    frames, states = len(logprobs), 2 * len(labels) + 1
    steps, score = np.zeros((frames, states), np.int8), np.full(states, -np.inf)
    score[0] = 0.0  # as if a blank came before the first frame
    for frame in range(frames):
        for state in range(states - 1, -1, -1):
            label = labels[state >> 1] if state & 1 else 0
            skips = state & 1 and state > 1 and label != labels[(state >> 1) - 1]
            best = score[state]
            for step in range(1, min(3 if skips else 2, state + 1)):
                if score[state - step] > best:
                    best, steps[frame, state] = score[state - step], step
            score[state] = best + logprobs[frame, label]
    state = states - 2 if states > 1 and score[states - 2] > score[states - 1] else states - 1
    total, path = score[state], np.zeros(frames, np.int64)
    for frame in range(frames - 1 if total > -np.inf else -1, -1, -1):
        path[frame] = state
        state -= steps[frame, state]
    return total, path
