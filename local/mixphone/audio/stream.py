"""A file or an array as blocks of samples, and its features, region by region and in constant
memory."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from mixphone.audio.decoding.decoder import open_decoder
from mixphone.audio.decoding.parts import BLOCK, AudioBlock
from mixphone.audio.front_end import CEPSTRA, FrontEnd, loud_frames
from mixphone.audio.recording import RecordingReader
from mixphone.audio.samples import stream_audio, stream_recording
from mixphone.audio.voice_activity import (
    BATCH,
    SEGMENTERS,
    Region,
    batched,
    by_speaker,
    find_segmenter,
    speech_of,
)
from mixphone.parallel import ordered_map
from mixphone.problems import InputError

# A file or an array, as blocks of samples at a model's rate.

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
            blocks = stream_recording(RecordingReader(decoder, self.name, self.rate, channel))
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

    def decoded(self, start: float) -> Iterator[AudioBlock]:
        scale = 1.0 if self.unbounded else 2.0 ** (8 * self._samples.itemsize - 1)
        for first in range(round(start * self.rate), len(self._samples), BLOCK):
            yield AudioBlock((self._samples[first : first + BLOCK] / scale).astype("f4"), self.rate)


# Frames that a batch's mean is worth against a region's own: of energy, and of the other cepstra.
LEVEL_PRIOR, VOICE_PRIOR = 5, 200


class FeatureChunk(NamedTuple):
    """The features of one region."""

    start: int  # its first frame in the recording
    features: np.ndarray  # (frames, dimensions)
    speech: slice  # of its own frames
    speaker: str | None
    detected: np.ndarray  # whether the voice activity detector heard speech in each frame


class FeatureStream:
    """A recording with the front end and the segmenter that are to read it."""

    def __init__(
        self,
        audio: Audio,
        rate: int | None,
        front_end: FrontEnd,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
        threads: int = 1,
    ) -> None:
        self.front_end, self.source = front_end, Source(audio, rate, front_end.rate, track)
        self.name, self.segment, self.threads = self.source.name, find_segmenter(segmenter), threads

    @property
    def duration(self) -> float:
        """The recording's seconds, once it has been read."""
        return self.source.duration

    def whole(self) -> np.ndarray:
        """Return all its samples."""
        return np.concatenate(list(self.source.blocks()))

    def regions(self) -> Iterator[Region]:
        return self.segment(self.source.blocks(), self.front_end.rate)

    def batches(self) -> Iterator[list[FeatureChunk]]:
        """Yield the whole recording in order, about a minute at a time."""
        return self._features(batched(self.regions(), BATCH * self.front_end.step))

    def spoken(self, regions: Iterable[Region]) -> Iterator[list[FeatureChunk]]:
        """Yield only the speech, a minute or two of one speaker's at a time."""
        return self._features(by_speaker(speech_of(regions), BATCH * self.front_end.step))

    def _features(self, batches: Iterable[list[Region]]) -> Iterator[list[FeatureChunk]]:
        """The threads go on with the next batch's regions while the caller decodes this one."""
        sizes = deque[int]()

        def regions() -> Iterator[Region]:
            for batch in batches:
                sizes.append(len(batch))
                yield from batch

        for first in (chunks := ordered_map(self._raw, regions(), self.threads)):
            yield self._normalised([first, *islice(chunks, sizes.popleft() - 1)])

    def _normalised(self, chunks: list[FeatureChunk]) -> list[FeatureChunk]:
        """Normalise the regions by their speech alone, unless they have none."""
        front_end = self.front_end
        if front_end.normalise == "speaker" and not front_end.encoder:
            chunks = _evened(chunks)
        spoken = [chunk.features[chunk.speech] for chunk in chunks]
        everything = [chunk.features for chunk in chunks]
        shared, done = front_end.normaliser(spoken if any(map(len, spoken)) else everything), []
        for chunk, speech in zip(chunks, spoken, strict=True):
            is_alone = front_end.normalise == "utterance" and len(speech)
            normalise = front_end.normaliser([speech]) if is_alone else shared
            done.append(chunk._replace(features=normalise(chunk.features)))
        return done

    def _raw(self, region: Region) -> FeatureChunk:
        step, raw = self.front_end.step, self.front_end.raw(region.samples)
        begin, end, _ = region.speech.indices(len(region.samples))
        speech = slice(begin // step, -(-end // step)) if begin < end else slice(0, 0)
        detected = region.detected(step)[: len(raw)]
        return FeatureChunk(region.start // step, raw, speech, region.speaker, detected)


def _evened(chunks: list[FeatureChunk]) -> list[FeatureChunk]:
    """Move each chunk's mean cepstra towards that of all, as its level or its voice may differ."""
    loud = [loud_frames(chunk.features[chunk.speech]) for chunk in chunks]
    if not any(map(len, loud)):
        return chunks
    mean, done = np.concatenate(loud).mean(axis=0), []
    for chunk, frames in zip(chunks, loud, strict=True):
        prior = np.r_[LEVEL_PRIOR, [np.inf if chunk.speaker else VOICE_PRIOR] * (CEPSTRA - 1)]
        shift = (frames - mean).sum(axis=0) / (len(frames) + prior)
        done.append(chunk._replace(features=chunk.features - shift))
    return done
