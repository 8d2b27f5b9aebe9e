"""A transcript as one JSON object on one line, so that several recordings make JSON Lines."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from math import inf
from pathlib import Path
from typing import Any

from mixphone.formats import marks
from mixphone.formats.annotations import Heading, Record, Span
from mixphone.formats.fields import BadField, seconds
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems
from mixphone.transcript import TimedWord, Transcript

_KEYS = {"audio", "duration", "text", "segments", "words", "unaligned", "mark"}
# Objects may be indented, gathered in an array, or set among comments.
_BETWEEN = re.compile(r"(?:[\s,[\]]++|(?:#|//|```).*+)*+")
_SHAPE = "give it `audio` and `segments`, and each segment its `start`, `end` and `text`"


def read(file: Path, encoding: str | None, problems: Problems) -> list[Record]:
    """Return the segments of each recording, or nothing if another program wrote the file."""
    try:
        content = read_text(file, encoding)
    except FileError:  # it may be any program's, and the reader of manifests reports a list
        return []
    if '"segments"' not in content or '"audio"' not in content:
        return []
    records = list[Record]()
    for where, stored in _objects(content, file):
        keys = stored.keys() if isinstance(stored, dict) else set()
        is_ours = keys >= {"audio", "segments"} and ("words" in keys or keys <= _KEYS)
        if not (records or is_ours):
            break
        try:
            records.append(_record(stored, where, problems))
        except (KeyError, TypeError, AttributeError, UnicodeError, BadField):
            raise FileError(where, "it is not as `transcribe` writes it", _SHAPE) from None
    return records


def _objects(content: str, file: Path) -> Iterator[tuple[str, Any]]:
    place, counted, line = 0, 0, 1
    while (gap := _BETWEEN.match(content, place)) and gap.end() < len(content):
        line, counted = line + content.count("\n", counted, gap.end()), gap.end()
        try:
            stored, place = json.JSONDecoder(parse_int=float).raw_decode(content, gap.end())
        except (json.JSONDecodeError, RecursionError) as error:
            where = f"{file}:{getattr(error, 'lineno', line)}"
            advice = "mend its brackets, commas and quotation marks, or write it again"
            raise FileError(where, "the JSON is broken or cut short", advice) from None
        yield f"{file}:{line}", stored


def _record(stored: Any, where: str, problems: Problems) -> Record:
    """A person may have corrected either the segments or the whole `text`, which repeats them."""

    def is_as_written(text: str) -> bool:
        if mark := stored.get("mark"):
            return bool(mark == marks.mark_of_text(text))
        words = (w.get("punctuated") or w["text"] for s in segments for w in s.get("words", ()))
        return "".join(text.split()) == "".join("".join(words).split())

    segments = [segment for segment in stored["segments"] if segment["text"].strip()]
    turns = [_turn(segment, where) for segment in segments]
    said = "\n".join(turn.text for turn in turns)
    text = stored.get("text", said)
    texts = [stored["audio"].strip(), text, said, *(turn.speaker for turn in turns)]
    json.dumps(texts, ensure_ascii=False).encode()  # valid Unicode
    spoken = " ".join(segment["text"] for segment in segments if segment.get("words"))

    def noted(turns: list[Span]) -> list[Span]:
        checked = (segment.get("checked", True) is True for segment in segments)
        return list(map(marks.noted, turns, checked))

    if marks.tidy(text) in map(marks.tidy, (said, spoken)) or is_as_written(text):
        is_unchecked = stored.get("mark") == marks.mark_of_text(said)
        return Record(stored["audio"], noted(turns), where, "or remove its `mark`" * is_unchecked)
    if not is_as_written(said):
        advice = "remove `text` if the segments are right, or else correct them"
        raise FileError(where, "its `text` and its segments say different things", advice)
    if len(lines := text.strip().split("\n")) != len(turns):
        cause = "its edited `text` has no line for each segment, so it is read without their times"
        problems.warn(where, cause, "to keep the times, correct the segments and remove `text`")
        whole = marks.noted(Span(0.0, inf, text, where), noted(turns) == turns)
        return Record(stored["audio"], [whole], where)
    turns = [
        turn if line == turn.text else turn._replace(text=line, words=())
        for turn, line in zip(turns, lines, strict=True)
    ]
    return Record(stored["audio"], noted(turns), where)


def _turn(segment: Any, where: str) -> Span:
    start, end = (seconds(str(segment[key])) for key in ("start", "end"))
    speaker, words = (segment.get("speaker") or "").strip(), _words_in(segment)
    return Span(start, end, segment["text"], where, speaker, words=words)


def _words_in(segment: Any) -> tuple[TimedWord, ...]:
    """Return a segment's words without their phones, or none if they or its text were edited."""
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        words = tuple(map(_read_word, segment["words"]))
        if "".join(segment["text"].split()) == "".join("".join(w.written for w in words).split()):
            return words
    return ()


def _read_word(stored: Any) -> TimedWord:
    confidence, probability = (
        None if stored.get(key) is None else float(stored[key])
        for key in ("confidence", "language_probability")
    )
    return TimedWord(
        stored["text"].strip(),
        stored["language"].strip(),
        float(stored["start"]),
        float(stored["end"]),
        confidence,
        (),
        bool(stored.get("joined")),
        punctuated=stored.get("punctuated", ""),
        language_probability=probability,
        parts=tuple((str(text), str(language)) for text, language in stored.get("parts", ())),
    )


def render(transcript: Transcript, heading: Heading) -> str:
    record: dict[str, object] = {
        "audio": str(heading.audio),
        "duration": transcript.duration,
        "text": transcript.text,
        "segments": [
            {
                "text": segment.text,
                "start": segment.start,
                "end": segment.end,
                **({} if segment.speaker is None else {"speaker": segment.speaker}),
                "words": list(map(_word, segment.words)),
            }
            for segment in transcript.segments
        ],
        "words": list(map(_word, transcript.words)),
    }
    if transcript.unaligned:
        record["unaligned"] = transcript.unaligned
    if heading.mark:
        record["mark"] = heading.mark
    return json.dumps(record, ensure_ascii=False) + "\n"


def essence(content: str) -> object:
    """Return what a checksum of the file covers: its values, however they are laid out."""
    try:
        return json.loads(content, parse_int=float)
    except (ValueError, RecursionError):
        return content


def _word(word: TimedWord) -> dict[str, object]:
    optional = {"joined", "alternatives", "punctuated", "forced"}
    optional |= {"language_probability", "parts", "letters"}
    return {key: value for key, value in asdict(word).items() if key not in optional or value}
