"""A trained model that is ready to transcribe and align. docs/using.md describes its API."""

import os
import warnings
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mixphone.audio.stream import Audio, FeatureChunk, FeatureStream
from mixphone.audio.voice_activity import SEGMENTERS, Region, Turn, excerpts
from mixphone.decode.hypotheses import Hypotheses, chances_of_fitting, labels_of, timed_word
from mixphone.decode.recogniser import DecodeInput
from mixphone.formats.elan_blanks import ElanFile
from mixphone.lang.text.labelling import Label
from mixphone.model.file import ModelFile
from mixphone.model.phones import with_phones, with_whole_letters
from mixphone.portability import platforms
from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedWord, Transcript

PHRASE_PAUSE = 0.2  # seconds of pause that put a space in an unspaced script
# The seconds of detected speech with no words that make an empty segment.
UNHEARD_BESIDE = 0.3  # before a region's words or after them; the detector outlasts a word by less
UNHEARD_BETWEEN = 1.0  # among its words, whose segment can hold a hesitation
# A warning names a recording if this share of its speech, and this many seconds, do not fit.
MISFIT_SHARE, MISFIT_SECONDS = 0.5, 2.0


class Model:
    """A speech recogniser, as `mixphone.load` returns it. Several threads may use one at once.

    In every method, `audio` is a file's path, or an array of samples with their `rate` in Hz.
    `track` picks a file's sound track, counted from 1, and `segmenter` is "silero" or "energy".
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        encoder: str | os.PathLike[str] | None = None,
        cores: int | None = None,
        *,
        bare: bool = False,
    ) -> None:
        """`bare` saves time where only the text and its times are read: a word then has no
        alternatives, and may have only a first guess at its language."""
        self._bare = bare
        self._file = ModelFile.open(Path(path), encoder)
        self._cores = cores or platforms.cores()
        self._decode = self._file.recogniser.decoder(
            self._file.search._replace(threads=self._cores)
        )

    @property
    def languages(self) -> tuple[str, ...]:
        """The codes of its languages, with guests last."""
        return self._file.lexicon.languages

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

        Speech in which no word is recognised gives an empty segment. To have each segment name
        its speaker, give `speakers` as their number, "auto" or "channels".
        """
        stream = self._stream(audio, rate, track, segmenter)
        if speakers is None:
            regions = stream.regions()
        else:
            from mixphone.audio.diarisation import with_speakers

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
        """Return the ELAN file `into` as bytes, with words in the tier's empty annotations."""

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
        """Recognise short clips, each whole, as a recipe does a test set.

        `speakers` names each clip's speaker, whose clips are normalised and adapted to together.
        """
        front_end, speakers = self._file.front_end, speakers or [None] * len(audio)
        if len(speakers) != len(audio):
            raise InputError(f"{len(audio)} clips have {len(speakers)} speakers; give one for each")
        streams = [FeatureStream(clip, rate, front_end) for clip in audio]
        features = front_end.features([stream.whole() for stream in streams], speakers, self._cores)
        found = self._hypotheses(map(DecodeInput, features, speakers))
        groups, chances = defaultdict(list), np.empty(len(found))
        for n, speaker in enumerate(speakers):
            groups[speaker or n].append(n)
        for group in groups.values():
            chances[group] = self._chances([found[n] for n in group])
        transcripts = []
        for stream, frames, hypotheses, chance in zip(
            streams, features, found, chances, strict=True
        ):
            words = self._words(hypotheses, frames, 0, chance)
            segments = [Segment(words)] if words else []
            _warn_of_misfit(stream.name, [(segment, chance) for segment in segments])
            transcripts.append(Transcript(tuple(self._punctuated(segments)), stream.duration))
        return transcripts

    def align(
        self,
        audio: Audio,
        text: str | Iterable[tuple[float, float, str] | tuple[float, float, str, str | None]],
        rate: int | None = None,
        *,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> Transcript:
        """Find the times of a known text, with a segment for each of its lines.

        In place of a string, give spans as `(start, end, text)` or `(start, end, text, speaker)`,
        in seconds. Every word is then placed within its span.
        """
        from mixphone.model.alignment import align  # which brings in G2P

        return align(self._file, self._stream(audio, rate, track, segmenter), text)

    def _stream(
        self, audio: Audio, rate: int | None, track: int | None, segmenter: str
    ) -> FeatureStream:
        return FeatureStream(audio, rate, self._file.front_end, track, segmenter, self._cores)

    def _recognise(self, stream: FeatureStream, regions: Iterable[Region]) -> list[Segment]:
        judged, frame_seconds = list[tuple[Segment, float]](), self._file.front_end.frame_seconds
        for batch in stream.spoken(regions):
            found = self._hypotheses(DecodeInput(chunk.features, chunk.speaker) for chunk in batch)
            for chunk, hypotheses, chance in zip(batch, found, self._chances(found), strict=True):
                words = self._words(hypotheses, chunk.features, chunk.start, chance)
                segments = covering_segments(words, chunk, frame_seconds)
                judged += ((segment, chance) for segment in segments)
        _warn_of_misfit(stream.name, judged)
        return self._punctuated(sorted((s for s, _ in judged), key=lambda segment: segment.start))

    def _punctuated(self, segments: list[Segment]) -> list[Segment]:
        sentences, orthography = self._file.sentences, self._file.lexicon.orthography
        return sentences.punctuate(segments, orthography) if sentences else segments

    def _hypotheses(self, inputs: Iterable[DecodeInput]) -> list[Hypotheses]:
        named = {f"{n:09}": clip for n, clip in enumerate(inputs)}
        return [hypotheses for _, hypotheses in self._decode(named)]

    def _chances(self, found: Sequence[Hypotheses]) -> np.ndarray:
        """Return, for each of some neighbouring utterances, the chance that the model fits it."""
        dev_misfit = self._file.dev_misfit or np.inf
        return chances_of_fitting([hypotheses.fit for hypotheses in found], dev_misfit)

    def _words(
        self, hypotheses: Hypotheses, features: np.ndarray, start: int, chance: float
    ) -> tuple[TimedWord, ...]:
        """Return the best words of an utterance that begins at the frame `start`.

        `chance` is the chance that the model fits it, which scales the words' confidences.
        """
        file = self._file
        best = (hypotheses.best if self._bare else hypotheses.best_with_alternatives)(file.weights)
        offset = start * file.front_end.frame_seconds
        confidences = (chance * file.calibration.confidences(best)).round(3).clip(0.001).tolist()
        best = with_phones(file, features, best)  # the calibration counts the search's own units
        if self._bare and not file.sentences:  # whose marks depend on the languages
            labels = [Label(decoded.word.language, None) for decoded in best]
        else:
            labels = labels_of(best, file.labeller, believed=not file.stored_labeller)
        words = [
            replace(
                timed_word([decoded], offset, decoded.word.spelling, confidence),
                language=label.language,
                language_probability=label.probability,
                parts=label.parts,
            )
            for decoded, confidence, label in zip(best, confidences, labels, strict=True)
        ]
        words = [with_whole_letters(word, file.recogniser) for word in words]
        touches = file.lexicon.orthography.touches
        words[1:] = (
            replace(word, joined=touches(last.text, word.text))
            if word.start - last.end < PHRASE_PAUSE
            else word
            for last, word in pairwise(words)
        )
        return tuple(words)


def covering_segments(
    words: Sequence[TimedWord], chunk: FeatureChunk, frame_seconds: float
) -> Iterator[Segment]:
    """Yield a region's words as one segment, split wherever they leave much of its speech out.

    That speech is an empty segment, and so is all the speech of a region with no words.
    """
    frames = chunk.start + np.flatnonzero(chunk.detected)
    starts, ends = np.round(frame_seconds * np.array([frames, frames + 1]), 3)
    gap_starts, gap_ends = [0, *(w.end for w in words)], [*(w.start for w in words), np.inf]
    gaps = map(range, np.searchsorted(starts, gap_starts), np.searchsorted(ends, gap_ends, "right"))
    first = 0
    for following, gap in enumerate(gaps):
        least = UNHEARD_BETWEEN if 0 < following < len(words) else UNHEARD_BESIDE
        if len(gap) * frame_seconds > (least if words else 0):
            if first < following:
                yield Segment(tuple(words[first:following]), chunk.speaker)
            yield Segment((), chunk.speaker, span=(float(starts[gap[0]]), float(ends[gap[-1]])))
            first = following
    if words[first:]:
        yield Segment(tuple(words[first:]), chunk.speaker)


def _warn_of_misfit(name: str, segments: Sequence[tuple[Segment, float]]) -> None:
    """Each segment comes with the chance that the model fits it. An empty one counts as unfit."""
    total = sum(segment.end - segment.start for segment, _ in segments)
    poor = sum(s.end - s.start for s, chance in segments if chance < 0.5 or not s.words)
    if poor >= max(MISFIT_SHARE * total, MISFIT_SECONDS):
        warnings.warn(
            f"{name}: the model does not fit {poor / total:.0%} of this speech, so many of its "
            "words are wrong or missing. Check that the model is for the language that is spoken. "
            "If it is, correct a few minutes with `mixphone review`, and train on them or use "
            "`mixphone adapt`",
            stacklevel=4,
        )


# Recognising the empty annotations of an ELAN file.

_NONE_EMPTY = "cut it into annotations in ELAN, or use Tier > Create Annotations on Dependent Tiers"


def fill(
    path: Path,
    tiers: Sequence[str],
    stream: FeatureStream,
    recognise: Callable[[Iterable[Region]], list[Segment]],
) -> bytes:
    """Return the ELAN file at `path`, with recognised words in these tiers' empty annotations.

    Each tier is taken to be one speaker's.
    """

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", stacklevel=4)

    file, rate, texts = ElanFile(path), stream.front_end.rate, dict[Element, str]()
    chosen = {name: file.blanks(name) for name in tiers}  # a wrong name is refused before any work
    if (origin := file.origin(stream.name)) is None and stream.source.is_file:
        warn(f"it links another recording than {stream.name}; check that they belong together")
    for name, (blanks, untimed) in chosen.items():
        times = [[max(time + (origin or 0), 0) for time in blank[:2]] for blank in blanks]
        turns = [Turn(round(start * rate), round(end * rate), name) for start, end in times]
        for segment in recognise(_speech(stream, turns)):
            value = blanks[bisect(times, [(segment.start + segment.end) / 2]) - 1].value
            texts[value] = f"{texts.get(value, '')} {segment.text}".lstrip()
        if untimed:
            warn(f"{name}: {untimed} annotations stay empty, since they have no times of their own")
        elif not blanks:
            warn(f"{name}: the tier has no empty annotations; {_NONE_EMPTY}")
        if left := [f"{blank.start:.1f}" for blank in blanks if blank.value not in texts]:
            where = f"{', '.join(left[:10])} s of a recording of {stream.duration:.1f} s"
            warn(f"{name}: {len(left)} annotations stay empty, with no words heard, from {where}")
    return file.filled(texts)


def _speech(stream: FeatureStream, turns: list[Turn]) -> Iterator[Region]:
    """Yield the stretches of speech in the annotations, which may be long or hold other sounds."""
    for whole in excerpts(stream.source.blocks(), turns):
        for part in stream.segment([whole.samples], stream.front_end.rate):
            yield part._replace(start=whole.start + part.start, speaker=whole.speaker)
