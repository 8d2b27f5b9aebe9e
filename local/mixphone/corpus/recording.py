"""Decoding one recording to mono samples at a given rate."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from mixphone import limits
from mixphone.corpus.decoder import Decoder, open_decoder
from mixphone.corpus.errors import FileError
from mixphone.corpus.mixing import Mixer


@dataclass(frozen=True)
class Recording:
    samples: np.ndarray  # mono float32 in [-1, 1]; NaN in and near damaged stretches
    native_rate: int
    truncated: bool  # the samples are good, but the file once held more
    tracks: Sequence[str]
    inverted: bool  # a channel was turned over, or the mean would have cancelled


def decode(source: str, rate: int, *, command: bool = False) -> Recording:
    """Read a file, or the output of a shell command. Only the result is ever whole in memory."""
    with open_decoder(source, command) as decoder:
        buffer, mix = bytearray(), Mixer(decoder.rate)  # the buffer grows without a second copy
        for block in _mono(decoder, source, rate, mix, damaged=np.nan):
            buffer += block.tobytes()
            if len(buffer) > limits.RECORDING * rate * block.itemsize:
                cause = f"it lasts more than {limits.RECORDING // 3600} hours"
                raise FileError(source, cause, "cut it into shorter recordings")
        samples = np.frombuffer(buffer, np.float32)
        samples = _within_full_scale(samples, _peak(samples))
        return Recording(samples, decoder.rate, decoder.truncated, decoder.tracks, mix.inverted)


def stream(
    path: str, rate: int, track: int | None = None, channel: int | None = None
) -> Generator[np.ndarray, None, tuple[bool, bool]]:
    """The samples of `decode` in blocks, with 0 for NaN. Returns its `truncated` and `inverted`."""
    with open_decoder(path, track=track) as decoder:
        # The scale of floats is known only from their peak, which takes a pass of its own.
        blocks = _mono(decoder, path, rate, Mixer(decoder.rate, channel))
        peak = max(map(_peak, blocks)) if decoder.unbounded else 1.0
    with open_decoder(path, track=track) as decoder:
        for block in _mono(decoder, path, rate, mix := Mixer(decoder.rate, channel)):
            yield _within_full_scale(block, peak)
        return decoder.truncated, mix.inverted


def excerpt(
    path: str, rate: int, start: float, seconds: float, track: int | None = None
) -> np.ndarray:
    """At most `seconds` from `start` on, found by seeking. It is to listen to, not sample-exact."""
    blocks, wanted = [], round(seconds * rate)
    with open_decoder(path, track=track) as decoder:
        for block in _mono(decoder, path, rate, Mixer(decoder.rate), start=start):
            blocks.append(block[:wanted])
            if (wanted := wanted - len(block)) <= 0:
                break
    samples = np.concatenate(blocks)
    return _within_full_scale(samples, _peak(samples))


def header_rate(source: str, *, command: bool = False) -> int:
    with open_decoder(source, command) as decoder:
        return decoder.rate


def _mono(
    decoder: Decoder,
    source: str,
    rate: int,
    mix: Mixer,
    *,
    start: float = 0.0,
    damaged: float = 0.0,
) -> Iterator[np.ndarray]:
    """At least one block at `rate`, none empty. `damaged` replaces samples that are not finite."""

    def resampled() -> Iterator[np.ndarray]:
        resampler = soxr.ResampleStream(decoder.rate, rate, 1)
        for block in decoder.blocks(start):
            block[~np.isfinite(block)] = damaged
            yield mix(block) if decoder.rate == rate else resampler.resample_chunk(mix(block))
        if decoder.rate != rate:
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    blocks = filter(len, resampled())
    if (first := next(blocks, None)) is None:
        if start:
            raise FileError(source, f"it has no audio from {start:g} s on", "correct the times")
        cause = "the audio is cut short" if decoder.truncated else "the audio is empty"
        raise FileError(source, cause, "copy or record the file again")
    yield first
    yield from blocks


def _peak(samples: np.ndarray) -> float:
    return max(np.fmax.reduce(samples), -np.fmin.reduce(samples))


def _within_full_scale(samples: np.ndarray, peak: float) -> np.ndarray:
    """Clip the overshoot of codecs and filters, but scale floats kept in an integer's range."""
    if peak > 2:
        samples /= peak
    return np.clip(samples, -1, 1, out=samples)
