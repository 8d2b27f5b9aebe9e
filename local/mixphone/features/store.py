"""The features of a set of utterances: one matrix on disk, mapped into memory."""

import json
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

Spans = Mapping[str, tuple[int, int]]  # each utterance's rows


class Features:
    def __init__(self, matrix: np.ndarray, spans: Spans) -> None:
        self.matrix, self.spans = matrix, spans  # float32 (frames, dimensions)

    def __getitem__(self, utterance: str) -> np.ndarray:
        return self.matrix[slice(*self.spans[utterance])]

    def length(self, utterance: str) -> int:
        start, end = self.spans[utterance]
        return end - start

    def only(self, utterances: Iterable[str]) -> "Features":
        return Features(self.matrix, {name: self.spans[name] for name in utterances})

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Features":
        """`function` of each utterance's frames, in the same rows."""
        read = self.reader()
        return Derived(lambda name: function(read(name)), self.spans)

    def reader(self) -> Callable[[str], np.ndarray]:
        return Features(self.matrix, self.spans).__getitem__

    @staticmethod
    def of(each: Mapping[str, np.ndarray]) -> "Features":
        return Derived(each.__getitem__, in_a_row({name: len(each[name]) for name in each}))

    @staticmethod
    def load(path: Path) -> "Features":
        spans = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        # Copy-on-write, since numba would compile every kernel again for a read-only array.
        matrix = np.asarray(np.load(path, mmap_mode="c"))
        return Features(matrix, {name: (start, end) for name, (start, end) in spans.items()})


class Derived(Features):
    """Features that are computed only when they are asked for, so a shard makes just its own."""

    def __init__(self, read: Callable[[str], np.ndarray], spans: Spans) -> None:
        self._read, self.spans = read, spans

    @cached_property
    def matrix(self) -> np.ndarray:  # type: ignore[override]
        """In a nameless file, which the system can page out."""
        with tempfile.TemporaryFile() as file:
            for name, (start, _) in self.spans.items():
                own = np.ascontiguousarray(self._read(name), np.float32)
                file.seek(start * own.shape[1] * own.itemsize)
                file.write(own.data)  # through a map, a full disk would be a crash
            file.flush()
            return np.asarray(np.memmap(file, np.float32, "r+")).reshape(-1, own.shape[1])

    @property
    def _made(self) -> bool:
        return "matrix" in vars(self)

    def __getitem__(self, utterance: str) -> np.ndarray:
        return super().__getitem__(utterance) if self._made else self._read(utterance)

    def only(self, utterances: Iterable[str]) -> Features:
        if self._made:
            return super().only(utterances)
        return Derived(self._read, {name: self.spans[name] for name in utterances})

    def reader(self) -> Callable[[str], np.ndarray]:
        return super().reader() if self._made else self._read


def in_a_row(lengths: Mapping[str, int]) -> Spans:
    return dict(zip(lengths, pairwise(np.cumsum([0, *lengths.values()]).tolist()), strict=True))
