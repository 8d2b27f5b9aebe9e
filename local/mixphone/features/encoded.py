"""A pretrained encoder's features on disk: float16, 50 frames a second, a file for each utterance.

A file is named for its samples, so a killed or changed extraction computes only what is new.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from mixphone.corpus.audio import map_utterances
from mixphone.corpus.utterance import Utterance
from mixphone.features.augment import Change, versions
from mixphone.features.store import Derived, Features, Spans
from mixphone.files import through_memory
from mixphone.parallel import ordered_map
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.records import load_array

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
