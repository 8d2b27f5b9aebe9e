"""A folder's transcripts, with what their files say of each word's time and language."""

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

from mixphone.corpus.folder import Found
from mixphone.corpus.languages import code_of, language_meant
from mixphone.corpus.reading import Reading, Speech, read_speech
from mixphone.evaluate.pairing import lines_of
from mixphone.evaluate.switches.counts import Recording
from mixphone.evaluate.switches.words import GUESS, Line, Shown, language_tagged
from mixphone.formats import INPUT_FORMATS, elan
from mixphone.formats.annotations import Span, Tier
from mixphone.formats.fields import identifier
from mixphone.problems import Problems
from mixphone.transcript import MIXED, Segment, TimedWord

_SLIP = 0.15  # seconds by which a label may reach into its neighbour's speech
_LANGUAGE_TIER = re.compile(
    r"(?i)\b(lang\w*|lng|lid|lengua|l[ií]ngua|idioma|sprache|язык|bahasa)\b"
)


def read_recordings(
    path: Path, reading: Reading, problems: Problems
) -> tuple[list[Recording], Speech]:
    """Return the transcribed recordings. A model's text stands only where there is no person's."""
    reading = reading._replace(may_be_empty=True, lists_untranscribed=False, unchecked=True)
    # A lone transcript's recording is sought only if it is needed.
    has_audio = path.is_file() and bool(read_speech(path, reading, Problems()).found)
    reading = reading._replace(needs_audio=has_audio)
    speech = read_speech(path, reading, problems)
    found = speech.by_recording()
    if speech.unchecked:
        persons = read_speech(path, reading._replace(unchecked=False), Problems()).by_recording()
        found |= {
            audio: own for audio, own in persons.items() if own[0].file not in speech.unchecked
        }
    return [
        Recording(Path(audio), list(_segments(own, reading)), not any(e.is_unchecked for e in own))
        for audio, own in found.items()
    ], speech


def as_given(segment: Segment, codes: Sequence[str]) -> Segment:
    """Return a segment of timed words as it is, or as a `Line` if they lack languages."""

    def code(tag: str) -> str:
        return language_tagged(tag, codes) or ("" if tag in ("und", "name") else tag)

    if any(word.language not in ("", "und") for word in segment.words):
        words = (
            replace(w, language=code(w.language), parts=tuple((t, code(c)) for t, c in w.parts))
            for w in segment.words
        )
        return replace(segment, words=tuple(words))
    tokens = [
        replace(word, text=token, language="")
        for word in segment.words
        for token in word.text.split()
    ]
    text = " ".join(token.text for token in tokens)
    return Line(tuple(tokens), segment.speaker, text, (segment.start, segment.end))


def of_span(span: Span, speaker: str | None, codes: Sequence[str] = ()) -> Segment:
    """Return a segment of JSON or of a table of words. One that was corrected has only text."""
    words = span.words or (TimedWord(span.text, "", span.start, span.end, None, ()),)
    is_old = all(w.language and w.confidence and w.language_probability is None for w in words)
    kind = Shown if is_old else Segment  # `transcribe` did not always look for mixed words
    return as_given(kind(words, speaker, span=(span.start, span.end)), codes)


def _segments(entries: Sequence[Found], reading: Reading) -> Iterator[Segment]:
    tiers = _tiers(entries[0], reading)
    # A model's tier of languages lacks their probabilities, and its mixed words.
    is_guessed = reading.languages[1:] and any(entry.is_unchecked for entry in entries)
    stating = [] if is_guessed else [tier for tier in tiers if _states_languages(tier, reading)]
    for entry in entries:
        for said in lines_of(entry.utterance, reading.encoding):
            span, speaker = (said.start, said.end or math.inf), said.speaker or None
            if entry.span and identifier(entry.span.speaker) == speaker:
                speaker = entry.span.speaker  # with its spaces
            if entry.span and entry.span.words:
                for line in entry.span.lines or [entry.span]:
                    if not entry.is_unchecked:  # an aligner's doubt is of the times
                        words = tuple(replace(word, confidence=None) for word in line.words)
                        line = line._replace(words=words)
                    name = (line.speaker or speaker) if entry.span.lines else speaker
                    yield of_span(line, name, reading.languages)
                continue
            texts, who = said.text.split(), entry.span.speaker if entry.span else ""
            # Among several speakers, a tier is named for its own, or is everyone's.
            own = [
                t for t in stating if who and who in (t.participant, *re.split(r"[@_ -]", t.name))
            ]
            times, tokens = _times(texts, span, tiers), []
            for n, text in enumerate(texts):
                language = _language_at(*times.get(n, span), own or stating)
                if language and times and n not in times:  # it was corrected after the tiers
                    language = GUESS
                tokens.append(TimedWord(text, language, *times.get(n, span), None, ()))
            yield Line(tuple(tokens), speaker, " ".join(texts), span, said.language)


def _tiers(entry: Found, reading: Reading) -> list[Tier]:
    """Return the tiers of an utterance's file on the recording's clock, without empty spans."""
    if not (entry.file and entry.span and entry.span.tier and entry.form in INPUT_FORMATS):
        return []
    annotations = INPUT_FORMATS[entry.form].read(entry.file, reading.encoding, Problems())
    origin = elan.origin_of(annotations.links, Path(entry.utterance.audio)) or 0.0

    def moved(tier: Tier) -> Iterator[Span]:
        for span in tier.spans:
            if span.text.strip() and span.start < span.end:
                yield Span(span.start + origin, span.end + origin, span.text.strip())

    return [replace(tier, spans=list(moved(tier))) for tier in annotations.tiers]


def _states_languages(tier: Tier, reading: Reading) -> bool:
    """Whether most of a tier's values are the given languages or, if its name says so, any."""
    is_named = bool(_LANGUAGE_TIER.search(tier.name.replace("_", " ")))
    codes = (MIXED, *reading.languages)
    meant = [language_meant(text, codes) or is_named * code_of(text) for text in tier.texts[:200]]
    return sum(map(bool, meant)) > len(meant) / 2


def _times(
    texts: Sequence[str], span: tuple[float, float], tiers: Sequence[Tier]
) -> dict[int, tuple[float, float]]:
    """Return the times of those tokens that a tier of single words has, by their places. Most must
    be there, but the text may have been corrected since."""

    def letters(texts: Sequence[str]) -> list[str]:
        return [re.sub(r"@\S*|\W", "", text).lower() for text in texts]

    def found(tier: Tier) -> dict[int, tuple[float, float]]:
        first, stop = (
            bisect(tier.spans, time, key=lambda s: (s.start + s.end) / 2) for time in span
        )
        inside = tier.spans[first:stop]
        matcher = SequenceMatcher(None, own, letters([word.text for word in inside]), False)
        pairs = (
            (a + n, b + n) for a, b, size in matcher.get_matching_blocks() for n in range(size)
        )
        return {a: (inside[b].start, inside[b].end) for a, b in pairs}

    own = letters(texts)
    best = max(map(found, tiers), key=len, default={})
    return best if 2 * len(best) >= len(texts) else {}


def _language_at(start: float, end: float, tiers: Sequence[Tier]) -> str:
    """Return the value that a tier of languages has for a stretch, or "" if it has none. If it
    labels only part of the stretch, return `GUESS`."""
    for tier in tiers:
        first, stop = (bisect(tier.spans, t, key=lambda span: span.start) for t in (start, end))
        seconds = defaultdict[str, float](float)
        for span in tier.spans[max(first - 1, 0) : stop]:
            if (shared := min(end, span.end) - max(start, span.start)) > min(
                _SLIP, (end - start) / 4
            ):
                seconds[span.text] += shared
        if seconds:
            (value, shared), *others = seconds.items()
            return GUESS if others or shared < 0.75 * (end - start) else value
    return ""
