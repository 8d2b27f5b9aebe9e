"""A pretrained encoder: which one it is, and running its graph in ONNX Runtime.

`nn/encoder.py` makes the graph. It takes float32 samples at 16 kHz, shaped
(1, frames × STEP + FRAME_LENGTH), and gives float32 (1, frames, width).
"""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import soxr

from mixphone.pretrained.runtime import Unavailable, session
from mixphone.problems import InputError

DEFAULT = "openai/whisper-small"
DEPTH = 0.6  # the default layer, as a share of the encoder's layers
TOP = (0.75, 1)  # those of a fine-tune, whose last layers hold what it has learnt of a language
RATE, FRAME_RATE = 16000, 50  # samples and frames in a second
STEP, FRAME_LENGTH = RATE // FRAME_RATE, 400  # samples; the length is an MFCC frame's
# In frames.
WINDOW = 1500  # the 30 s that Whisper has positions for
OVERLAP = 100  # the context on each side of a cut between two windows
# A window is padded with silence to a multiple of this, which must be even. Another value would
# change the frames of a stored model.
GRAIN = 10


@dataclass(frozen=True)
class Encoder:
    """Says which encoder a recogniser reads. Its graph is kept apart, since it is large."""

    name: str  # on Hugging Face, or a folder
    revision: str  # its commit there; "" for a folder
    checksum: str  # of its weights and settings
    layers: tuple[int, ...]  # counted from 1; their outputs are averaged
    beside: "Encoder | None" = None  # a second one, whose values follow its own in each frame
    halve_after: int | None = None  # the layers after this one run at half the frame rate

    @property
    def parts(self) -> list["Encoder"]:
        """Itself alone, and then the one beside it."""
        return [replace(self, beside=None), *(self.beside.parts if self.beside else ())]

    @classmethod
    def choose(
        cls,
        name: str,
        revision: str | None,
        layers: list[int] | None,
        halve_after: int | None = None,
    ) -> "Encoder":
        """Find the encoder that a recipe names, and download it if need be."""
        from mixphone.pretrained import hub  # using a model downloads nothing

        folder = hub.locate(name, revision)
        depth = hub.depth_of(name, folder)
        if layers and max(layers) > depth:
            raise InputError(f"{name}: it has {depth} layers; lower the recipe's `encoder.layers`")
        is_tuned = hub.is_fine_tuned(name, hub.config_of(name, folder))
        chosen = tuple(sorted(set(layers or layers_at(TOP if is_tuned else [DEPTH], depth))))
        checksum = hub.checksum_of(hub.files_of(folder))
        commit = "" if os.path.isdir(name) else folder.name
        return cls(name, commit, checksum, chosen, halve_after=halve_after)

    @property
    def reading(self) -> str:
        """Which layers it reads, in words."""
        halved = f", at half the frame rate after layer {self.halve_after}" * bool(self.halve_after)
        return f"layers {', '.join(map(str, self.layers))}{halved}"

    def tuned(self, graph: bytes) -> "Encoder":
        """Return the record of an encoder that a step has made from this one."""
        return replace(self, checksum=hashlib.sha256(graph).hexdigest())


@dataclass(frozen=True)
class EncoderGraph:
    """An encoder's used layers in ONNX. Several threads may call it at once."""

    onnx: bytes = field(repr=False)

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Return float16 (frames, width), as `in_windows` does."""
        return in_windows(self.forward, samples, rate)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        return self._session.run(None, {"samples": samples})[0]

    @cached_property
    def width(self) -> int:
        """The number of values in a frame. Raises ValueError if the graph does not work."""
        try:
            _, width = self(np.zeros(RATE // 10, np.float32), RATE).shape
        except InputError:
            raise
        except Exception as error:  # ONNX Runtime has no one class for them
            raise ValueError("its encoder does not run") from error
        return int(width)

    @cached_property
    def _session(self) -> Any:
        try:
            return session(self.onnx)
        except Unavailable as cause:
            raise InputError(f"the pretrained encoder cannot run: {cause}") from None


def layers_at(shares: Sequence[float], depth: int) -> list[int]:
    return sorted({max(round(share * depth), 1) for share in shares})


def in_windows(
    forward: Callable[[np.ndarray], np.ndarray], samples: np.ndarray, rate: int
) -> np.ndarray:
    """Encode a sound of any length, where `forward` takes and gives what the graph does.

    Returns float16 (frames, width), in which frame i is centred on the MFCCs' frame 2 i.
    """
    samples = samples if rate == RATE else soxr.resample(samples, rate, RATE)
    frames, parts = len(samples) // STEP + 1, []
    for start, kept in windows(frames):
        size = min(-((start - frames) // GRAIN) * GRAIN, WINDOW) * STEP + FRAME_LENGTH
        window = samples[start * STEP :][:size].astype(np.float32)
        encoded = forward(np.pad(window, (0, size - len(window)))[None])[0]
        parts.append(encoded[kept.start - start : kept.stop - start].astype(np.float16))
    return np.concatenate(parts)


def windows(frames: int) -> list[tuple[int, slice]]:
    """Return the frame at which each window starts, and the frames that are taken from it."""
    starts = range(0, max(frames - 2 * OVERLAP, 1), WINDOW - 2 * OVERLAP)
    cuts = [0, *(start + OVERLAP for start in starts[1:]), frames]
    return [(start, slice(cuts[n], cuts[n + 1])) for n, start in enumerate(starts)]


def doubled(encoded: np.ndarray, frames: int) -> np.ndarray:
    """Interpolate an encoder's frames to the MFCCs' rate, on which HMMs and all times run.

    Returns float32 (frames, width): each frame as it was, and then its mean with the next.
    """
    even = encoded.take(np.arange(frames // 2 + 1), axis=0, mode="clip").astype(np.float32)
    both = np.empty((frames, even.shape[1]), np.float32)
    both[::2], both[1::2] = even[: (frames + 1) // 2], (even[:-1] + even[1:]) / 2
    return both
