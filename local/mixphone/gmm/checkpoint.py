"""Checkpoints, with which a training step resumes after a kill, or runs on several machines.

A step is an ordinary function that does its costly work through `once`, `repeat` and `scatter`,
which record each result. Run again, it passes quickly over what is recorded. A killed job resumes
that way. On a cluster, every job of a step runs the same function, as far as its own turn.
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


class JobTurn(NamedTuple):
    """Where a cluster job stops: just before this scatter, or after doing one `shard` of it."""

    scatter: int
    shard: int | None = None


class EndOfTurn(Exception):
    """This job has done its part, and other jobs do the rest of the step."""


class Sum(NamedTuple):
    """The sum of the results of so many consecutive blocks, starting at block `first`."""

    first: int
    blocks: int
    value: Any


def in_pairs(sums: Iterable[Sum]) -> list[Sum]:
    """Add up consecutive sums as far as they fill subtrees of one fixed binary tree.

    Rounding depends on the order of additions, and this order is the same however the blocks are
    shared out.
    """
    stack: list[Sum] = []
    for new in sums:
        while stack and stack[-1].blocks == new.blocks and stack[-1].first % (2 * new.blocks) == 0:
            left = stack.pop()
            new = Sum(left.first, 2 * new.blocks, left.value + new.value)
        stack.append(new)
    return stack


class StepJournal:
    """Records a step's results in `folder`, as .npz files. With no folder it only computes them.

    The cluster jobs of scatter n each write one of `shard_files(n)`.
    """

    def __init__(
        self,
        folder: Path | None = None,
        turn: JobTurn | None = None,
        shard_files: Callable[[int], Sequence[Path]] | None = None,
    ) -> None:
        self._folder, self.turn, self._shard_files = folder, turn, shard_files or (lambda _: ())
        self._entries, self._named = 0, dict[str, Any]()
        self.scatters = 0

    @staticmethod
    def open(folder: Path, key: str) -> Path:
        """Return `folder`, emptied unless its files are whole and were written for this `key`."""
        stamp = folder / "key"
        same = stamp.exists() and stamp.read_bytes() == key.encode()
        if not (same and all(map(zipfile.is_zipfile, folder.rglob("[!.]*.npz")))):
            shutil.rmtree(folder, ignore_errors=True)
            write_text(stamp, key)
        return folder

    @cached_property
    def scratch(self) -> Path:
        """A folder for files that later passes read."""
        if self._folder:
            return self._folder / "scratch"
        self._temporary = tempfile.TemporaryDirectory(prefix="mixphone-")
        return Path(self._temporary.name)

    def once(self, kind: type[Record], work: Callable[[], Record]) -> Record:
        """Return the result of `work`, which is called only if no result is recorded.

        Entries are told apart by their order, so `work` may itself record only through `named`.
        """
        self._entries += 1
        return self._recorded(str(self._entries), kind, work)

    def named(self, name: str, kind: type[Record], work: Callable[[], Record]) -> Record:
        """Do as `once` does, for an entry that is known by its name and not by its order."""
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
        """Apply `epoch` to its own result `count` times, keeping only the latest on disk."""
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
        """Sum what `accumulate` yields for each block, and record `update` of that sum."""
        number, self.scatters = self.scatters, self.scatters + 1
        files = self._shard_files(number)

        def sums(share: range) -> list[Sum]:
            return in_pairs(Sum(n, 1, x) for n, x in enumerate(accumulate(share), share.start))

        def total() -> Record:
            written = files if all(path.exists() for path in files) else ()
            found = in_pairs(subtotal for path in written for subtotal in _load(path, part))
            if sum(subtotal.blocks for subtotal in found) < blocks:
                found = sums(range(blocks))
            return update(reduce(add, (subtotal.value for subtotal in found)))

        if self.turn and self.turn.scatter == number:
            if (n := self.turn.shard) is not None:
                share = range(blocks * n // len(files), blocks * (n + 1) // len(files))
                done = self._path(str(self._entries + 1)).exists()
                _save(files[n], sums(share) if share and not done else [])
            raise EndOfTurn
        return self.once(kind, total)

    def close(self) -> None:
        """End the step. A job whose turn never came writes an empty shard, and stops."""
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
    arrays: dict[str, Any] = {"sums": np.array([subtotal[:2] for subtotal in sums])}
    for subtotal in sums:
        arrays |= records.to_arrays(subtotal.value, f"{subtotal.first}.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def _load(path: Path, kind: type) -> Iterable[Sum]:
    with np.load(path) as arrays:
        for first, blocks in arrays["sums"].tolist():
            yield Sum(first, blocks, records.from_arrays(kind, arrays, f"{first}."))
