"""Adding words to a finished language model, and taking words out of it."""

from collections.abc import Collection, Sequence

import numpy as np

from mixphone.lang.lm.ngram import BOUNDARIES, Grams, NGramModel, find_rows, log_probabilities
from mixphone.lang.lm.sentences import one_word_model

RARE = 0.1  # the quantile of the unigrams that a new word gets


def with_rare_words(model: NGramModel, tokens: Sequence[str]) -> NGramModel:
    """Return `model` with a unigram for each token that it lacks.

    After a history h the new words take the mass m b(h), where m is their unigrams' sum and b(h)
    the product of back-off weights from h down. Dividing by 1 + m b(h) restores the sum of one,
    and keeps the odds between old words.
    """
    known = set(model.vocabulary)
    new = [token for token in dict.fromkeys(tokens) if token not in known]
    if not new:
        return model
    unigrams = model.orders[0]
    if np.isneginf(unigrams.backoff).all():  # a list of isolated words never backs off
        return one_word_model([*model.vocabulary[len(BOUNDARIES) :], *new])
    each = np.quantile(unigrams.logprob[np.isfinite(unigrams.logprob)], RARE)

    def log_sum(histories: np.ndarray) -> np.ndarray:
        mass = np.full(len(histories), each + np.log(len(new)))
        for n, grams in enumerate(model.orders[: histories.shape[1]], start=1):
            mass += np.append(grams.backoff, 0)[find_rows(grams.words, histories[:, -n:])]
        return np.logaddexp(0, mass)

    indices = np.arange(len(new), dtype=np.int32) + len(model.vocabulary)
    extended = Grams(
        np.vstack([unigrams.words, indices[:, None]]),
        np.append(unigrams.logprob, np.full(len(new), each)),
        np.append(unigrams.backoff, np.zeros(len(new))),
    )
    orders = (
        Grams(
            words,
            (logprob - log_sum(words[:, :-1])).astype(np.float32),
            (backoff + log_sum(words[:, 1:]) - log_sum(words)).astype(np.float32),
        )
        for words, logprob, backoff in (extended, *model.orders[1:])
    )
    seen = None if model.seen is None else np.pad(model.seen, (0, len(new)))
    return NGramModel((*model.vocabulary, *new), tuple(orders), model.keep, seen)


def without(
    model: NGramModel, tokens: Collection[int], pairs: Collection[tuple[int, int]] = ()
) -> NGramModel:
    """Return `model` without these tokens, and with no n-gram that holds one of them or one of
    these pairs of tokens. After every history, the probabilities sum to one again."""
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
    covered = np.bincount(history, np.exp(log_probabilities(shorter, words[:, 1:])), size)
    total = listed + np.exp(histories.backoff, dtype=float) * (1 - covered).clip(0)
    log_total = np.log(np.where(total > 0, total, 1))  # in a grammar, a history may be a dead end
    logprob -= log_total[history]
    histories.backoff[:] -= log_total
