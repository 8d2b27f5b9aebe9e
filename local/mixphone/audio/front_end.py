"""A recording's features for transcription, region by region and in constant memory."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mixphone.audio.mfcc import CEPSTRA, FrontEnd, loud_frames
from mixphone.audio.regions import BATCH, Region, batched, by_speaker, speech_of
from mixphone.audio.source import Audio, Source
from mixphone.audio.voice_activity import SEGMENTERS, find_segmenter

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
    ) -> None:
        self.front_end, self.source = front_end, Source(audio, rate, front_end.rate, track)
        self.name, self.segment = self.source.name, find_segmenter(segmenter)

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
        return map(self._features, batched(self.regions(), BATCH * self.front_end.step))

    def spoken(self, regions: Iterable[Region]) -> Iterator[list[FeatureChunk]]:
        """Yield only the speech, a minute or two of one speaker's at a time."""
        return map(self._features, by_speaker(speech_of(regions), BATCH * self.front_end.step))

    def _features(self, regions: list[Region]) -> list[FeatureChunk]:
        """Normalise the regions by their speech alone, unless they have none."""
        front_end, chunks = self.front_end, list(map(self._raw, regions))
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
