"""A trained recogniser, ready to use."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mixphone.audio.front_end import FeatureChunk, FeatureStream
from mixphone.audio.regions import Region
from mixphone.audio.source import Audio
from mixphone.audio.voice_activity import SEGMENTERS
from mixphone.decode.hypotheses import Hypotheses, chances_of_fitting
from mixphone.decode.recogniser import DecodeInput
from mixphone.model.file import ModelFile
from mixphone.model.timing import timed_word
from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedWord, Transcript

# MERGED from misfitting
# Naming a recording that the model does not fit.

SHARE, SECONDS = 0.5, 2.0  # of its speech; a recording with less that misfits is not named


def warn_of_misfit(name: str, segments: Sequence[tuple[Segment, float]]) -> None:
    """Each segment comes with the chance that the model fits it. An empty one does not fit."""
    total = sum(segment.end - segment.start for segment, _ in segments)
    poor = sum(s.end - s.start for s, chance in segments if chance < 0.5 or not s.words)
    if poor >= max(SHARE * total, SECONDS):
        warnings.warn(
            f"{name}: the model does not fit {poor / total:.0%} of this speech, so many of its "
            "words are wrong or missing. Check that the model is for the language that is spoken. "
            "If it is, correct a few minutes with `mixphone review`, and train on them or use "
            "`mixphone adapt`",
            stacklevel=4,
        )


# MERGED from unrecognised
# Empty segments for the speech that the detector heard and the recogniser gave no words.

# Seconds of detected speech that make a segment of their own.
BESIDE = 0.3  # before a region's words or after them; the detector outlasts a word by less
BETWEEN = 1.0  # among its words, whose segment can hold a hesitation


def covering_segments(
    words: Sequence[TimedWord], chunk: FeatureChunk, frame_seconds: float
) -> Iterator[Segment]:
    """A region's words as one segment, parted wherever they leave a long stretch of its speech
    out. That stretch is an empty segment, and so is all the speech of a region with no words."""
    frames = chunk.start + np.flatnonzero(chunk.detected)
    starts, ends = np.round(frame_seconds * np.array([frames, frames + 1]), 3)
    gap_starts, gap_ends = [0, *(w.end for w in words)], [*(w.start for w in words), np.inf]
    gaps = map(range, np.searchsorted(starts, gap_starts), np.searchsorted(ends, gap_ends, "right"))
    first = 0
    for following, gap in enumerate(gaps):
        least = BETWEEN if 0 < following < len(words) else BESIDE if words else 0
        if len(gap) * frame_seconds > least:
            if first < following:
                yield Segment(tuple(words[first:following]), chunk.speaker)
            yield Segment((), chunk.speaker, span=(float(starts[gap[0]]), float(ends[gap[-1]])))
            first = following
    if words[first:]:
        yield Segment(tuple(words[first:]), chunk.speaker)


# MERGED from model

PHRASE = 0.2  # seconds of pause that put a space in an unspaced script


class Model:
    """Made by `mixphone.load`. Several threads may use one at once.

    `audio` is a file's path, or an array of samples with their `rate`.
    """

    def __init__(
        self, path: str | os.PathLike[str], encoder: str | os.PathLike[str] | None = None
    ) -> None:
        elsewhere = os.fspath(encoder) if encoder else None
        parts = self._parts = ModelFile.load(Path(path)).with_encoder(Path(path), elsewhere)
        self._decode = parts.recogniser.decoder(parts.search)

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
            from mixphone.model.speakers import with_speakers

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
        from mixphone.model.filling import fill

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
        features = front_end.features(sounds, speakers)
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
        return FeatureStream(audio, rate, self._parts.front_end, track, segmenter)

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
        dev_misfit = self._parts.dev_misfit or np.inf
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
        from mixphone.model.alignment import align

        return align(self._parts, self._stream(audio, rate, track, segmenter), text)
