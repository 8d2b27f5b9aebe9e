"""An existing transcript as the first segments of a review. Its file is only read."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from mixphone.corpus.folder import Found
from mixphone.corpus.split import LONG
from mixphone.formats import marks
from mixphone.formats.text import Uncut
from mixphone.formats.turns import UntimedTurn
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError
from mixphone.review.folder import first_segments
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.merging import SLIGHT
from mixphone.review.rough_times import rough_times
from mixphone.review.words import retyped, tidy
from mixphone.transcript import Segment, Transcript

if TYPE_CHECKING:
    from mixphone.audio.stream import FeatureStream
    from mixphone.model.file import ModelFile

_LONGEST = 20.0  # seconds, of a segment that is cut from a text with no times
_PARAGRAPH = 200  # characters, beyond which a line is given rough times sentence by sentence
_SENTENCE = re.compile(r"(?<=[.?!…؟۔।։።])\s+|(?<=[。？！])")


class Given(NamedTuple):
    """What is transcribed of one recording."""

    found: Sequence[Found]
    lines: Sequence[UntimedTurn]  # of a text that has no times
    checksum: str  # of its words, times and speakers

    @classmethod
    def read(cls, found: Sequence[Found], encoding: str | None) -> "Given":
        first = found[0].utterance
        written = first.lines(encoding) if isinstance(first, Uncut) else []
        lines = [line._replace(line=line.said) for line in written]
        said = [(u.start, u.end, u.text, span and span.speaker) for u, _, _, _, span, *_ in found]
        return cls(found, lines, marks.checksum([said, lines]))

    @property
    def texts(self) -> list[str]:
        spoken = [line.said for line in self.lines if line.said]
        return spoken or [entry.utterance.text for entry in self.found]

    def is_timed(self, duration: float) -> bool:
        """Tell whether it has times, as the one line of a clip has."""
        spoken = sum(bool(line.said) for line in self.lines)
        return not spoken or (spoken == 1 and duration <= LONG)

    def spans(self, duration: float) -> list[Segment]:
        """Return a timed transcript's text, speakers and times."""
        found = self.found
        if line := next((line for line in self.lines if line.said), None):
            clip = replace(found[0].utterance, text=line.said, speaker=line.speaker or "")
            found = [Found(clip, "")]
        return _apart(found, duration)


def aligned_segments(
    given: Given, model: "ModelFile", stream: "FeatureStream", duration: float, page: Tokeniser
) -> list[StoredSegment]:
    """Return a recording's transcript with its own text, speakers and times. The model only times
    its words and, if the text has no times, its lines."""
    from mixphone.model.alignment import GivenSpan, align_lines, align_spans

    tokeniser = Tokeniser.for_texts(model.lexicon, given.texts)
    if not given.is_timed(duration):
        lines = align_lines(model, tokeniser, stream, given.lines)
        return _numbered(given, list(_of_lines(lines, page)))
    spans = given.spans(duration)
    with suppress(InputError):  # a model that cannot align leaves the words at rough times
        wanted = [GivenSpan(span.start, span.end, span.text, span.speaker) for span in spans]
        spans = list(align_spans(model, tokeniser, stream, wanted).segments)
    return _numbered(given, [_stored(span, page) for span in spans])


def unaligned_segments(
    given: Given, speech: Sequence[StoredSegment], duration: float, page: Tokeniser
) -> list[StoredSegment]:
    """Return a transcript with no model's help, so that the times of its words are rough.

    One with times is checked, since `init` would train on it. The lines of any other are spread
    over the `speech`, and a person has to hear them.
    """
    if given.is_timed(duration):
        segments = (_stored(span, page) for span in given.spans(duration))
        return _numbered(given, [replace(segment, checked=True) for segment in segments])
    lines = [part for line in given.lines for part in _sentences(line) if part.said.strip()]
    stretches = [(segment.start, segment.end) for segment in speech] or [(0, duration)]
    times = rough_times([line.said for line in lines], [line.start for line in lines], stretches)
    spans = (Segment((), x.speaker, x.said, span) for x, span in zip(lines, times, strict=True))
    return _numbered(given, [part for span in spans for part in _shortened(_stored(span, page))])


def _sentences(line: UntimedTurn) -> list[UntimedTurn]:
    first, *rest = _SENTENCE.split(line.said) if len(line.said) > _PARAGRAPH else [line.said]
    return [line._replace(said=first), *(line._replace(said=said, start=None) for said in rest)]


def _numbered(given: Given, segments: Sequence[StoredSegment]) -> list[StoredSegment]:
    by_hand = not given.found[0].is_unchecked
    return [replace(s, id=n, corrected=by_hand, given=by_hand) for n, s in enumerate(segments)]


def _stored(span: Segment, tokeniser: Tokeniser) -> StoredSegment:
    """The text is typed over the aligned words, so that its notes and marks are kept too."""
    heard = StoredSegment(0, span.start, span.end, tuple(map(StoredWord.of, span.words)))
    return replace(heard, words=retyped(heard, span.text, tokeniser), speaker=span.speaker or "")


def _apart(found: Sequence[Found], duration: float) -> list[Segment]:
    """Return spans within the recording, none of which overlaps another of its speaker's."""
    spans, latest = list[Segment](), dict[str | None, int]()
    for entry in found:
        utterance = entry.utterance
        speaker = tidy((entry.span or utterance).speaker) or None
        start = round(max(utterance.start, 0), 3)
        end, text = round(min(utterance.end or math.inf, duration), 3), utterance.text
        if start >= end:
            cause = "its times give it none of the recording, so it is not opened"
            warnings.warn(f"{utterance.where}: {cause}; correct them", stacklevel=2)
            continue
        last = spans[latest[speaker]] if speaker in latest else None
        if last and start < last.end:
            if last.end - start > SLIGHT or start - last.start < SLIGHT:
                cause = "it overlaps the same speaker's last segment, so the two are joined"
                warnings.warn(f"{utterance.where}: {cause}", stacklevel=2)
                times = last.start, max(last.end, end)
                spans[latest[speaker]] = replace(last, line=f"{last.text} {text}", span=times)
                continue
            spans[latest[speaker]] = replace(last, span=(last.start, start))
        latest[speaker] = len(spans)
        spans.append(Segment((), speaker, text, (start, end)))
    return spans


def _of_lines(aligned: Transcript, tokeniser: Tokeniser) -> Iterator[StoredSegment]:
    for segment, wide in zip(aligned.segments, first_segments(aligned), strict=True):
        yield from _shortened(_stored(replace(segment, span=(wide.start, wide.end)), tokeniser))


def _shortened(segment: StoredSegment) -> Iterator[StoredSegment]:
    """Cut a paragraph at its longest pauses, with a leaning towards the middle."""
    words, count = segment.words, len(segment.words)
    if segment.end - segment.start <= _LONGEST or count < 2:
        yield segment
        return
    pauses = {n: words[n].start - words[n - 1].end for n in range(1, count)}
    cut = max(pauses, key=lambda n: (pauses[n] + 0.01) * n * (count - n))
    time = round((words[cut - 1].end + words[cut].start) / 2, 3)
    yield from _shortened(replace(segment, end=time, words=words[:cut]))
    yield from _shortened(replace(segment, start=time, words=words[cut:]))
