"""The features of a set of utterances: one matrix on disk, mapped into memory."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.utterance import Utterance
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
    def of(cls, each: Mapping[str, np.ndarray], function: Transform = np.asarray) -> "Features":
        """`function` of each utterance's frames, in a nameless file that can be paged out."""
        ends = np.cumsum([0, *map(len, each.values())]).tolist()
        shape = (ends[-1], function(next(iter(each.values()))).shape[1])
        with tempfile.TemporaryFile() as file:
            matrix = np.asarray(np.memmap(file, np.float32, "w+", shape=shape))
        features = cls(matrix, dict(zip(each, pairwise(ends), strict=True)))
        for name, frames in each.items():
            features[name][:] = function(frames)
        return features

    def mapped(self, function: Transform) -> "Features":
        """A copy with `function` of each utterance's frames, in the same rows."""
        in_order = sorted(self.spans, key=self.spans.__getitem__)
        return Features(
            self.of({name: self[name] for name in in_order}, function).matrix, self.spans
        )

    @classmethod
    def load(cls, path: Path) -> "Features":
        spans = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        # Copy-on-write, since numba would compile every kernel again for a read-only array.
        matrix = np.asarray(np.load(path, mmap_mode="c"))
        return cls(matrix, {name: (start, end) for name, (start, end) in spans.items()})


def extract(
    path: Path,
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    problems: Problems,
    threads: int = 1,
) -> None:
    """Write `path` (.npy) and its index (.json) for the utterances that can be read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    spans, speakers, frames = {}, defaultdict(list), 0
    found = map_utterances(
        lambda _, samples: front_end.cepstra(samples), utterances, front_end.rate, problems, threads
    )
    # A speaker's mean is known only at the end, so the cepstra wait on disk.
    with tempfile.TemporaryFile(dir=path.parent) as waiting, replacing(path) as temporary:
        for utterance, cepstra in progress(found, f"features {path.stem}", len(utterances), "utt"):
            waiting.write(cepstra.tobytes())
            spans[utterance.id] = (frames, frames + len(cepstra))
            speaker = utterance.speaker if front_end.normalise == "speaker" else utterance.id
            speakers[speaker].append(slice(*spans[utterance.id]))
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
