"""Back-off n-gram language models, and adding words to a finished one or taking them out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from mixphone.files import replacing

START, END = 0, 1  # indices of <s> and </s> in every vocabulary
BOUNDARIES = ("<s>", "</s>")

# Which of a text's sequences of words a model keeps: only those that the text repeats, those and
# every pair, or all of them. The start and the end of a sentence count as words.
Keep = Literal["repeated", "pairs", "all"]

RARE = 0.1  # the quantile of the unigrams that a new word gets


class Grams(NamedTuple):
    """The n-grams of one length, unsorted. Logs are natural; impossible is -inf."""

    words: np.ndarray  # int32 (count, n)
    logprob: np.ndarray  # float32 (count,)
    backoff: np.ndarray  # float32 (count,); 0 where there is none


@dataclass(frozen=True)
class NGramModel:
    """`orders[n - 1]` has the n-grams. Every word has a unigram, and every n-gram's first n - 1
    words are an n-gram too."""

    vocabulary: tuple[str, ...]
    orders: tuple[Grams, ...]
    keep: Keep = "all"  # also for a model from elsewhere, of which nothing is known
    seen: np.ndarray | None = None  # bool: whether the text has each word, unless `keep` is "all"

    @property
    def text_words(self) -> np.ndarray:
        """The indices of the words that its text has, as opposed to those that were only listed."""
        if self.seen is not None:
            return np.flatnonzero(self.seen)
        return np.unique(self.orders[min(len(self.orders) - 1, 1)].words)

    def logprob(self, history: Sequence[int], word: int) -> float:
        """Return log p(word | history), oldest word first. It is a plain reference, and slow."""
        gram = (*history, word)[-len(self.orders) :]
        total = 0.0
        while gram not in self._table:
            if len(gram) == 1:
                raise IndexError(f"word {word} is outside the vocabulary")
            total += self._table.get(gram[:-1], (0.0, 0.0))[1]
            gram = gram[1:]
        return total + self._table[gram][0]

    def save(self, path: Path) -> None:
        # One string, because an array of strings pads each to the longest.
        arrays: dict[str, Any] = {
            "vocabulary": np.frombuffer("\n".join(self.vocabulary).encode(), np.uint8)
        }
        for n, grams in enumerate(self.orders, start=1):
            arrays |= {f"{name}{n}": array for name, array in grams._asdict().items()}
        if self.seen is not None:
            arrays |= {"keep": self.keep, "seen": self.seen}
        with replacing(path) as temporary:
            np.savez(temporary, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path, allow_pickle=False) as arrays:
            order = sum(name.startswith("words") for name in arrays)
            orders = (
                Grams(*(arrays[f"{name}{n}"] for name in Grams._fields))
                for n in range(1, order + 1)
            )
            vocabulary = tuple(arrays["vocabulary"].tobytes().decode().split("\n"))
            keep: Keep = arrays["keep"].item() if "keep" in arrays else "all"
            return cls(vocabulary, tuple(orders), keep, arrays.get("seen"))

    @cached_property
    def _table(self) -> dict[tuple[int, ...], tuple[float, float]]:
        return {
            tuple(words): (logprob, backoff)
            for grams in self.orders
            for words, logprob, backoff in zip(*(array.tolist() for array in grams), strict=True)
        }


def row_keys(rows: np.ndarray) -> np.ndarray:
    """Return one integer for each row of word indices, equal and ordered as the rows are."""
    base = int(rows.max(initial=0)) + 1
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if (int(keys.max(initial=0)) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return keys


def find_rows(rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the place of each wanted row among `rows`, or -1."""
    if not len(rows):
        return np.full(len(wanted), -1)
    keys, wanted_keys = np.split(row_keys(np.concatenate([rows, wanted])), [len(rows)])
    order = np.argsort(keys)
    places = order[np.searchsorted(keys[order], wanted_keys).clip(max=len(rows) - 1)]
    return np.where(keys[places] == wanted_keys, places, -1)


def log_probabilities(orders: Sequence[Grams], rows: np.ndarray) -> np.ndarray:
    """Return log p(last word | the words before it) for each of the (count, n) rows."""
    n = rows.shape[1]
    places = find_rows(orders[n - 1].words, rows)
    listed = np.append(orders[n - 1].logprob, -np.inf)[places]
    if n == 1:
        return listed
    backoff = np.append(orders[n - 2].backoff, 0)[find_rows(orders[n - 2].words, rows[:, :-1])]
    return np.where(places >= 0, listed, backoff + log_probabilities(orders, rows[:, 1:]))


def one_word_model(words: Sequence[str]) -> NGramModel:
    """Return a model in which each utterance is one of the words, and all are equally likely."""
    vocabulary = tuple(dict.fromkeys([*BOUNDARIES, *words]))
    listed = range(len(BOUNDARIES), len(vocabulary))
    each = -np.log(max(len(listed), 1))
    # No search reaches the unigrams, but look-ahead may use them as estimates.
    unigrams = Grams(
        np.arange(len(vocabulary), dtype=np.int32)[:, None],
        np.array([-np.inf, 0.0] + [each] * len(listed), np.float32) - np.float32(np.log(2)),
        np.full(len(vocabulary), -np.inf, np.float32),
    )
    pairs = [(START, word) for word in listed] + [(word, END) for word in listed]
    bigrams = Grams(
        np.array(pairs, np.int32).reshape(-1, 2),
        np.repeat(np.array([each, 0.0], np.float32), len(listed)),
        np.zeros(len(pairs), np.float32),
    )
    return NGramModel(vocabulary, (unigrams, bigrams))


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
