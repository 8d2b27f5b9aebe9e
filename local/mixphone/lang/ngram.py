"""Back-off n-gram language models."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

START, END = 0, 1  # indices of <s> and </s> in every vocabulary


class Grams(NamedTuple):
    """The n-grams of one order, in any order. Logs are natural; impossible is -inf."""

    words: np.ndarray  # int32 (count, n)
    logprob: np.ndarray  # float32 (count,)
    backoff: np.ndarray  # float32 (count,); 0 where there is none


@dataclass(frozen=True)
class NGramModel:
    """Every word has a unigram, and every n-gram's first n - 1 words are an n-gram too."""

    vocabulary: tuple[str, ...]
    orders: tuple[Grams, ...]
