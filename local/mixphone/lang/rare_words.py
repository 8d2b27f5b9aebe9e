"""Adding words to a finished language model."""

from collections.abc import Sequence

import numpy as np

from mixphone.lang.ngram import BOUNDARIES, Grams, NGramModel, find_rows
from mixphone.lang.word_list import one_word_model

RARE = 0.1  # the quantile of the unigrams that a new word gets


def with_rare_words(model: NGramModel, tokens: Sequence[str]) -> NGramModel:
    """`model` with a unigram for each token that it lacks.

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
