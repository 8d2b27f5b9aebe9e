"""The words as a search sees them: a prefix tree of pronunciations, and n-grams as arcs."""

from dataclasses import dataclass

import numpy as np

from mixphone import ragged
from mixphone.kernels.look_ahead import LEAST_MASS, Grammar
from mixphone.kernels.trellis import Pronunciations
from mixphone.lang.lm.ngram import END, START, NGramModel


@dataclass(frozen=True)
class Prefixes:
    """A prefix tree. Pronunciations are ranked in sorted order, so a prefix is a run of ranks.

    The first len(word) prefixes are the finished pronunciations, each a leaf below its last phone.
    """

    word: np.ndarray  # by rank: the word in the lexicon
    logprob: np.ndarray  # by rank: of this pronunciation
    low: np.ndarray  # by prefix, like the rest: its ranks are low:high
    high: np.ndarray
    parent: np.ndarray  # -1 above a first phone
    phone: np.ndarray  # the prefix's last; -1 for a finished pronunciation


def prefix_tree(lexicon: Pronunciations, words: np.ndarray) -> Prefixes:
    """Build the prefix tree of all the pronunciations of these words."""
    which, chosen = ragged.members(lexicon.of_word, words)
    row, item = ragged.members(lexicon.first, chosen)
    column = item - lexicon.first[chosen[row]]
    phones = np.full((len(chosen), column.max() + 1), -1, np.int32)
    phones[row, column] = lexicon.phones[item]
    order = np.lexsort(phones.T[::-1])
    phones, ranks = phones[order], np.arange(len(order))

    above = np.full(len(ranks), -1)  # each pronunciation's longest prefix so far
    levels, count = [(ranks, ranks + 1, above, np.full(len(ranks), -1))], len(ranks)
    differs = ranks == 0
    for level in phones.T:
        differs[1:] |= level[1:] != level[:-1]
        low = np.flatnonzero(differs)
        high, real = np.append(low[1:], len(ranks)), level[low] >= 0
        levels.append((low[real], high[real], above[low[real]], level[low[real]]))
        number = count + np.cumsum(differs & (level >= 0)) - 1
        above[level >= 0] = number[level >= 0]
        count += int(real.sum())
    low, high, parent, phone = map(np.concatenate, zip(*levels, strict=True))
    return Prefixes(words[which][order], lexicon.logprob[chosen][order], low, high, parent, phone)


class _Index:
    """Numbers the n-grams from 1, shortest first. 0 is the empty history."""

    def __init__(self, model: NGramModel) -> None:
        self.size = len(model.vocabulary)
        self.keys: list[np.ndarray] = []
        self.numbers: list[np.ndarray] = []
        for grams in model.orders:
            keys = self.find(grams.words[:, :-1]) * self.size + grams.words[:, -1]
            order = np.argsort(keys)
            self.numbers.append(np.append(1 + sum(len(k) - 1 for k in self.keys) + order, -1))
            self.keys.append(np.append(keys[order], np.iinfo(np.int64).max))

    def find(self, words: np.ndarray) -> np.ndarray:
        """Return the number of each n-gram in `words` (n-grams, n), or -1 if the model lacks it."""
        number = np.zeros(len(words), np.int64)
        for keys, numbers, word in zip(self.keys, self.numbers, words.T, strict=False):
            key = number * self.size + word
            place = np.searchsorted(keys, key)
            number = np.where(keys[place] == key, numbers[place], -1)
        return number

    def longest_suffix(self, words: np.ndarray, useful: np.ndarray) -> np.ndarray:
        """Return the number of each row's longest suffix that is marked in `useful`."""
        best = np.zeros(len(words), np.int64)
        for start in reversed(range(words.shape[1])):
            number = self.find(words[:, start:])
            best = np.where((number >= 0) & useful[number], number, best)
        return best


def compile_grammar(model: NGramModel, prefixes: Prefixes, token: np.ndarray) -> Grammar:
    """Turn n-grams into histories and arcs. `token` is the model's word for each rank."""
    index, orders = _Index(model), model.orders
    history = np.concatenate([index.find(grams.words[:, :-1]) for grams in orders])
    word = np.concatenate([grams.words[:, -1] for grams in orders])
    logprob = np.concatenate([grams.logprob for grams in orders])
    backoff = np.concatenate([[0], *(grams.backoff for grams in orders[:-1])]).astype(np.float32)
    count = len(backoff)  # the longest n-grams are no one's history

    # Only a history with n-grams or a back-off weight of its own needs to be told apart.
    useful = np.zeros(1 + len(word), bool)
    useful[history] = useful[np.flatnonzero(backoff)] = True
    after = np.concatenate([index.longest_suffix(grams.words, useful) for grams in orders])
    suffixes = [index.longest_suffix(grams.words[:, 1:], useful) for grams in orders[:-1]]
    shorter = np.concatenate([[0], *suffixes])

    end, ends = np.full(count, np.nan, np.float32), word == END
    end[history[ends]] = logprob[ends]
    for _ in orders:
        end = np.where(np.isnan(end), backoff + end[shorter], end)

    # An n-gram becomes one arc for each pronunciation of its last word.
    of_token = ragged.offsets(np.bincount(token, minlength=len(model.vocabulary)))
    gram, place = ragged.members(of_token, word)
    rank = np.argsort(token, kind="stable")[place]
    order = np.lexsort((rank, history[gram]))
    gram, rank = gram[order], rank[order]

    mass = np.concatenate([[0], np.cumsum(np.exp(logprob[gram].astype(np.float64)))])
    unigram = np.log(np.maximum(mass[prefixes.high] - mass[prefixes.low], LEAST_MASS))
    return Grammar(
        first=ragged.offsets(np.bincount(history[gram], minlength=count)),
        shorter=shorter.astype(np.int32),
        backoff=backoff,
        end=end,
        rank=rank.astype(np.int32),
        logprob=logprob[gram],
        mass=mass,
        after=after[gram].astype(np.int32),
        low=prefixes.low.astype(np.int32),
        high=prefixes.high.astype(np.int32),
        unigram=unigram.astype(np.float32),
        words=len(token),
        start=int(index.longest_suffix(np.array([[START]]), useful)[0]),
    )
