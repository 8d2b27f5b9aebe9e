"""Reading one recording as mono samples at a given rate, with a list of its damaged stretches.

Decoded blocks are scaled and cleared of corrupt samples, mixed to one channel, and resampled.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Literal, NamedTuple

import numpy as np
import soxr

from mixphone.audio.decoding.decoder import AudioDecoder, open_decoder
from mixphone.audio.decoding.parts import AudioBlock, Lost, silence
from mixphone.problems import FileError

Fault = Literal["lost", "estimated", "nan", "spike"]  # "estimated" is lost, for an unknown time
_APART = 0.1  # seconds; damage that is closer together is one stretch
_EXCERPT_BLOCKS = 100  # an excerpt's floats are scaled by this many blocks, not the whole file

# Finding the full scale of floats
_OCTAVES = 256  # a float32's exponent has 8 bits
_USUAL = 127  # the octave from 1 to 2, which overshoot reaches
_IMPOSSIBLE = 160  # from this octave on, samples exceed the range of a 32-bit integer
_FEWEST = 16  # an octave of real sound holds at least this many samples
_HEADROOM = 8  # a sample up to this many times the full scale is clipped; a larger one is corrupt

# Mixing channels
_MEMORY = 2.0  # seconds over which the channels are compared
_CANCELS = 0.5  # a sum with under this share of its parts' energy has cancelled
_FRAME = 0.02  # seconds
_QUIET = 0.1  # the quantile of the frames' energies that is taken for the noise
_STEADY = 3.0  # in steady noise, no frame has more than this many times that energy
_SPEECH = 100.0  # and in speech, some frame does
_HARMFUL = 2.0  # hiss matters once it adds this many times the noise that is there without it


class Damage(NamedTuple):
    start: float  # seconds
    end: float
    fault: Fault


class RecordingReader:
    """A decoder's audio at `rate` Hz: the mix of its channels, or `channel`, counted from 0."""

    def __init__(
        self, decoder: AudioDecoder, name: str, rate: int, channel: int | None = None
    ) -> None:
        self.decoder, self.name, self.rate = decoder, name, rate
        self.mixer = Mixer(decoder.rate, channel)
        self.damage: list[Damage] = []  # in order, as far as the blocks have been read

    def blocks(self, start: float | None = None) -> Iterator[np.ndarray]:
        """Yield at least one block of float32 samples in [-1, 1]. Damage is read as silence.

        With `start`, in seconds, they are an excerpt to listen to, whose place may be slightly off.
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

    def _mended(self, start: float | None) -> Iterator[AudioBlock]:
        """Yield the decoder's blocks at full scale, with silence for damage, which is noted."""
        time, rate = start or 0.0, self.decoder.rate
        scale, limit = FloatRange()
        if self.decoder.unbounded:  # finding its range takes a pass of its own
            items = islice(self.decoder.decoded(time), None if start is None else _EXCERPT_BLOCKS)
            scale, limit = float_range(
                item.samples for item in items if isinstance(item, AudioBlock)
            )
        for item in self.decoder.decoded(time):
            if isinstance(item, Lost):
                fault: Fault = "estimated" if item.estimated else "lost"
                self._note(Damage(time, time := time + item.seconds, fault))
                yield from silence(item.seconds, rate)
                continue
            samples, rate = item
            if not np.abs(samples).max() < limit:  # NaN fails the comparison too
                self._silence_corrupt(samples, limit, time, rate)
            time += len(samples) / rate
            yield item if scale == 1 else AudioBlock(samples / np.float32(scale), rate)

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
    """Yield a file's mono blocks, with no warning of what is wrong with it."""
    with open_decoder(path, track=track) as decoder:
        yield from RecordingReader(decoder, path, rate).blocks()


def excerpt(
    path: str, rate: int, start: float, seconds: float, track: int | None = None
) -> np.ndarray:
    """Return at most `seconds` of mono audio from `start` on. Seeking is not sample-exact."""
    blocks, wanted = [], round(seconds * rate)
    with open_decoder(path, track=track) as decoder:
        for block in RecordingReader(decoder, path, rate).blocks(start):
            blocks.append(block[:wanted])
            if (wanted := wanted - len(block)) <= 0:
                break
    return np.concatenate(blocks)


def header_rate(source: str, *, command: bool = False) -> int:
    """Return a file's sample rate, without decoding it."""
    with open_decoder(source, command) as decoder:
        return decoder.rate


class FloatRange(NamedTuple):
    scale: float = 1.0  # what samples are divided by
    limit: float = np.inf  # a larger sample is corrupt


def float_range(blocks: Iterable[np.ndarray]) -> FloatRange:
    """Find the full scale of float32 samples, and the size from which they are corrupt.

    Most programs keep floats within [-1, 1], but some keep an integer's range, and a float recorder
    may exceed 1. The peak alone cannot tell which, since one corrupt sample may have any size. The
    samples of a real sound fill each octave up to its peak, whereas corrupt ones stand apart.
    """
    counts, peaks = np.zeros(_OCTAVES, int), np.zeros(_OCTAVES)
    for block in blocks:
        magnitudes = np.abs(block.ravel())
        octaves = magnitudes.view(np.uint32) >> 23
        counts += np.bincount(octaves, minlength=_OCTAVES)
        large = (octaves > _USUAL) & (octaves < _IMPOSSIBLE)
        np.maximum.at(peaks, octaves[large], magnitudes[large].astype(peaks.dtype))
    # Random bytes spread evenly over the octaves, so the impossible ones tell how many to discount.
    filled = counts >= _FEWEST + 2 * counts[_IMPOSSIBLE:-1].mean()
    possible = counts[1:_IMPOSSIBLE].cumsum()  # octave 0 is digital silence
    top = max(_USUAL, 1 + int(possible.searchsorted(possible[-1] / 2)))
    while top + 1 < _IMPOSSIBLE and filled[top + 1]:
        top += 1
    if top == _USUAL:
        return FloatRange(1.0, _HEADROOM)
    scale = float(peaks[: top + 2].max())
    return FloatRange(scale, _HEADROOM * scale)


class Mixer:
    """Takes the mean of a stream's channels, or only `channel`, which counts from 0.

    A miswired cable inverts a channel, and the mean is then silence, so it is inverted again.
    Of two channels, one is left out while it adds nothing to the other but loud, steady noise.
    """

    def __init__(self, rate: int, channel: int | None = None) -> None:
        self._rate, self._channel = rate, channel
        self._signs, self._products = np.ones(0, np.float32), np.zeros((0, 0))
        self._frames, self._turned = 0, 0
        self._clean: int | None = None  # the one channel of two that is in use

    @property
    def inverted(self) -> bool:
        """Whether a channel was inverted for much of the stream."""
        return 4 * self._turned > self._frames

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """Mix a block of float32 (samples, channels) to (samples,)."""
        count = block.shape[1]
        if count == 1 or self._channel is not None:  # a broadcast may lose channels midway
            return np.ascontiguousarray(block[:, min(self._channel or 0, count - 1)])
        if count != len(self._signs):
            self._signs, self._products = np.ones(count, np.float32), np.zeros((count, count))
        channels = np.array(block.T, np.float64, order="C")
        channels -= channels.mean(axis=1, keepdims=True)
        self._compare(channels)
        weights = self._signs / count
        if count == 2 and len(block) > 2 * _FRAME * self._rate:
            self._clean = self._clean_channel(channels)
        if count == 2 and self._clean is not None:
            return block[:, self._clean] * np.float32(weights @ self._gains(self._clean))
        return block @ weights

    def _gains(self, channel: int) -> np.ndarray:
        """Return how strongly each channel holds the sound of this one."""
        products = self._products[channel]
        return np.asarray(products / (products[channel] or 1.0))

    def _clean_channel(self, channels: np.ndarray) -> int | None:
        """Return the channel of two to which the other adds only harmful hiss, if there is one."""
        plain = self._frame_products(channels)
        for index, alone in enumerate(np.eye(2)):
            gains = self._gains(index)
            added = alone[::-1] - gains[1 - index] * alone  # what only the other channel holds
            noise, peak = _noise_and_peak(plain, added)
            if not 0 < peak <= _STEADY * noise:
                continue  # it is nothing, or perhaps another speaker
            # Differences weigh the high frequencies, where hiss covers speech and rumble does not.
            high = self._frame_products(np.diff(channels))
            hiss, hiss_peak = _noise_and_peak(high, added)
            if hiss_peak > _STEADY * hiss:
                continue
            floor, loudest = _noise_and_peak(high, alone * (self._signs @ gains))
            is_harmful = loudest > _SPEECH * floor and hiss > _HARMFUL * floor
            # The choice lasts through a pause, so that the noise does not come and go.
            if is_harmful or index == self._clean:
                return index
        return None

    def _frame_products(self, channels: np.ndarray) -> np.ndarray:
        """Return the two channels' inner products within each frame, as (frames, 2, 2)."""
        length = round(_FRAME * self._rate)
        frames = channels[:, : channels.shape[1] // length * length].reshape(2, -1, length)
        return np.asarray(np.einsum("afs,bfs->fab", frames, frames))

    def _compare(self, channels: np.ndarray) -> None:
        """Update the channels' running inner products, and invert one that would cancel."""
        signs, products, frames = self._signs, self._products, channels.shape[1]
        products *= np.exp(-frames / self._rate / _MEMORY)
        products += channels @ channels.T
        for n in range(1, len(signs)):  # each against the sum of those before it
            apart = signs[:n] @ products[:n, :n] @ signs[:n] + products[n, n]
            if apart + 2 * signs[n] * signs[:n] @ products[:n, n] < _CANCELS * apart:
                signs[n] *= -1
        self._frames += frames
        self._turned += frames * bool((signs < 0).any())


def _noise_and_peak(products: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the energies of a quiet frame and of the loudest, in a weighted sum of channels."""
    energies = np.sort(products @ weights @ weights)
    return energies[int(_QUIET * len(energies))], energies[-1]
