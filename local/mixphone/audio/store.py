"""The features of a set of utterances: one matrix on disk, mapped into memory."""

import hashlib
import json
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixphone.audio.augment import Change, versions
from mixphone.audio.samples import map_utterances
from mixphone.files import through_memory
from mixphone.parallel import ordered_map
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.records import load_array
from mixphone.utterance import Utterance

# MERGED from store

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


# MERGED from encoded
# A pretrained encoder's features on disk: float16, 50 frames a second, a file for each utterance.
# A file is named for its samples, so a killed or changed extraction computes only what is new.

Encode = Callable[[Sequence[np.ndarray], int], list[np.ndarray]]  # of sounds and their rate
FRAME_RATE = 50
GRAIN = 10  # frames to which lengths are rounded up, so that a batch needs no mask
BATCH = 500  # frames


def doubled(encoded: np.ndarray, frames: int) -> np.ndarray:
    """float32 at the MFCCs' rate: each frame, and then its mean with the next."""
    x = encoded.take(np.arange(frames // 2 + 1), axis=0, mode="clip").astype(np.float32)
    both = np.empty((frames, x.shape[1]), np.float32)
    both[::2], both[1::2] = x[: (frames + 1) // 2], (x[:-1] + x[1:]) / 2
    return both


def encode_all(
    folder: Path,
    utterances: Sequence[Utterance],
    rate: int,
    encode: Encode,
    threads: int = 1,
    changes: Mapping[str, Change] = {},
    label: str = "encode",
) -> dict[str, str]:
    """The file of each utterance that can be read, and of each of its copies."""
    files = {}

    def batches() -> Iterator[dict[Path, np.ndarray]]:
        """Of the sounds that have no file yet, by length."""
        waiting = defaultdict[int, dict[Path, np.ndarray]](dict)
        # The MFCCs' job reports what cannot be read.
        read = map_utterances(lambda _, samples: samples, utterances, rate, Problems())
        for utterance, samples in progress(read, label, len(utterances), "utt"):
            for suffix, sound in versions(samples, rate, changes).items():
                key = hashlib.sha256(str(rate).encode() + sound.tobytes()).hexdigest()[:32]
                files[utterance.id + suffix] = str(path := folder / key[:2] / f"{key}.npy")
                if not _is_whole(path):
                    waiting[grains := len(sound) * FRAME_RATE // rate // GRAIN][path] = sound
                    if (len(waiting[grains]) + 1) * (grains + 1) * GRAIN > BATCH:
                        yield waiting.pop(grains)
        yield from waiting.values()

    def store(batch: dict[Path, np.ndarray]) -> None:
        for path, frames in zip(batch, encode(list(batch.values()), rate), strict=True):
            with through_memory(path) as file:
                np.save(file, frames)

    list(ordered_map(store, batches(), threads))
    return files


def load_encoded(index: Path, spans: Spans) -> Features:
    """In the rows of the MFCCs, whose `spans` these are."""
    files = json.loads(index.read_bytes())

    def read(name: str) -> np.ndarray:
        try:
            return doubled(load_array(files[name]), spans[name][1] - spans[name][0])
        except (FileNotFoundError, EOFError, ValueError):
            index.unlink(missing_ok=True)
            raise InputError(
                f"{files[name]}: missing or cut short; run the same command again to mend it"
            ) from None

    return Derived(read, spans)


def _is_whole(path: Path) -> bool:
    try:
        np.load(path, mmap_mode="r")
    except (FileNotFoundError, EOFError, ValueError):
        return False
    return True
