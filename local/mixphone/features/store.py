"""The features of a set of utterances: one matrix on disk, mapped into memory."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.utterance import Utterance
from mixphone.features.augment import Change
from mixphone.features.mfcc import CEPSTRA, DIMENSIONS, FrontEnd
from mixphone.files import replacing, write_text
from mixphone.problems import Problems
from mixphone.progress import progress

Transform = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Features:
    matrix: np.ndarray  # float32 (frames, dimensions)
    spans: dict[str, tuple[int, int]]  # each utterance's rows

    def __getitem__(self, utterance: str) -> np.ndarray:
        return self.matrix[slice(*self.spans[utterance])]

    @classmethod
    def of(cls, each: Mapping[str, np.ndarray]) -> "Features":
        ends = np.cumsum([0, *map(len, each.values())]).tolist()
        matrix = _scratch(ends[-1], next(iter(each.values())).shape[1])
        np.concatenate(list(each.values()), out=matrix)
        return cls(matrix, dict(zip(each, pairwise(ends), strict=True)))

    def only(self, utterances: Iterable[str]) -> "Features":
        return Features(self.matrix, {name: self.spans[name] for name in utterances})

    def mapped(self, function: Transform) -> "Features":
        """A copy with `function` of each utterance's frames, in the same rows."""
        width = function(self[next(iter(self.spans))]).shape[1]
        copy = Features(_scratch(len(self.matrix), width), self.spans)
        for name in self.spans:
            copy[name][:] = function(self[name])
        return copy

    @classmethod
    def load(cls, path: Path) -> "Features":
        spans = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        # Copy-on-write, since numba would compile every kernel again for a read-only array.
        matrix = np.asarray(np.load(path, mmap_mode="c"))
        return cls(matrix, {name: (start, end) for name, (start, end) in spans.items()})


def _scratch(rows: int, columns: int) -> np.ndarray:
    """In a nameless file, which the system can page out."""
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.float32, "w+", shape=(rows, columns)))


def extract(
    path: Path,
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    problems: Problems,
    threads: int = 1,
    changes: Mapping[str, Change] = {},
) -> None:
    """Write `path` (.npy) and its index (.json) for the utterances that can be read, and for a copy
    of each with each of the `changes`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    spans, speakers, frames, rate = {}, defaultdict(list), 0, front_end.rate

    def versions(utterance: Utterance, samples: np.ndarray) -> dict[str, np.ndarray]:
        copies = {f" {name}": change(samples, rate) for name, change in changes.items()}
        return {suffix: front_end.cepstra(own) for suffix, own in {"": samples, **copies}.items()}

    found = map_utterances(versions, utterances, rate, problems, threads)
    # A speaker's mean is known only at the end, so the cepstra wait on disk.
    with tempfile.TemporaryFile(dir=path.parent) as waiting, replacing(path) as temporary:
        for utterance, each in progress(found, f"features {path.stem}", len(utterances), "utt"):
            speaker = utterance.speaker if front_end.normalise == "speaker" else utterance.id
            for suffix, cepstra in each.items():
                waiting.write(cepstra.tobytes())
                spans[utterance.id + suffix] = (frames, frames + len(cepstra))
                speakers[speaker + suffix].append(slice(frames, frames + len(cepstra)))
                frames += len(cepstra)
        waiting.flush()
        matrix = np.lib.format.open_memmap(temporary, "w+", np.float32, (frames, DIMENSIONS))
        for rows in speakers.values():
            raw = np.memmap(waiting, np.float32, "r", shape=(frames, CEPSTRA))
            normalise = front_end.normaliser([raw[own] for own in rows])
            for own in rows:
                matrix[own] = normalise(raw[own])
        matrix.flush()
    write_text(path.with_suffix(".json"), json.dumps(dict(sorted(spans.items()))))
