"""One recording as mono samples at a given rate, with a list of its damaged stretches."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import Literal, NamedTuple

import numpy as np
import soxr

from mixphone.corpus.decoder import Decoder, open_decoder
from mixphone.corpus.decoding.parts import Block, Lost, silence
from mixphone.corpus.errors import FileError
from mixphone.corpus.float_range import FloatRange, float_range
from mixphone.corpus.mixing import Mixer

Fault = Literal["lost", "estimated", "nan", "spike"]  # "estimated" is lost, for an unknown time
_APART = 0.1  # seconds; damage that is closer together is one stretch
_EXCERPT_BLOCKS = 100  # that tell the range of an excerpt's floats


class Damage(NamedTuple):
    start: float  # seconds
    end: float
    fault: Fault


class Recording:
    """`channel` counts from 0. By default the channels are mixed."""

    def __init__(self, decoder: Decoder, name: str, rate: int, channel: int | None = None) -> None:
        self.decoder, self.name, self.rate = decoder, name, rate
        self.mixer = Mixer(decoder.rate, channel)
        self.damage: list[Damage] = []  # in order, as far as the blocks have been read

    def blocks(self, start: float | None = None) -> Iterator[np.ndarray]:
        """Float32 in [-1, 1], in which damage is silence. There is a block, and none is empty.

        With `start`, they are only an excerpt to listen to, whose place may be slightly off.
        """
        blocks = filter(len, self._resampled(start))
        if (first := next(blocks, None)) is None:
            if start:
                cause = f"it has no audio from {start:g} s on"
                raise FileError(self.name, cause, "correct the times")
            cause = "the audio is cut short" if self.decoder.truncated else "the audio is empty"
            raise FileError(self.name, cause, "copy or record the file again")
        yield np.clip(first, -1, 1)  # codecs and filters overshoot
        yield from (np.clip(block, -1, 1) for block in blocks)

    def _resampled(self, start: float | None) -> Iterator[np.ndarray]:
        for rate, blocks in groupby(self._mended(start), lambda block: block.rate):
            mono = (self.mixer(block.samples) for block in blocks)
            if rate == self.rate:
                yield from mono
            else:
                resampler = soxr.ResampleStream(rate, self.rate, 1)
                yield from map(resampler.resample_chunk, mono)
                yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    def _mended(self, start: float | None) -> Iterator[Block]:
        time, rate = start or 0.0, self.decoder.rate
        scale, limit = FloatRange()
        if self.decoder.unbounded:  # which takes a pass of its own
            items = islice(self.decoder.decoded(time), None if start is None else _EXCERPT_BLOCKS)
            scale, limit = float_range(item.samples for item in items if isinstance(item, Block))
        for item in self.decoder.decoded(time):
            if isinstance(item, Lost):
                fault: Fault = "estimated" if item.estimated else "lost"
                self._note(Damage(time, time := time + item.seconds, fault))
                yield from silence(item.seconds, rate)
                continue
            samples, rate = item
            if not np.abs(samples).max() < limit:  # which holds for NaN too
                self._silence_corrupt(samples, limit, time, rate)
            time += len(samples) / rate
            yield item if scale == 1 else Block(samples / np.float32(scale), rate)

    def _silence_corrupt(self, samples: np.ndarray, limit: float, time: float, rate: int) -> None:
        corrupt = ~(np.abs(samples) < limit)
        frames = np.flatnonzero(corrupt.any(axis=1))
        for stretch in np.split(frames, np.flatnonzero(np.diff(frames) > _APART * rate) + 1):
            first, last = int(stretch[0]), int(stretch[-1]) + 1
            fault: Fault = "spike" if np.isfinite(samples[first:last]).all() else "nan"
            self._note(Damage(time + first / rate, time + last / rate, fault))
        samples[corrupt] = 0

    def _note(self, damage: Damage) -> None:
        last = self.damage[-1] if self.damage else None
        if last and last.fault == damage.fault and damage.start - last.end < _APART:
            damage = damage._replace(start=self.damage.pop().start)
        self.damage.append(damage)


def stream(path: str, rate: int, track: int | None = None) -> Iterator[np.ndarray]:
    """A file's blocks, with no warnings."""
    with open_decoder(path, track=track) as decoder:
        yield from Recording(decoder, path, rate).blocks()


def excerpt(
    path: str, rate: int, start: float, seconds: float, track: int | None = None
) -> np.ndarray:
    """At most `seconds` from `start` on, found by seeking. It is to listen to, not sample-exact."""
    blocks, wanted = [], round(seconds * rate)
    with open_decoder(path, track=track) as decoder:
        for block in Recording(decoder, path, rate).blocks(start):
            blocks.append(block[:wanted])
            if (wanted := wanted - len(block)) <= 0:
                break
    return np.concatenate(blocks)


def header_rate(source: str, *, command: bool = False) -> int:
    with open_decoder(source, command) as decoder:
        return decoder.rate
