"""What the transcript formats share: timed text, tiers, and the labels that files are given."""

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from mixphone.transcript import Segment, TimedWord, Transcript

_TIER_KINDS = ("words", "phones", "letters", "languages", "segments", "confidence", "notes")
_PAUSE, _LONGEST = 0.3, 15.0  # seconds, of a pause and of an utterance, for joining single words


class Span(NamedTuple):
    """A stretch of a recording, in seconds, with its text. A time that is not known is NaN."""

    start: float
    end: float  # infinite if the span lasts to the end of the recording
    text: str
    where: str = ""  # "file:line", for messages
    speaker: str = ""
    is_whole_file: bool = False  # the text is all of its file, as that is written
    tier: str = ""  # the name of the tier that it is on, once that has been chosen as speech
    language: str = ""  # the code that the file gives its unmarked words
    below: tuple[tuple[str, str], ...] = ()  # the tier and text of each note or translation
    words: tuple[TimedWord, ...] = ()  # if the file gives each its times and its language
    lines: tuple["Span", ...] = ()  # its utterances, if those have words but no times


@dataclass(frozen=True, eq=False)
class Tier:
    name: str
    spans: list[Span]  # in order of time
    participant: str = ""
    ancestors: tuple[str, ...] = ()  # the names of the tiers that it depends on
    type: str = ""  # ELAN's linguistic type
    language: str = ""  # the code that the file gives it
    controlled: bool = False  # its values come from a controlled vocabulary
    is_speech: bool | None = None  # as the file states, if it does

    @property
    def texts(self) -> list[str]:
        return [span.text for span in self.spans]


class MediaLink(NamedTuple):
    paths: list[str]  # where the recording may be, likeliest first, from the transcript's folder
    origin: float  # the second of the recording at which the transcript's clock starts


class Annotations(NamedTuple):
    """A transcript of one recording, as read from a file. It has either tiers or turns."""

    tiers: Sequence[Tier] = ()  # any of which may hold speech, a translation or notes
    turns: Sequence[Span] = ()  # all of which are speech
    links: Sequence[MediaLink] = ()  # the best first
    marks: Sequence[str] = ()  # that the file holds, whether or not they are still true
    note: str = ""  # a heading under which to list the file, if it was read in a special way
    comments: Sequence[Span] = ()  # that have times of their own, and are never speech


class Record(NamedTuple):
    """The transcript of one recording, in a format whose files may hold several."""

    recording: str  # its name, or a path
    turns: Sequence[Span]
    where: str
    unchecked: str = ""  # if it is a model's unedited text, how the user may accept it
    channels: Sequence[str] = ()  # of the recording, that its turns are in
    other_names: Sequence[str] = ()  # that the recording may have, the likeliest first


class Heading(NamedTuple):
    """What a written file says besides its transcript."""

    audio: Path
    folder: Path | None  # where the file will be saved, if that is known
    mark: str  # says that a model wrote it and no one checked it; "" if the text is a person's


def tier_name(kind: str, speaker: str | None) -> str:
    return f"{kind}@{speaker}" if speaker else kind


def joined(spans: Sequence[Span]) -> Span:
    """Return one speaker's spans, which are in order, as one."""
    text, words = " ".join(s.text for s in spans), tuple(w for s in spans for w in s.words)
    start, end = min(span.start for span in spans), max(span.end for span in spans)
    return spans[0]._replace(start=start, end=end, text=text, words=words)


def joined_words(words: Sequence[Span]) -> list[Span]:
    """Return one speaker's single words as utterances, each up to the next pause."""
    turns = list(words[:1])
    for word in words[1:]:
        last = turns[-1]
        if word.start - last.end < _PAUSE and word.start - last.start < _LONGEST:
            turns[-1] = joined([last, word])
        else:
            turns.append(word)
    return turns


def lacks_times(turns: Sequence[Span]) -> bool:
    """Whether so few turns have times that they are better read as running text."""
    return sum(math.isnan(turn.start + turn.end) for turn in turns) > len(turns) / 2


def placed(turns: Sequence[Span], aligned: Transcript) -> dict[int, Segment]:
    """Return the segment that each turn became, by the turn's index, if it was found."""
    found, waiting, is_untimed = {}, deque(aligned.segments), lacks_times(turns)
    by_time = {(round(s.start, 3), s.line): s for s in aligned.segments}
    for n, turn in enumerate(turns):
        if is_untimed and waiting and waiting[0].line == turn.text:
            found[n] = waiting.popleft()
        elif not is_untimed and (segment := by_time.get((round(turn.start, 3), turn.text))):
            found[n] = segment
    return found


def speaker_label(segment: Segment) -> str:
    """Return `NAME: ` to put before a segment's text, unless that begins with the name already."""
    name = " ".join((segment.speaker or "").split())
    named = re.match(rf"\W*{re.escape(name)}\s*[:：\])>]", segment.line or "")
    return f"{name}: " if name and not named else ""


def notes(transcript: Transcript) -> list[str]:
    """Return a note on each line of an aligned text that has no time."""
    return [f"not found in the audio: {' '.join(line.split())}" for line in transcript.unaligned]


def tiers_of(transcript: Transcript) -> list[Tier]:
    """Return the tiers to write. Each speaker has a set, since a tier's spans may not overlap."""
    tiers = []
    for speaker in dict.fromkeys(segment.speaker for segment in transcript.segments) or [None]:
        tiers += tiers_for([s for s in transcript.segments if s.speaker == speaker], speaker)
    return tiers + tiers_of_notes(transcript)


def tiers_for(segments: Sequence[Segment], label: str | None, on: Tier | None = None) -> list[Tier]:
    """Return the tiers of one speaker's segments, with `label` in their names. If the segments are
    `on` a tier already, they get none of their own."""
    kinds = _spans_by_kind(segments)
    names = {kind: tier_name(kind, label) for kind in kinds}
    if label:
        is_kind = label.partition("@")[0] in _TIER_KINDS
        names = {"segments": ""} | names | {"segments": f"segments@{label}" if is_kind else label}
    above = (on.name, *on.ancestors) if on else (names["segments"],)
    ancestors = dict.fromkeys(kinds, (names.get("words", ""), *above))
    ancestors |= {"segments": (), "words": above, "languages": above}
    # Recognised words are still to be corrected, which is easier on independent tiers.
    is_aligned = any(segment.line is not None for segment in segments)
    speaker = on.participant if on else next((s.speaker or "" for s in segments), "")
    return [
        Tier(name, kinds[kind], speaker, ancestors[kind] if is_aligned else ())
        for kind, name in names.items()
        if not (on and kind == "segments")
    ]


def tiers_of_notes(transcript: Transcript) -> list[Tier]:
    said = " | ".join(notes(transcript))
    return [Tier("notes", [Span(0.0, transcript.duration, said)])] if said else []


def _spans_by_kind(segments: Sequence[Segment]) -> dict[str, list[Span]]:
    words = [word for segment in segments for word in segment.words]
    runs = (
        list(run)
        for segment in segments
        for language, run in groupby(segment.words, lambda word: word.language)
        if language
    )
    confidences = [
        Span(word.start, word.end, f"{word.confidence:.2f}")
        for segment in segments
        for word in segment.words
        if segment.line and word.confidence is not None
    ]
    forced = [Span(word.start, word.end, "placed by force") for word in words if word.forced]
    kinds = {
        "words": [Span(word.start, word.end, word.text) for word in words],
        "phones": [Span(p.start, p.end, p.symbol) for word in words for p in word.phones],
        "languages": [Span(run[0].start, run[-1].end, run[0].language) for run in runs],
        "segments": [Span(segment.start, segment.end, segment.text) for segment in segments],
        "confidence": confidences,
        "notes": forced,
        "letters": [Span(p.start, p.end, p.symbol) for word in words for p in word.letters],
    }
    # Segments that are yet to be typed need no tiers but their own.
    always = ["segments"] if segments and not words else ["words", "languages", "segments"]
    always += ["phones"] * (not segments)
    return {kind: spans for kind, spans in kinds.items() if spans or kind in always}
