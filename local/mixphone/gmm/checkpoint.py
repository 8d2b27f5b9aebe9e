"""What a training step has done so far, so that it can resume, and be shared out among machines.

A step is an ordinary function that does its costly work through `once` and `scatter`, which record
each result. Run again, it passes quickly over what is recorded. A killed job resumes that way. And
on a cluster every job of a step runs the same function, as far as its own turn.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial, reduce
from operator import add
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mixphone import records
from mixphone.files import replacing, write_text
from mixphone.progress import progress

Record = TypeVar("Record")
Part = TypeVar("Part")


class Turn(NamedTuple):
    """A job does all that comes before a scatter; with a `shard`, that share of it too."""

    scatter: int
    shard: int | None = None


class EndOfTurn(Exception):
    """The rest is for other jobs."""


class Sum(NamedTuple):
    """Of the blocks from `first`."""

    first: int
    blocks: int
    value: Any


def in_pairs(sums: Iterable[Sum]) -> list[Sum]:
    """Consecutive sums, added as the leaves of one binary tree. Rounding depends on the order of
    additions, and this order is the same however the blocks are shared out."""
    stack: list[Sum] = []
    for one in sums:
        while stack and stack[-1].blocks == one.blocks and stack[-1].first % (2 * one.blocks) == 0:
            left = stack.pop()
            one = Sum(left.first, 2 * one.blocks, left.value + one.value)
        stack.append(one)
    return stack


class Journal:
    """With no `folder`, nothing is recorded. Scatter n's jobs write `shard_files(n)`."""

    def __init__(
        self,
        folder: Path | None = None,
        turn: Turn | None = None,
        shard_files: Callable[[int], Sequence[Path]] | None = None,
    ) -> None:
        self._folder, self.turn, self._shard_files = folder, turn, shard_files or (lambda _: ())
        self._entries, self._named = 0, dict[str, Any]()
        self.scatters = 0

    @staticmethod
    def open(folder: Path, key: str) -> Path:
        """`folder`, emptied unless it is whole and was written for the same `key`."""
        stamp = folder / "key"
        same = stamp.exists() and stamp.read_bytes() == key.encode()
        if not (same and all(map(zipfile.is_zipfile, folder.rglob("[!.]*.npz")))):
            shutil.rmtree(folder, ignore_errors=True)
            write_text(stamp, key)
        return folder

    @cached_property
    def scratch(self) -> Path:
        """For files that later passes read."""
        if self._folder:
            return self._folder / "scratch"
        self._temporary = tempfile.TemporaryDirectory(prefix="mixphone-")
        return Path(self._temporary.name)

    def once(self, kind: type[Record], work: Callable[[], Record]) -> Record:
        """Entries are told apart by their order, so `work` may itself use only `named`."""
        self._entries += 1
        return self._recorded(str(self._entries), kind, work)

    def named(self, name: str, kind: type[Record], work: Callable[[], Record]) -> Record:
        if name not in self._named:
            self._named[name] = self._recorded(name, kind, work)
        found: Record = self._named[name]
        return found

    def repeat(
        self,
        kind: type[Record],
        start: Callable[[], Record],
        epoch: Callable[[Record], Record],
        count: int,
        label: str = "",
    ) -> Record:
        """`epoch` of its own result, `count` times. Only the latest is kept, as each is large."""
        first, self._entries = self._entries + 1, self._entries + count
        paths = [self._path(str(n)) for n in range(first, first + count)]
        done = max((n for n, p in enumerate(paths, 1) if self._folder and p.exists()), default=0)
        state = records.load(paths[done - 1], kind) if done else start()
        for n in progress(range(done, count), label, count - done, "epoch"):
            state = self._recorded(str(first + n), kind, partial(epoch, state))
            if self._folder and n:
                paths[n - 1].unlink()
        return state

    def scatter(
        self,
        blocks: int,
        part: type[Part],
        accumulate: Callable[[range], Iterable[Part]],
        kind: type[Record],
        update: Callable[[Part], Record],
    ) -> Record:
        """`update` of the sum of what `accumulate` gives for each block."""
        number, self.scatters = self.scatters, self.scatters + 1
        files = self._shard_files(number)

        def sums(own: range) -> list[Sum]:
            return in_pairs(Sum(n, 1, one) for n, one in enumerate(accumulate(own), own.start))

        def total() -> Record:
            shared = bool(files) and all(path.exists() for path in files)
            found = in_pairs(one for path in (files if shared else ()) for one in _load(path, part))
            if sum(one.blocks for one in found) < blocks:
                found = sums(range(blocks))
            return update(reduce(add, (one.value for one in found)))

        if self.turn and self.turn.scatter == number:
            if (n := self.turn.shard) is not None:
                own = range(blocks * n // len(files), blocks * (n + 1) // len(files))
                done = self._path(str(self._entries + 1)).exists()
                _save(files[n], sums(own) if own and not done else [])
            raise EndOfTurn
        return self.once(kind, total)

    def close(self) -> None:
        """The step is over. A turn that it never reached has nothing to do."""
        if self.turn:
            if self.turn.shard is not None:
                _save(self._shard_files(self.turn.scatter)[self.turn.shard], [])
            raise EndOfTurn

    def _path(self, name: str) -> Path:
        return Path(self._folder or "", f"{name}.npz")

    def _recorded(self, name: str, kind: type[Record], work: Callable[[], Record]) -> Record:
        if self._folder is None:
            return work()
        if self._path(name).exists():
            return records.load(self._path(name), kind)
        records.save(self._path(name), result := work())
        return result


def _save(path: Path, sums: Sequence[Sum]) -> None:
    arrays: dict[str, Any] = {"sums": np.array([one[:2] for one in sums])}
    for one in sums:
        arrays |= records.to_arrays(one.value, f"{one.first}.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def _load(path: Path, kind: type) -> Iterable[Sum]:
    with np.load(path) as arrays:
        for first, blocks in arrays["sums"].tolist():
            yield Sum(first, blocks, records.from_arrays(kind, arrays, f"{first}."))
