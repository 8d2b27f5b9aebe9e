"""A trained recogniser, ready to use."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixphone.problems import InputError
from mixphone.recognition.fit import chances_of_fitting
from mixphone.recognition.hypotheses import Hypotheses
from mixphone.recognition.model_file import ModelFile
from mixphone.recognition.recogniser import DecodeInput
from mixphone.segmentation import SEGMENTERS
from mixphone.segmentation.region import Region
from mixphone.transcript import Segment, TimedWord, Transcript
from mixphone.transcription.feature_stream import (
    FeatureStream,
    encoded,
    normalised,
    open_encoder,
)
from mixphone.transcription.misfitting import warn_of_misfit
from mixphone.transcription.source import Audio
from mixphone.transcription.timing import timed_word
from mixphone.transcription.unrecognised import covering_segments

PHRASE = 0.2  # seconds of pause that put a space in an unspaced script


class Model:
    """Made by `mixphone.load`. Several threads may use one at once.

    `audio` is a file's path, or an array of samples with their `rate`.
    """

    def __init__(
        self, path: str | os.PathLike[str], encoder: str | os.PathLike[str] | None = None
    ) -> None:
        parts = self._parts = ModelFile.load(Path(path))
        self._decode = parts.recogniser.decoder(parts.search)
        elsewhere = os.fspath(encoder) if encoder else None
        self._encode = open_encoder(parts.recogniser, elsewhere, path)

    @property
    def languages(self) -> tuple[str, ...]:
        return self._parts.lexicon.languages

    def transcribe(
        self,
        audio: Audio,
        rate: int | None = None,
        *,
        speakers: int | str | None = None,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> Transcript:
        """Recognise a recording of any length, with a segment for each stretch between pauses.
        Speech in which no word is recognised gives an empty segment.
        `speakers` is their number, "auto" or "channels"."""
        stream = self._stream(audio, rate, track, segmenter)
        if speakers is None:
            regions = stream.regions()
        else:
            from mixphone.transcription.speakers import with_speakers

            regions = with_speakers(stream, speakers)
        return Transcript(tuple(self._recognise(stream, regions)), stream.duration)

    def fill(
        self,
        audio: Audio,
        into: str | os.PathLike[str],
        tier: str | Sequence[str],
        rate: int | None = None,
        *,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> bytes:
        """The content of the ELAN file `into`, with words in the tier's empty annotations."""
        from mixphone.transcription.filling import fill

        def recognise(regions: Iterable[Region]) -> list[Segment]:
            return [segment for segment in self._recognise(stream, regions) if segment.words]

        stream = self._stream(audio, rate, track, segmenter)
        tiers = [tier] if isinstance(tier, str) else tier
        return fill(Path(into), tiers, stream, recognise)

    def transcribe_utterances(
        self,
        audio: Sequence[Audio],
        rate: int | None = None,
        speakers: Sequence[str | None] | None = None,
    ) -> list[Transcript]:
        """Recognise short clips together, each whole, as a recipe does a test set. The clips of
        one speaker are normalised and adapted to as one."""
        front_end, speakers = self._parts.front_end, speakers or [None] * len(audio)
        if len(speakers) != len(audio):
            raise InputError(f"{len(audio)} clips have {len(speakers)} speakers; give one for each")
        streams = [FeatureStream(one, rate, front_end) for one in audio]
        sounds = [stream.whole() for stream in streams]
        if self._encode:
            features = [encoded(front_end, self._encode, sound) for sound in sounds]
        else:
            features = normalised(front_end, list(map(front_end.cepstra, sounds)), speakers)
        clips = {
            f"{n:09}": DecodeInput(*one)
            for n, one in enumerate(zip(features, speakers, strict=True))
        }
        found = [hypotheses for _, hypotheses in self._decode(clips)]
        groups, chances = defaultdict(list), np.empty(len(found))
        for n, speaker in enumerate(speakers):
            groups[speaker or n].append(n)
        for group in groups.values():
            chances[group] = self._chances([found[n] for n in group])
        transcripts = []
        for stream, hypotheses, chance in zip(streams, found, chances, strict=True):
            segments = (Segment(words),) if (words := self._words(hypotheses, 0, chance)) else ()
            warn_of_misfit(stream.name, [(segment, chance) for segment in segments])
            transcripts.append(Transcript(segments, stream.duration))
        return transcripts

    def _stream(
        self, audio: Audio, rate: int | None, track: int | None, segmenter: str
    ) -> FeatureStream:
        return FeatureStream(audio, rate, self._parts.front_end, self._encode, track, segmenter)

    def _recognise(self, stream: FeatureStream, regions: Iterable[Region]) -> list[Segment]:
        judged, frame_seconds = list[tuple[Segment, float]](), self._parts.front_end.frame_seconds
        for batch in stream.spoken(regions):
            clips = {str(one.start): DecodeInput(one.features, one.speaker) for one in batch}
            found = [hypotheses for _, hypotheses in self._decode(clips)]
            for chunk, hypotheses, chance in zip(batch, found, self._chances(found), strict=True):
                words = self._words(hypotheses, chunk.start, chance)
                judged += ((one, chance) for one in covering_segments(words, chunk, frame_seconds))
        warn_of_misfit(stream.name, judged)
        return sorted((segment for segment, _ in judged), key=lambda segment: segment.start)

    def _chances(self, found: Sequence[Hypotheses]) -> np.ndarray:
        dev_misfit = self._parts.dev_misfit or self._parts.recogniser.assumed_misfit
        return chances_of_fitting([hypotheses.fit for hypotheses in found], dev_misfit)

    def _words(self, hypotheses: Hypotheses, start: int, chance: float) -> tuple[TimedWord, ...]:
        """The best hypothesis of an utterance that begins at the frame `start`, and that the model
        fits with this `chance`."""
        parts = self._parts
        best = hypotheses.best_with_alternatives(parts.weights)
        offset = start * parts.front_end.frame_seconds
        confidences = (chance * parts.calibration.confidences(best)).round(3).clip(0.001).tolist()
        words = [
            timed_word([one], offset, one.word.spelling, confidence)
            for one, confidence in zip(best, confidences, strict=True)
        ]
        touches = parts.lexicon.orthography.touches
        words[1:] = (
            replace(word, joined=touches(last.text, word.text) and word.start - last.end < PHRASE)
            for last, word in pairwise(words)
        )
        return tuple(words)

    def align(
        self,
        audio: Audio,
        text: str,
        rate: int | None = None,
        *,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> Transcript:
        """Find the times of a known text, with a segment for each of its lines."""
        from mixphone.transcription.alignment import align

        return align(self._parts, self._stream(audio, rate, track, segmenter), text)
