"""Taking words and n-grams out of a finished language model."""

from collections.abc import Collection, Sequence

import numpy as np

from mixphone.lang.ngram import Grams, NGramModel, find_rows


def without(
    model: NGramModel, tokens: Collection[int], pairs: Collection[tuple[int, int]] = ()
) -> NGramModel:
    """`model` without these tokens, and with no n-gram that holds one of them or one of these
    pairs of tokens. After every history, the probabilities sum to one again."""
    stays = ~np.isin(np.arange(len(model.vocabulary)), list(tokens))
    renumbered = (np.cumsum(stays) - 1).astype(np.int32)
    unwanted = np.array(list(pairs), np.int32).reshape(-1, 2)
    orders: list[Grams] = []
    for words, logprob, backoff in model.orders:
        kept = stays[words].all(axis=1)
        for place in range(words.shape[1] - 1):
            kept &= find_rows(unwanted, words[:, place : place + 2]) < 0
        orders.append(Grams(renumbered[words[kept]], logprob[kept], backoff[kept]))
        _normalise(orders)
    vocabulary = tuple(model.vocabulary[token] for token in np.flatnonzero(stays))
    seen = None if model.seen is None else model.seen[stays]
    return NGramModel(vocabulary, tuple(g for g in orders if len(g.words)), model.keep, seen)


def _normalise(orders: Sequence[Grams]) -> None:
    """Scale the last order, and its histories' back-off weights, in place. The shorter orders
    already sum to one, so the sum after a history h is

        the sum of its n-grams + backoff(h) (1 - the sum of their words after the shorter history).
    """
    *shorter, (words, logprob, _) = orders
    if not shorter:
        logprob -= np.logaddexp.reduce(logprob, dtype=float)
        return
    histories = shorter[-1]
    history, size = find_rows(histories.words, words[:, :-1]), len(histories.words)
    listed = np.bincount(history, np.exp(logprob, dtype=float), size)
    covered = np.bincount(history, np.exp(_logprobs(shorter, words[:, 1:])), size)
    total = listed + np.exp(histories.backoff, dtype=float) * (1 - covered).clip(0)
    log_total = np.log(np.where(total > 0, total, 1))  # in a grammar, a history may be a dead end
    logprob -= log_total[history]
    histories.backoff[:] -= log_total


def _logprobs(orders: Sequence[Grams], rows: np.ndarray) -> np.ndarray:
    """log p(each row's last word | its other words). The rows are as long as the last order."""
    *shorter, grams = orders
    place = find_rows(grams.words, rows)
    found = np.append(grams.logprob, -np.inf)[place]
    if not shorter:
        return found
    backoff = np.append(shorter[-1].backoff, 0)[find_rows(shorter[-1].words, rows[:, :-1])]
    return np.where(place >= 0, found, backoff + _logprobs(shorter, rows[:, 1:]))
