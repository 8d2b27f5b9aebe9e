"""Writing language models in the ARPA format."""

import math
from collections.abc import Iterator
from pathlib import Path

from mixphone.files import write_text
from mixphone.lang.arpa import IMPOSSIBLE
from mixphone.lang.ngram import NGramModel


def write_arpa(path: Path, model: NGramModel) -> None:
    write_text(path, "".join(f"{line}\n" for line in _lines(model)))


def _lines(model: NGramModel) -> Iterator[str]:
    yield "\\data\\"
    for n, grams in enumerate(model.orders, start=1):
        yield f"ngram {n}={len(grams.words)}"
    for n, grams in enumerate(model.orders, start=1):
        yield f"\n\\{n}-grams:"
        for row, logprob, backoff in zip(*grams, strict=True):
            words = " ".join(model.vocabulary[index] for index in row)
            line = f"{_log10(logprob)}\t{words}"
            yield f"{line}\t{_log10(backoff)}" if backoff else line
    yield "\n\\end\\"


def _log10(natural: float) -> str:
    return f"{max(natural / math.log(10), IMPOSSIBLE):.6f}"
