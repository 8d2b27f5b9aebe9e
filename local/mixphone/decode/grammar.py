"""From an n-gram model to the histories and arcs that the search looks up."""

import numpy as np

from mixphone import ragged
from mixphone.decode.prefixes import Prefixes
from mixphone.kernels.look_ahead import LEAST_MASS, Grammar
from mixphone.lang.lm.ngram import END, START, NGramModel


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
        """The number of each row, or -1."""
        number = np.zeros(len(words), np.int64)
        for keys, numbers, word in zip(self.keys, self.numbers, words.T, strict=False):
            key = number * self.size + word
            place = np.searchsorted(keys, key)
            number = np.where(keys[place] == key, numbers[place], -1)
        return number

    def longest_suffix(self, words: np.ndarray, useful: np.ndarray) -> np.ndarray:
        """The number of the longest end of each row that is a useful history."""
        best = np.zeros(len(words), np.int64)
        for start in reversed(range(words.shape[1])):
            number = self.find(words[:, start:])
            best = np.where((number >= 0) & useful[number], number, best)
        return best


def compile_grammar(model: NGramModel, prefixes: Prefixes, token: np.ndarray) -> Grammar:
    """`token` gives the language model's word for each rank."""
    index, orders = _Index(model), model.orders
    history = np.concatenate([index.find(grams.words[:, :-1]) for grams in orders])
    word = np.concatenate([grams.words[:, -1] for grams in orders])
    logprob = np.concatenate([grams.logprob for grams in orders])
    backoff = np.concatenate([[0], *(grams.backoff for grams in orders[:-1])]).astype(np.float32)
    count = len(backoff)  # the longest n-grams are no one's history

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
