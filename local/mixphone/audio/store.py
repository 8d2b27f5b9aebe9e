"""The features of a set of utterances, and the files that keep what the front end has computed.

MFCCs are one matrix for a set, which is mapped into memory. An encoder's frames are far larger and
slower to make, so each utterance has a file of float16, at the encoder's 50 frames a second. That
file is named for its samples, so a killed or changed run computes only what is new.
"""

import hashlib
import json
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixphone.audio import fingerprints
from mixphone.audio.encoder import FRAME_RATE as FRAME_RATE
from mixphone.audio.encoder import doubled
from mixphone.audio.front_end import CEPSTRA, DIMENSIONS, FrontEnd
from mixphone.audio.samples import map_utterances
from mixphone.files import replacing, through_memory, write_text
from mixphone.parallel import ordered_map
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.records import load_array
from mixphone.utterance import Utterance

Spans = Mapping[str, tuple[int, int]]  # each utterance's first row, and the row after its last
Reader = Callable[[str], np.ndarray]  # from an utterance's name to its frames
# From an utterance's samples to the sounds that get features, by the suffixes of their names.
Versions = Callable[[np.ndarray], Mapping[str, np.ndarray]]


class Features:
    """Each utterance's frames, 100 a second, as rows of one float32 (frames, dimensions) matrix."""

    def __init__(self, matrix: np.ndarray, spans: Spans) -> None:
        self.matrix, self.spans = matrix, spans

    def __getitem__(self, utterance: str) -> np.ndarray:
        return self.matrix[slice(*self.spans[utterance])]

    def stored(self, utterance: str) -> np.ndarray:
        """Return the frames as they are kept, which for an encoder is float16 at 50 a second."""
        return self[utterance]

    def length(self, utterance: str) -> int:
        start, end = self.spans[utterance]
        return end - start

    def only(self, utterances: Iterable[str]) -> "Features":
        return Features(self.matrix, {name: self.spans[name] for name in utterances})

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Features":
        """Return `function` of each utterance's frames, in the same rows."""
        read = self.reader()
        return Derived(lambda name: function(read(name)), self.spans)

    def reader(self) -> Reader:
        return Features(self.matrix, self.spans).__getitem__

    @staticmethod
    def of(frames: Mapping[str, np.ndarray]) -> "Features":
        return Derived(frames.__getitem__, in_a_row({name: len(frames[name]) for name in frames}))

    @staticmethod
    def load(path: Path) -> "Features":
        """Open what `write_store` wrote."""
        spans = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        # Copy-on-write, since numba would compile every kernel again for a read-only array.
        matrix = np.asarray(np.load(path, mmap_mode="c"))
        return Features(matrix, {name: (start, end) for name, (start, end) in spans.items()})


class Derived(Features):
    """Features that are computed only when they are asked for, so a shard makes just its own."""

    def __init__(self, read: Reader, spans: Spans, read_stored: Reader | None = None) -> None:
        self._read, self.spans, self._read_stored = read, spans, read_stored

    @cached_property
    def matrix(self) -> np.ndarray:  # type: ignore[override]
        """It lies in a nameless file, which the system can page out."""
        with tempfile.TemporaryFile() as file:
            for name, (start, _) in self.spans.items():
                frames = np.ascontiguousarray(self._read(name), np.float32)
                file.seek(start * frames.shape[1] * frames.itemsize)
                file.write(frames.data)  # through a map, a full disk would be a crash
            file.flush()
            return np.asarray(np.memmap(file, np.float32, "r+")).reshape(-1, frames.shape[1])

    @property
    def _has_matrix(self) -> bool:
        return "matrix" in vars(self)

    def __getitem__(self, utterance: str) -> np.ndarray:
        return super().__getitem__(utterance) if self._has_matrix else self._read(utterance)

    def stored(self, utterance: str) -> np.ndarray:
        return self._read_stored(utterance) if self._read_stored else self[utterance]

    def only(self, utterances: Iterable[str]) -> Features:
        spans = {name: self.spans[name] for name in utterances}
        subset = Derived(self._read, spans, self._read_stored)
        if self._has_matrix:
            subset.matrix = self.matrix
        return subset

    def reader(self) -> Reader:
        return super().reader() if self._has_matrix else self._read


def in_a_row(lengths: Mapping[str, int]) -> Spans:
    """Return the rows of utterances that have so many frames, and follow one another."""
    return dict(zip(lengths, pairwise(np.cumsum([0, *lengths.values()]).tolist()), strict=True))


@contextmanager
def temporary_features(
    utterances: Sequence[Utterance], front_end: FrontEnd, problems: Problems, threads: int = 1
) -> Iterator[Features]:
    """Make the features of the utterances that can be read, where there is no output folder."""
    with tempfile.TemporaryDirectory() as name:
        path, index = Path(name, "mfcc.npy"), Path(name, "encoded.json")
        write_store(path, raw_cepstra(utterances, front_end, problems, threads), front_end)
        features = Features.load(path)
        features.matrix = features.matrix.copy()  # Windows cannot delete a mapped file
        if front_end.encoder:
            files = encode_all(Path(name), utterances, front_end.rate, front_end.encoder, threads)
            write_text(index, json.dumps(files))
            features = load_encoded(index, features.spans)
        yield features


class Raw(NamedTuple):
    """An utterance's cepstra before normalisation, which must wait for its speaker's others."""

    name: str
    group: str  # the utterances of a group are normalised together
    cepstra: np.ndarray
    fingerprints: np.ndarray  # none if it is an altered copy


def _as_recorded(samples: np.ndarray) -> dict[str, np.ndarray]:
    return {"": samples}


def raw_cepstra(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    problems: Problems,
    threads: int = 1,
    versions: Versions = _as_recorded,
    label: str = "features",
) -> Iterator[Raw]:
    """Compute the cepstra of each version of each utterance that can be read."""

    def taken(sound: np.ndarray, suffix: str) -> np.ndarray:
        return fingerprints.joined() if suffix else fingerprints.take(sound, front_end.rate)

    def compute(utterance: Utterance, samples: np.ndarray) -> list[Raw]:
        group = utterance.speaker if front_end.normalise == "speaker" else utterance.id
        return [
            Raw(
                utterance.id + suffix,
                group + suffix,
                front_end.cepstra(sound),
                taken(sound, suffix),
            )
            for suffix, sound in versions(samples).items()
        ]

    computed = map_utterances(compute, utterances, front_end.rate, problems, threads)
    for _, raw in progress(computed, label, len(utterances), "utt"):
        yield from raw


def write_raw(path: Path, raw: Iterable[Raw]) -> None:
    """Save a shard's work: for each utterance, a line of JSON and then its values."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        for name, group, cepstra, rows in raw:
            head = json.dumps([name, group, len(cepstra), rows.shape]).encode()
            file.write(head + b"\n" + cepstra.tobytes() + rows.tobytes())


def read_raw(path: Path) -> Iterator[Raw]:
    with path.open("rb") as file:
        while line := file.readline():
            name, group, frames, (count, width) = json.loads(line)
            cepstra = np.frombuffer(file.read(4 * CEPSTRA * frames), np.float32)
            rows = np.frombuffer(file.read(count * width), np.uint8)
            yield Raw(name, group, cepstra.reshape(frames, CEPSTRA), rows.reshape(count, width))


def write_store(path: Path, raw: Iterable[Raw], front_end: FrontEnd) -> None:
    """Normalise each group, and write the matrix (.npy), each utterance's rows (.json) and the
    fingerprints of them all (.fingerprints.npy)."""
    normaliser = FrontEnd(**front_end.settings).normaliser  # the MFCCs', even with an encoder
    spans, groups, frames, taken = {}, defaultdict(list), 0, []
    with replacing(path) as temporary, tempfile.TemporaryFile(dir=path.parent) as waiting:
        for name, group, cepstra, own in raw:
            waiting.write(cepstra.tobytes())
            taken.append(own)
            spans[name] = (frames, frames := frames + len(cepstra))
            groups[group].append(spans[name])
        waiting.flush()
        header = {"descr": "<f4", "fortran_order": False, "shape": (frames, DIMENSIONS)}
        with temporary.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            first = file.tell()
            held = np.memmap(waiting, "f4", "r").reshape(-1, CEPSTRA) if frames else np.ones(0)
            for rows in groups.values():
                normalise = normaliser([held[start:end] for start, end in rows])
                for start, end in rows:
                    file.seek(first + 4 * DIMENSIONS * start)
                    file.write(normalise(held[start:end]).astype("<f4").tobytes())
    write_text(path.with_suffix(".json"), json.dumps(dict(sorted(spans.items()))))
    with replacing(path.with_suffix(".fingerprints.npy")) as temporary:
        np.save(temporary, fingerprints.joined(taken))


def encode_all(
    folder: Path,
    utterances: Sequence[Utterance],
    rate: int,
    encode: Callable[[np.ndarray, int], np.ndarray],
    threads: int = 1,
    versions: Versions = _as_recorded,
    label: str = "encode",
) -> dict[str, str]:
    """Encode what `folder` lacks, and return the file of each version of each utterance."""

    def store(read: tuple[Utterance, np.ndarray]) -> dict[str, str]:
        (utterance, samples), files = read, {}
        for suffix, sound in versions(samples).items():
            key = hashlib.sha256(str(rate).encode() + sound.tobytes()).hexdigest()[:32]
            files[utterance.id + suffix] = str(path := folder / key[:2] / f"{key}.npy")
            if _frames_in(path) is None:
                with through_memory(path) as file:
                    np.save(file, encode(sound, rate))
        return files

    # What cannot be read is reported with the MFCCs.
    read = map_utterances(lambda _, samples: samples, utterances, rate, Problems())
    stored = progress(ordered_map(store, read, threads), label, len(utterances), "utt")
    return {name: file for files in stored for name, file in files.items()}


def load_encoded(index: Path, spans: Spans) -> Features:
    """Open the files that `index` lists in JSON, in the rows of the MFCCs with these `spans`."""
    files = json.loads(index.read_bytes())

    def read(name: str, as_stored: bool = False) -> np.ndarray:
        if (encoded := _frames_in(Path(files[name]))) is None:
            index.unlink(missing_ok=True)  # so that the next run encodes it again
            raise InputError(
                f"{files[name]}: missing or cut short; run the same command again to mend it"
            )
        frames = spans[name][1] - spans[name][0]
        if as_stored:
            return encoded.take(np.arange((frames + 1) // 2), axis=0, mode="clip")
        return doubled(encoded, frames)

    return Derived(read, spans, partial(read, as_stored=True))


def _frames_in(path: Path) -> np.ndarray | None:
    try:
        return load_array(path)
    except (FileNotFoundError, EOFError, ValueError):
        return None
