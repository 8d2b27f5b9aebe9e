"""A file or an array, as blocks of samples at a model's rate."""

import os
from collections.abc import Iterator

import numpy as np
import soxr

from mixphone.corpus.audio import stream_audio
from mixphone.corpus.decoder import open_decoder
from mixphone.corpus.mixing import Mixer
from mixphone.problems import InputError

Audio = str | os.PathLike[str] | np.ndarray
_BLOCK = 1 << 16  # samples


class Source:
    """It can be read again and again. After the first time, `duration` is the recording's."""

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
        """Of one channel, counted from 0, or of their mix."""
        if self._array is None:
            blocks = stream_audio(self.name, self.rate, self._track, channel)
        else:
            blocks = _array_blocks(self._array, self._given, self.rate, channel)
        samples = 0
        for block in blocks:
            samples += len(block)
            self.duration = max(self.duration, samples / self.rate)
            yield block


def _checked(samples: np.ndarray, rate: int | None, track: int | None) -> np.ndarray:
    """Shaped (samples, channels)."""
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


def _array_blocks(
    samples: np.ndarray, rate: int, wanted: int, channel: int | None
) -> Iterator[np.ndarray]:
    scale = 2.0 ** (8 * samples.itemsize - 1) if samples.dtype.kind == "i" else 1.0
    resampler, mix = soxr.ResampleStream(rate, wanted, 1), Mixer(rate, channel)
    for start in range(0, len(samples), _BLOCK):
        block = np.nan_to_num(samples[start : start + _BLOCK] / scale, posinf=0, neginf=0)
        mono, last = mix(block.astype(np.float32)), start + _BLOCK >= len(samples)
        yield mono if rate == wanted else resampler.resample_chunk(mono, last=last)
