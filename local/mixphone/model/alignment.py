"""Forced alignment: the times of a known text in a recording, as far as the two match."""

import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

import numpy as np

from mixphone.audio.stream import FeatureStream
from mixphone.decode.given_times import parts_within, place_all
from mixphone.decode.hypotheses import DecodedWord, timed_word
from mixphone.decode.recogniser import Aligner, Part, Search
from mixphone.formats.turns import UntimedTurn, decisions, turns
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lexicon.new_words import NO_VOICE, add_words
from mixphone.lang.text.labelling import Label
from mixphone.lang.text.orthography import is_marker
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.model.phones import timer_of, with_whole_letters
from mixphone.model.written import Written, as_written, bare_words, sentences
from mixphone.problems import InputError, Problems, counted, some
from mixphone.transcript import Segment, TimedWord, Transcript

DOUBTFUL = 0.55  # a warning comes below this mean confidence, with 0 for the words not found
SLACK = 3.0  # seconds by which a time stamp in running text may be wrong
HURRIED = 0.1  # seconds for each word; no one speaks so fast


class GivenSpan(NamedTuple):
    """A text with its times, in seconds."""

    start: float
    end: float  # infinite if it lasts to the end of the recording
    text: str
    speaker: str | None = None
    language: str | None = None  # settles words that no lexicon, or more than one, lists
    line: str | None = None  # as it was written, if that holds more than `text`


_Timed = tuple[Written, TimedWord | None]


def align(model: ModelFile, stream: FeatureStream, text: str | Iterable[Any]) -> Transcript:
    """Align a text, or spans that are given as tuples. Warnings say how the text was read."""
    lines = turns(text) if isinstance(text, str) else []
    spans = [] if isinstance(text, str) else [GivenSpan(*span) for span in text]
    if wrong := [span for span in spans if not 0 <= span.start < span.end]:
        cause = f"{wrong[0].text!r} is given the times {wrong[0].start} to {wrong[0].end}"
        raise InputError(f"{stream.name}: {cause}; give a start from 0 s on, and a later end")
    texts = [line.said for line in lines] + [span.text for span in spans]
    tokeniser = Tokeniser.for_texts(model.lexicon, texts)
    around = (f"{kind}: {some(samples)}" for kind, samples in decisions(lines).items())
    for decision in chain(around, tokeniser.conventions.decisions(texts)):
        _warn(stream, decision)
    if isinstance(text, str):
        return align_lines(model, tokeniser, stream, lines)
    return align_spans(model, tokeniser, stream, sorted(spans, key=lambda span: span.start))


def aligner_of(model: ModelFile) -> Aligner:
    if not isinstance(model.recogniser, Aligner):
        advice = "use a model from a step such as `tree`, with `mixphone run --only SYSTEM`"
        raise InputError(f"the system {model.name} cannot align; {advice}")
    return timer_of(model.recogniser) or model.recogniser


def align_lines(
    model: ModelFile, tokeniser: Tokeniser, stream: FeatureStream, lines: Sequence[UntimedTurn]
) -> Transcript:
    """Return a segment for each line that is found. Warnings name what is not."""
    aligner = aligner_of(model)
    written = bare_words("\n".join(" ".join(line.said.split()) for line in lines), tokeniser)
    if all(item.is_note for item in written):
        raise InputError(f"{stream.name}: its transcript has no words; check the text")
    search = _search(model, written, stream)
    found = aligner.force_align(_parts(stream), _indices(written, search.lexicon), search)
    if not any(found):
        raise InputError(
            f"{stream.name}: {stream.duration:.1f} s of audio does not hold the "
            f"transcript's {counted(len(found), 'word')}; check that they belong together"
        )
    words = _timed(model, written, found, 0.0)
    written = [item for item in written if not item.is_note]
    stamped = sorted(_stamped(written, words, lines, stream.duration), key=lambda turn: turn[0])
    texts = [(start, end, written[turn]) for start, end, turn in stamped]
    for (*_, turn), placed in zip(stamped, _place(model, search, stream, texts), strict=True):
        words[turn] = placed
    timed = list(zip(written, words, strict=True))
    missing = list(_missing(timed, lines))
    _report(stream, words, [line for line, _ in missing])
    segments = sorted(_segments(timed, lines), key=lambda segment: segment.start)
    return Transcript(tuple(segments), stream.duration, tuple(text for _, text in missing))


def align_spans(
    model: ModelFile, tokeniser: Tokeniser, stream: FeatureStream, spans: Sequence[GivenSpan]
) -> Transcript:
    """Return a segment for each span, with every word placed within it. Spans come by their starts,
    and may overlap."""
    written = [bare_words(" ".join(s.text.split()), tokeniser, s.language) for s in spans]
    search = _search(model, list(chain.from_iterable(written)), stream)
    texts = [(span.start, span.end, text) for span, text in zip(spans, written, strict=True)]
    placed = _place(model, search, stream, texts)
    ends = (stream.duration if span.end == math.inf else span.end for span in spans)
    segments = tuple(
        Segment(tuple(words), s.speaker, s.line or s.text, (s.start, max(s.start, end)))
        for s, end, words in zip(spans, ends, placed, strict=True)
    )
    if brief := [f"{s.start:.3f} s" for s in segments if any(w.start == w.end for w in s.words)]:
        cause = f"no tier can show the words at {some(brief)}, as their times leave them no length"
        _warn(stream, f"{cause}; correct those times")
    if late := [span for span in spans if span.start >= stream.duration]:
        cause = f"it ends at {stream.duration:.1f} s, before {counted(len(late), 'span')} of text"
        _warn(stream, f"{cause}; check that the transcript is this recording's")
    _report(stream, [word for words in placed for word in words], [])
    return Transcript(segments, stream.duration)


def _place(
    model: ModelFile,
    search: Search,
    stream: FeatureStream,
    texts: Sequence[tuple[float, float, Sequence[Written]]],
) -> list[list[TimedWord]]:
    """Time every word of each text, within the start and end that come with it."""
    aligner, step, placed = aligner_of(model), search.frame_seconds, []
    frames = (range(round(a / step), round(min(b / step, sys.maxsize))) for a, b, _ in texts)
    each = parts_within(_parts(stream), frames) if texts else []
    for parts, (start, end, written) in zip(each, texts, strict=True):
        if not parts:
            raise InputError(f"{stream.name}: it is too short to align; check the recording")
        if start < stream.duration - HURRIED or end == math.inf:  # the stream has been read so far
            end = min(end, stream.duration)
        # Times are kept to the millisecond, so they are rounded inwards.
        first, last = np.round(1000 * np.array([start, end]), 3)
        start, seconds = np.ceil(first) / 1000, max(np.floor(last) - np.ceil(first), 0) / 1000
        text = _indices(written, search.lexicon)
        found = place_all(aligner, parts, text, search, seconds) if written else []
        placed.append(list(filter(None, _timed(model, written, found, start))))
    return placed


def _stamped(
    written: Sequence[Written],
    words: Sequence[TimedWord | None],
    lines: Sequence[UntimedTurn],
    duration: float,
) -> Iterator[tuple[float, float, slice]]:
    """Yield a start, an end and the words of each line that has a time stamp and missing words.

    Stamps are rough, and may be of another clock. So they count only if the words that were found
    agree with them, and then the neighbouring words narrow them.
    """
    stamps = np.array([(line.start, line.end) for line in lines], float)
    line = np.array([item.line for item in written])
    after = np.fmax.accumulate(np.append(0.0, stamps))[1::2][line]
    before = np.fmin.accumulate(np.append(stamps, duration)[::-1])[::-1][1::2][line]
    starts, ends = np.array([(w.start, w.end) if w else (None, None) for w in words], float).T
    is_off = (starts < after - SLACK) | (ends > before + SLACK)
    if is_off.sum() > np.isfinite(starts).sum() / 5:
        return
    for n in np.flatnonzero(np.isfinite(stamps).any(axis=1)):
        own = slice(*np.searchsorted(line, [n, n + 1]))
        if all(words[own]) or is_off[own].any() or after[own.start] > before[own.start]:
            continue
        first = np.nanmin(starts[own], initial=after[own.start])
        last = np.nanmax(ends[own], initial=min(before[own.start] + 1, duration))  # whole seconds
        start = np.nanmax(ends[: own.start], initial=first)
        end = np.nanmin(starts[own.stop :], initial=last)
        overlaps = end - start < HURRIED * len(words[own])
        yield (float(first), float(last), own) if overlaps else (float(start), float(end), own)


def _parts(stream: FeatureStream) -> Iterator[Part]:
    for chunk in chain.from_iterable(stream.batches()):
        yield Part(chunk.start, chunk.features, chunk.detected)


def _indices(written: Sequence[Written], lexicon: Lexicon) -> list[list[int]]:
    return [list(map(lexicon.index, sentence)) for sentence in sentences(written)]


def _search(model: ModelFile, written: Sequence[Written], stream: FeatureStream) -> Search:
    """Add to the model's lexicon those of these words that it lacks and can pronounce."""
    lexicon = model.lexicon
    words = [word for item in written for word in item.words if not is_marker(word.spelling)]
    new = sorted({"@".join(filter(None, w)) for w in words if not lexicon.index(w)})
    lexicon = add_words(lexicon, new, problems := Problems())
    if unknown := sorted({word.spelling for word in words if not lexicon.index(word)}):
        why = "".join(f" ({problem.cause})" for problem in problems if problem.advice == NO_VOICE)
        cause = f"no pronunciation, so aligned as unknown speech: {', '.join(unknown[:20])}{why}"
        _warn(stream, f"{cause}; add them with `mixphone update`")
    return model.search._replace(lexicon=lexicon)


def _timed(
    model: ModelFile,
    written: Sequence[Written],
    decoded: Iterable[DecodedWord | None],
    offset: float,
) -> list[TimedWord | None]:
    """Return each word but the notes as it was written, with the times of its decoded words."""

    def timed(item: Written, label: Label) -> TimedWord | None:
        if not (found := list(filter(None, islice(remaining, len(item.words))))):
            return None
        confidence = round(sum(word.posterior for word in found) / len(item.words), 3)
        forced = not all(word.posterior for word in found)
        word = replace(
            timed_word(found, offset, item.text, confidence),
            joined=item.joined,
            forced=forced,
            language=label.language,
            language_probability=label.probability,
            parts=label.parts,
        )
        return with_whole_letters(word, model.recogniser)

    remaining = iter(decoded)
    each = zip(written, map(timed, written, _labels(model, written)), strict=True)
    return [word for item, word in each if not item.is_note]


def _labels(model: ModelFile, written: Sequence[Written]) -> Iterator[Label]:
    """Yield each word's language, by its tag or else by its spelling and the rest of its line."""
    for _, line in groupby(written, key=lambda item: item.line):
        firsts = ((item.words[0], item.is_tagged) for item in line)
        words = [Word(word.spelling, word.language if tagged else "") for word, tagged in firsts]
        yield from model.labeller.label(words)


def _segments(timed: Sequence[_Timed], lines: Sequence[UntimedTurn]) -> Iterator[Segment]:
    for n, pairs in groupby(timed, key=lambda pair: pair[0].line):
        if words := tuple(word for _, word in pairs if word):
            line = lines[n]
            yield Segment(words, line.speaker, line.said.strip() if line.stamp else line.line)


def _missing(timed: Sequence[_Timed], lines: Sequence[UntimedTurn]) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line, or part of a line, that has no times."""
    for n, pairs in groupby(timed, key=lambda pair: pair[0].line):
        runs = [list(run) for _, run in groupby(pairs, key=lambda pair: pair[1] is None)]
        for run in (run for run in runs if run[0][1] is None):
            yield n + 1, as_written([item for item, _ in run]) if runs[1:] else lines[n].line


def _report(stream: FeatureStream, words: Sequence[TimedWord | None], lines: Sequence[int]) -> None:
    """Warn of the words that were placed by force, and of those in `lines` that have no times."""
    if numbers := list(dict.fromkeys(map(str, lines))):
        _warn(
            stream,
            f"{counted(words.count(None), 'word')} of {len(words):,} not found in the audio, in "
            f"line{'s' * (len(numbers) > 1)} {some(numbers)}; check what is said there",
        )
    if forced := [f"{word.text} ({word.start:.1f} s)" for word in words if word and word.forced]:
        _warn(
            stream,
            f"{counted(len(forced), 'word')} of {len(words):,} placed by force, as the model does "
            f"not hear them within their times: {some(forced)}; check them before you measure",
        )
    if sum(word.confidence or 0 for word in words if word) < DOUBTFUL * len(words):
        advice = "check that they belong together, and that the model suits the language"
        _warn(stream, f"the transcript fits poorly, so it may not be this recording's; {advice}")


def _warn(stream: FeatureStream, message: str) -> None:
    warnings.warn(f"{stream.name}: {message}", stacklevel=2)
