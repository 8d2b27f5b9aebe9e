"""The prefix tree of the pronunciations that a search may choose among."""

from dataclasses import dataclass

import numpy as np

from mixphone import ragged
from mixphone.kernels.transcript import Pronunciations


@dataclass(frozen=True)
class Prefixes:
    """Prefix p covers the pronunciations of rank low[p]:high[p], in sorted order. The first
    len(word) prefixes are the finished pronunciations, each a leaf below its own phones."""

    word: np.ndarray  # by rank: the word in the lexicon
    logprob: np.ndarray  # by rank: of this pronunciation
    low: np.ndarray
    high: np.ndarray
    parent: np.ndarray  # -1 above a first phone
    phone: np.ndarray  # the last one; -1 for a finished pronunciation


def prefix_tree(lexicon: Pronunciations, words: np.ndarray) -> Prefixes:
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
