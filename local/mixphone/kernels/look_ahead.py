"""Look-ahead, by the language model and by the acoustics, with which a search keeps few tokens.

The language model is looked up exactly at a word's end, and spread over its phones before that.
Pronunciations are ranked in sorted order, so those that begin alike form a range of ranks: a
prefix. Prefix p < `Grammar.words` is the finished pronunciation of rank p.

Acoustic look-ahead is the best that the rest of an utterance can score from each state. It comes
from a backward Viterbi pass over a loop of the tied states, which knows no words:

    future[t, i] = max_j (log a_ij + scores[t, j] + future[t + 1, j])

A search that compares paths by score plus future drops those that are about to fail.
"""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.jit import inner, kernel, log_add, lower_bound

LEAST_MASS = 1e-12  # a smaller difference of running sums is rounding

# A cached result of `look_ahead`, for this `prefix` and the history that was `asked` about.
MEMO = np.dtype(
    [("prefix", "i4"), ("asked", "i4"), ("history", "i4"), ("total", "f4"), ("ahead", "f4")]
)


class Grammar(NamedTuple):
    """A back-off n-gram model. History h has arcs first[h]:first[h + 1], and 0 is the empty one."""

    first: np.ndarray  # int32 (histories + 1,)
    shorter: np.ndarray  # int32 (histories,): where to back off to
    backoff: np.ndarray  # float32 (histories,)
    end: np.ndarray  # float32 (histories,): log P(</s> | history)
    rank: np.ndarray  # int32 (arcs,): the pronunciation, ascending within each history
    logprob: np.ndarray  # float32 (arcs,)
    mass: np.ndarray  # float64 (arcs + 1,): the running sum of their probabilities
    after: np.ndarray  # int32 (arcs,): the next history
    low: np.ndarray  # int32 (prefixes,): its ranks are low:high
    high: np.ndarray
    unigram: np.ndarray  # float32 (prefixes,): the look-ahead with no history
    words: int  # the number of ranks
    start: int  # the history at the start of a sentence


@inner
def _first_arc(grammar: Grammar, history: int, rank: int) -> int:
    return lower_bound(grammar.rank, rank, grammar.first[history], grammar.first[history + 1])


@inner
def next_word(grammar: Grammar, rank: int, history: int) -> tuple[int, float, float]:
    """Return the next history, log P(word | history), and 0, since no part of that is a guess."""
    backoff = 0.0
    while history != 0:
        arc = _first_arc(grammar, history, rank)
        if arc < grammar.first[history + 1] and grammar.rank[arc] == rank:
            return grammar.after[arc], backoff + grammar.logprob[arc], 0.0
        backoff += grammar.backoff[history]
        history = grammar.shorter[history]
    return grammar.after[rank], backoff + grammar.logprob[rank], 0.0


@inner
def _part_of_word(grammar: Grammar, prefix: int, history: int) -> tuple[int, float, float]:
    kept, paid, backoff, total = 0, 0.0, 0.0, -np.inf
    while history != 0:
        low = _first_arc(grammar, history, grammar.low[prefix])
        high = _first_arc(grammar, history, grammar.high[prefix])
        if low < high:
            if kept == 0:
                kept, paid, backoff = history, backoff, 0.0
            mass = max(grammar.mass[high] - grammar.mass[low], LEAST_MASS)
            total = log_add(total, backoff + np.log(mass))
        backoff += grammar.backoff[history]
        history = grammar.shorter[history]
    total = log_add(total, backoff + grammar.unigram[prefix])
    return kept, paid + total, total if kept else grammar.unigram[prefix]


@inner
def look_ahead(
    grammar: Grammar, memos: np.ndarray, prefix: int, history: int
) -> tuple[int, float, float]:
    """Enter `prefix`. Return the history to keep, a log probability, and the guessed part of that.

    The probability is about Σ P(word | history) over the prefix's words, and the guess is taken
    back at the next step. The sum spreads a word's cost over its phones, where the maximum would
    charge nearly all of it at the first.

    A history with no n-gram under the prefix backs off at once. No score changes, and the many
    hypotheses that will all end in a unigram become one.
    """
    if prefix < 0:
        return history, 0.0, 0.0
    if history == 0 and prefix >= grammar.words:
        return 0, grammar.unigram[prefix], grammar.unigram[prefix]
    memo = memos[(prefix + history * 40503) & (len(memos) - 1)]
    if memo.prefix != prefix or memo.asked != history:
        memo.prefix, memo.asked = prefix, history
        if prefix < grammar.words:
            memo.history, memo.total, memo.ahead = next_word(grammar, prefix, history)
        else:
            memo.history, memo.total, memo.ahead = _part_of_word(grammar, prefix, history)
    return memo.history, memo.total, memo.ahead


class StateLoop(NamedTuple):
    """Arcs from a column to a state that may come next. The columns are the states, then one for
    being about to enter each phone, and a last one for being about to enter any phone."""

    source: np.ndarray  # uint32 (arcs,)
    target: np.ndarray  # uint32
    crosses: np.ndarray  # bool: from one phone's last state into another phone
    states: int
    columns: int


@kernel
def future_scores(
    loop: StateLoop, weight: np.ndarray, stay: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """Return `future` as float32 (frames + 2, columns), less a constant in each row.

    `weight` (arcs,) and `stay` (states,) are log probabilities. Row `frames` is zero. The last row
    is the same but for the states, which a path may not enter when no frame is left.
    """
    frames, states = len(scores), loop.states
    future = np.empty((frames + 2, loop.columns), np.float32)
    future[frames:] = 0.0
    future[frames + 1, :states] = -np.inf
    onward = np.empty(states, np.float32)
    for t in range(frames - 1, -1, -1):
        row, usual = future[t], future[t + 1, -1]  # taking this off keeps the values small
        for s in range(states):
            onward[s] = scores[t, s] + future[t + 1, s] - usual
            row[s] = onward[s] + stay[s]
        row[states:] = -np.inf
        for arc in range(len(weight)):
            column = loop.source[arc]
            row[column] = max(row[column], onward[loop.target[arc]] + weight[arc])
    return future
