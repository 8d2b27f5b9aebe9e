"""From utterances to a store of MFCCs, in two stages, since a speaker's mean needs all of them."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.utterance import Utterance
from mixphone.features.augment import Change, versions
from mixphone.features.mfcc import CEPSTRA, DIMENSIONS, FrontEnd
from mixphone.files import replacing, write_text
from mixphone.problems import Problems
from mixphone.progress import progress


class Raw(NamedTuple):
    name: str
    group: str  # which is normalised as one
    cepstra: np.ndarray


def raw_cepstra(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    problems: Problems,
    threads: int = 1,
    changes: Mapping[str, Change] = {},
    label: str = "features",
) -> Iterator[Raw]:
    """Of the utterances that can be read, and of a copy of each with each of the `changes`."""

    def cepstra(_: Utterance, samples: np.ndarray) -> dict[str, np.ndarray]:
        each = versions(samples, front_end.rate, changes)
        return {suffix: front_end.cepstra(own) for suffix, own in each.items()}

    found = map_utterances(cepstra, utterances, front_end.rate, problems, threads)
    for utterance, each in progress(found, label, len(utterances), "utt"):
        group = utterance.speaker if front_end.normalise == "speaker" else utterance.id
        yield from (Raw(utterance.id + suffix, group + suffix, each[suffix]) for suffix in each)


def write_raw(path: Path, each: Iterable[Raw]) -> None:
    """A shard's work: for each, a line of JSON and then its values."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        for name, group, cepstra in each:
            file.write(json.dumps([name, group, len(cepstra)]).encode() + b"\n" + cepstra.tobytes())


def read_raw(path: Path) -> Iterator[Raw]:
    with path.open("rb") as file:
        while line := file.readline():
            name, group, frames = json.loads(line)
            yield Raw(name, group, _read(file, frames))


def write_store(path: Path, each: Iterable[Raw], front_end: FrontEnd) -> None:
    """The matrix (.npy), and its index (.json)."""
    spans, groups, frames = {}, defaultdict(list), 0
    with replacing(path) as temporary, tempfile.TemporaryFile(dir=path.parent) as waiting:
        for name, group, cepstra in each:
            waiting.write(cepstra.tobytes())
            spans[name] = (frames, frames := frames + len(cepstra))
            groups[group].append(spans[name])
        waiting.flush()
        header = {"descr": "<f4", "fortran_order": False, "shape": (frames, DIMENSIONS)}
        with temporary.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            first = file.tell()
            raw = np.memmap(waiting, np.float32, "r").reshape(-1, CEPSTRA) if frames else np.ones(0)
            for rows in groups.values():
                normalise = front_end.normaliser([raw[start:end] for start, end in rows])
                for start, end in rows:
                    file.seek(first + 4 * DIMENSIONS * start)
                    file.write(normalise(raw[start:end]).astype("<f4").tobytes())
    write_text(path.with_suffix(".json"), json.dumps(dict(sorted(spans.items()))))


def _read(file: BinaryIO, frames: int) -> np.ndarray:
    return np.frombuffer(file.read(4 * CEPSTRA * frames), np.float32).reshape(frames, CEPSTRA)
