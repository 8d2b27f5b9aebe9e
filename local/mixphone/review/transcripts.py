"""An existing transcript as the first segments of a review. Its file is only read."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from mixphone.audio.stream import FeatureStream
from mixphone.corpus.folder import Found
from mixphone.corpus.split import LONG
from mixphone.formats.text import Uncut
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.alignment import GivenSpan, align_lines, align_spans
from mixphone.model.file import ModelFile
from mixphone.problems import InputError
from mixphone.review.folder import first_segments
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.words import retyped, tidy
from mixphone.transcript import Segment, Transcript

_SLIGHT = 0.25  # seconds of overlap that are only an untidy boundary
_LONGEST = 20.0  # seconds, of a segment that is cut from a text with no times


def given_segments(
    found: Sequence[Found],
    model: ModelFile,
    stream: FeatureStream,
    duration: float,
    encoding: str | None,
) -> list[StoredSegment]:
    """Return a recording's transcript with its own text, speakers and times. The model only times
    its words and, if the text has no times, its lines."""
    first, page = found[0].utterance, Tokeniser(model.lexicon)
    by_hand = not found[0].is_unchecked
    lines = first.lines(encoding) if isinstance(first, Uncut) else []
    spoken = [line for line in lines if line.said]
    texts = [line.said for line in spoken] or [entry.utterance.text for entry in found]
    tokeniser = Tokeniser.for_texts(model.lexicon, texts)
    if spoken[1:] or (spoken and duration > LONG):
        bare = [line._replace(line=line.said) for line in lines]
        segments = list(_of_lines(align_lines(model, tokeniser, stream, bare), page))
    else:
        if spoken:  # a clip
            found = [Found(replace(first, text=texts[0], speaker=spoken[0].speaker or ""), "")]
        spans = _apart(found, duration)
        with suppress(InputError):  # a model that cannot align leaves the words at rough times
            given = [GivenSpan(span.start, span.end, span.text, span.speaker) for span in spans]
            spans = list(align_spans(model, tokeniser, stream, given).segments)
        segments = [_stored(span, page) for span in spans]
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
            if last.end - start > _SLIGHT or start - last.start < _SLIGHT:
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
