"""The slow work on a folder. Each function runs in the worker's process, and changes no journal."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import soundfile

from mixphone.corpus.folder import AUDIO, Found, Reading
from mixphone.corpus.reading import read_speech
from mixphone.formats.annotations import Span
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError, Problems
from mixphone.review.folder import copy_audio
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.recordings import Recording
from mixphone.review.settings import Settings
from mixphone.review.transcripts import Given, aligned_segments, unaligned_segments
from mixphone.review.words import fitted, tidy

if TYPE_CHECKING:
    from mixphone.model.drafter import Drafter
    from mixphone.review.redrafting import Redrafter


class Transcripts(NamedTuple):
    """What people had transcribed in a folder."""

    given: Mapping[Path, Given] = {}  # by recording
    blanks: Mapping[Path, Sequence[Span]] = {}  # the annotations that they had left empty
    problems: Sequence[str] = ()
    decisions: Sequence[str] = ()  # how they were read, as `init` prints it

    def of(self, recording: Recording) -> Given | None:
        return next(filter(None, map(self.given.get, recording.paths)), None)

    def blanks_of(self, recording: Recording, duration: float) -> list[StoredSegment]:
        spans = next(filter(None, map(self.blanks.get, recording.paths)), ())
        segments, reached = list[StoredSegment](), dict[str, float]()
        for span in sorted(span for span in spans if span.start < span.end):
            speaker, end = tidy(span.speaker), round(min(span.end, duration), 3)
            if (start := max(round(span.start, 3), reached.get(speaker, 0))) < end:
                segments.append(StoredSegment(0, start, end, speaker=speaker))
                reached[speaker] = end
        return segments


def read_transcripts(home: Path, settings: Settings) -> Transcripts:
    """Read every transcript that `init` would, but for any that lies outside the folder."""
    options = settings.encoding, settings.languages, settings.tiers
    reading = Reading(*options, may_be_empty=True, goes_on=True, lists_untranscribed=False)
    reading = reading._replace(reviewed=False, confined=True)
    given, problems = {}, Problems()
    try:
        speech = read_speech(home, reading, problems)
    except InputError as error:
        return Transcripts(problems=[str(error)])
    for audio, found in speech.by_recording().items():
        if Path(audio).suffix.lower() not in AUDIO:
            advice = "give it the extension of its format, such as .wav"
            problems.skip(audio, "its name is not that of a recording", advice)
        elif all(_is_inside(home, entry) for entry in found):
            given[Path(audio)] = Given.read(found, settings.encoding)
        else:
            cause = "its recording or its text lies outside the folder"
            problems.skip(found[0].utterance.where, cause, "to use it, copy that into the folder")
    return Transcripts(given, speech.blanks, sentences(problems, home), speech.decisions)


def _is_inside(home: Path, entry: Found) -> bool:
    utterance = entry.utterance
    listing = utterance.where.rpartition(":")[0]
    files = utterance.audio, entry.file, listing, getattr(utterance, "text_file", "")
    named = [file for file in files if file and os.path.exists(file)]
    return all(Path(os.path.realpath(file)).is_relative_to(home) for file in named)


def sentences(problems: Problems, home: Path) -> list[str]:
    """Return a sentence for each kind of problem, with its first place and the next step."""
    kinds: dict[str, list[str]] = {}
    for problem in problems:
        where = problem.where.removeprefix(f"{home}{os.sep}")
        kinds.setdefault(problem.advice, []).append(f"{where}: {problem.cause}")
    return [
        first + f" (and {len(rest)} more)" * bool(rest) + f"; {advice}"
        for advice, (first, *rest) in kinds.items()
    ]


def make_copy(audio: Path, copy: Path) -> None:
    time = audio.stat().st_mtime
    copy_audio(audio, copy)
    os.utime(copy, (time, time))


def find_speech(audio: Path, copy: Path, settings: Settings) -> list[StoredSegment]:
    """Copy a recording, and return an empty segment for each stretch of one person's speech."""
    from mixphone.audio.diarisation import RATE, with_speakers
    from mixphone.audio.front_end import FrontEnd
    from mixphone.audio.stream import FeatureStream
    from mixphone.audio.voice_activity import speech_of

    make_copy(audio, copy)
    stream = FeatureStream(audio, None, FrontEnd(RATE), None, settings.segmenter)
    try:
        regions = with_speakers(stream, settings.speakers)
    except InputError as error:
        warnings.warn(f"Speakers are not told apart: {error}", stacklevel=1)
        regions = stream.regions()
    found = sorted((r.start, r.start + len(r.samples), r.speaker or "") for r in speech_of(regions))
    return [
        StoredSegment(n, round(start / RATE, 3), round(stop / RATE, 3), speaker=speaker)
        for n, (start, stop, speaker) in enumerate(found)
    ]


def given_segments(
    given: Given, speech: Sequence[StoredSegment], copy: Path, lexicon: Lexicon, model: Path | None
) -> list[StoredSegment]:
    """Return a transcript's segments. A model, if there is one, times a text that has no times."""
    duration, page = round(soundfile.info(copy).duration, 3), Tokeniser(lexicon)
    if model and not given.is_timed(duration):
        from mixphone.audio.stream import FeatureStream
        from mixphone.model.file import ModelFile

        loaded = ModelFile.open(model)
        stream = FeatureStream(copy, None, loaded.front_end)
        try:
            with warnings.catch_warnings(action="ignore"):
                aligned = aligned_segments(given, loaded, stream, duration, page)
            if _letters([s.text for s in aligned]) >= _letters(given.texts):  # no line is lost
                return aligned
        except InputError:
            pass
    return unaligned_segments(given, speech, duration, page)


def _letters(texts: Sequence[str]) -> int:
    return sum(map(str.isalnum, "".join(texts)))


def default_checkpoint(languages: Sequence[str]) -> str:
    from mixphone.model.drafter import checkpoint_for

    return checkpoint_for(languages) or ""


def load_checkpoint(name: str, languages: tuple[str, ...]) -> None:
    _drafter(name, languages)


def draft_by_checkpoint(
    name: str, languages: tuple[str, ...], copy: Path, segments: Sequence[StoredSegment]
) -> list[tuple[StoredWord, ...]]:
    """Return the words of each segment, as a published checkpoint hears them."""
    from mixphone.audio.encoder import RATE
    from mixphone.audio.recording import excerpt
    from mixphone.audio.voice_activity import Region

    sounds = (excerpt(str(copy), RATE, s.start, s.end - s.start) for s in segments)
    regions = [
        Region(round(s.start * RATE), sound, slice(None), s.speaker)
        for s, sound in zip(segments, sounds, strict=True)
    ]
    heard = {(s.start, s.speaker): s.words for s in _drafter(name, languages).segments(regions)}
    words = (map(StoredWord.of, heard[s.start, s.speaker]) for s in segments)
    return [fitted(list(new), s.start, s.end) for s, new in zip(segments, words, strict=True)]


def draft_by_model(
    model: Path, copy: Path, segments: Sequence[StoredSegment], keep: bool = True
) -> list[tuple[StoredWord, ...]]:
    """Return the words of each segment, as a model that was learnt here hears them."""
    return _model(model).draft(copy, segments, keep)


@lru_cache(1)
def _drafter(name: str, languages: tuple[str, ...]) -> "Drafter":
    from mixphone.model.drafter import Drafter

    return Drafter(name, languages)


@lru_cache(1)
def _model(path: Path) -> "Redrafter":
    from mixphone.review.redrafting import Redrafter

    _drafter.cache_clear()
    return Redrafter(path)
