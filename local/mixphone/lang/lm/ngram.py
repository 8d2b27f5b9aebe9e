"""Back-off n-gram language models."""

from collections.abc import Sequence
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
