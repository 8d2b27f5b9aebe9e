"""A file or an array, as blocks of samples at a model's rate."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from mixphone.audio.decoding.decoder import open_decoder
from mixphone.audio.decoding.parts import BLOCK, Block
from mixphone.audio.recording import Recording
from mixphone.audio.samples import stream_audio, stream_recording
from mixphone.problems import InputError

Audio = str | os.PathLike[str] | np.ndarray


class Source:
    """Audio that can be read many times. After the first, `duration` is its length in seconds.

    `rate` is an array's own sample rate, and `wanted` that of the blocks.
    """

    def __init__(self, audio: Audio, rate: int | None, wanted: int, track: int | None) -> None:
        self.rate, self.duration, self._given, self._track = wanted, 0.0, rate or 0, track
        if isinstance(audio, str | os.PathLike):
            self.name, self._array = os.fspath(audio), None
        else:
            self.name, self._array = "audio", _checked(np.asarray(audio), rate, track)

    @property
    def is_file(self) -> bool:
        return self._array is None

    @property
    def channels(self) -> int:
        if self._array is not None:
            return self._array.shape[1]
        with open_decoder(self.name, track=self._track) as decoder:
            return decoder.channels

    def blocks(self, channel: int | None = None) -> Iterator[np.ndarray]:
        """Yield float32 samples of one channel, counted from 0, or of the channels' mix."""
        if self._array is None:
            blocks = stream_audio(self.name, self.rate, self._track, channel)
        else:
            decoder = _ArrayDecoder(self._array, self._given)
            blocks = stream_recording(Recording(decoder, self.name, self.rate, channel))
        samples = 0
        for block in blocks:
            samples += len(block)
            self.duration = max(self.duration, samples / self.rate)
            yield block


def _checked(samples: np.ndarray, rate: int | None, track: int | None) -> np.ndarray:
    """Return a user's array shaped (samples, channels), or refuse it."""
    if rate is None or rate <= 0:
        raise InputError("audio: an array does not tell its sample rate; pass it, as in rate=16000")
    if track not in (None, 1):
        raise InputError(f"audio: an array has no track {track}; leave `track` out")
    if samples.ndim == 2 and samples.shape[1] > len(samples):
        samples = samples.T  # channels first, as librosa and torchaudio have them
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "if" or not samples.size:
        raise InputError(
            f"audio: an array of {samples.dtype} shaped {samples.shape} is no recording; pass "
            "floats or signed integers, shaped (samples,) or (samples, channels)"
        )
    return samples.reshape(len(samples), -1)


class _ArrayDecoder:
    """An array of (samples, channels), read as a file is."""

    tracks: Sequence[str] = ("1",)
    truncated = False

    def __init__(self, samples: np.ndarray, rate: int) -> None:
        self._samples, self.rate, self.channels = samples, rate, samples.shape[1]
        self.unbounded = samples.dtype.kind == "f"

    def decoded(self, start: float) -> Iterator[Block]:
        scale = 1.0 if self.unbounded else 2.0 ** (8 * self._samples.itemsize - 1)
        for first in range(round(start * self.rate), len(self._samples), BLOCK):
            yield Block((self._samples[first : first + BLOCK] / scale).astype("f4"), self.rate)
