"""NIST's formats: CTM has a line for each word, STM for each utterance, and RTTM for each turn."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from mixphone import limits
from mixphone.formats.annotations import Heading, Record, Span, notes
from mixphone.formats.fields import BadField, seconds
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError, Problems
from mixphone.transcript import Transcript

_PAUSE = 0.5  # seconds; a shorter one does not end a speaker's turn
_DEEPEST = 10  # alternatives within one another
_CTM = "recording channel start duration word"
_STM = "recording channel speaker start end words"
_LABEL = re.compile(r"<[^\s<>]*>")
_TAGS = re.compile(r"(?<=[^\s\\]);\S+")  # sclite lets a word carry them, as in word;tag
_ALTERNATIVES = re.compile(r"\{([^{}/]*+)(/[^{}]*+)\}")
_RECOGNISED = "and remove the column of confidences, which shows that a recogniser wrote it"


def read_ctm(file: Path, encoding: str | None, problems: Problems) -> list[Record]:
    """Return each recording's words. Of alternative wordings, the first is read."""
    words, recognised, is_alternative = defaultdict(list), set(), False
    for where, fields in _lines(file, encoding, _CTM):
        name, channel, start, length, word, *rest = fields
        if word.upper() in ("<ALT_BEGIN>", "<ALT>", "<ALT_END>"):
            is_alternative = word.upper() == "<ALT>"
        elif not is_alternative:
            if rest and rest[0].upper() != "NA":
                _numbers(where, f"{_CTM} confidence", rest[0])
                recognised.add(name)
            begins, lasts = _numbers(where, _CTM, start, length)
            # The fuller form of NIST's Rich Transcription has a word's type and speaker too.
            speaker = rest[2] if rest[2:] and rest[2].lower() not in ("unknown", "null") else ""
            words[name].append((channel, Span(begins, begins + lasts, word, where, speaker)))
    return [
        _record(file, name, lines)._replace(unchecked=_RECOGNISED * (name in recognised))
        for name, lines in words.items()
    ]


def read_stm(file: Path, encoding: str | None, problems: Problems) -> list[Record]:
    """Return each recording's utterances. Of alternative wordings, the first is read."""
    lines, turns = list(_lines(file, encoding, _STM)), defaultdict(list)
    # A label such as <O,F> stands before the words, but these too may begin with <laugh>.
    is_labelled = all(_LABEL.fullmatch(fields[5]) for _, fields in lines if fields[5:])
    for where, (name, channel, speaker, start, end, *words) in lines:
        if words and _LABEL.fullmatch(words[0]) and (is_labelled or re.search(",|<>", words[0])):
            del words[0]
        begins, ends = _numbers(where, _STM, start, end)
        text = first_wording(" ".join(words))
        turns[name].append((channel, Span(begins, ends, text, where, speaker)))
    return [_record(file, name, lines) for name, lines in turns.items()]


def _lines(file: Path, encoding: str | None, form: str) -> Iterator[tuple[str, list[str]]]:
    for number, line in read_lines(file, encoding, limits.LINE):
        if not line.startswith(";"):
            if len(fields := line.split()) < 5:
                cause = f"the line has only {len(fields)} fields"
                raise FileError(f"{file}:{number}", cause, f"write each line as: {form}")
            yield f"{file}:{number}", fields


def _numbers(where: str, form: str, *fields: str) -> list[float]:
    try:
        return list(map(seconds, fields))
    except BadField:
        cause = f"{' '.join(fields)[:60]!r} stands where only numbers may"
        raise FileError(where, cause, f"write each line as: {form}") from None


def first_wording(text: str) -> str:
    """In `{ um / uh / @ }` the @ stands for nothing, which makes the words optional: `(um)`."""

    def first(choice: re.Match[str]) -> str:
        wordings = [part.split() for part in (choice[1] + choice[2]).split("/")]
        words = next((words for words in wordings if words != ["@"]), [])
        return " ".join(f"({word.strip('()')})" if ["@"] in wordings else word for word in words)

    for _ in range(_DEEPEST):
        text = _ALTERNATIVES.sub(first, text)
    return " ".join(text.split())


def _record(file: Path, name: str, lines: list[tuple[str, Span]]) -> Record:
    """`lines` pairs each span with its channel. Two channels are two speakers."""
    channels, where = sorted({channel for channel, _ in lines}), lines[0][1].where
    turns = [
        span._replace(
            text=_TAGS.sub("", span.text).replace("\\;", ";"),
            speaker=span.speaker or channel * (len(channels) > 1),
        )
        for channel, span in lines
        if span.text
    ]
    name = file.stem if name == recording_id(file) else name
    return Record(name, sorted(turns), where, channels=channels)


def render_ctm(transcript: Transcript, heading: Heading) -> str:
    """Return lines of `recording channel start duration word [confidence]`."""
    name, lines = recording_id(heading.audio), []
    for word in transcript.words:
        token = _field(word.text.strip())  # an aligned word may carry spaced punctuation
        token = re.sub(r";(?=.)", r"\\;", token)  # or sclite would take the rest for a tag
        confidence = "" if word.confidence is None else f" {word.confidence:.3f}"
        lines.append(f"{name} 1 {word.start:.3f} {word.end - word.start:.3f} {token}{confidence}\n")
    lines += (f";; {name}: {note}\n" for note in notes(transcript))
    return "".join(lines) or f";; {name}: no words\n"


def render_rttm(transcript: Transcript, heading: Heading) -> str:
    turns, latest = list[Span](), dict[str, int]()
    for segment in transcript.segments:
        who = _field(segment.speaker or "unknown")
        if who in latest and segment.start - turns[latest[who]].end < _PAUSE:
            turns[latest[who]] = turns[latest[who]]._replace(end=segment.end)
        else:
            latest[who] = len(turns)
            turns.append(Span(segment.start, segment.end, who))
    name = recording_id(heading.audio)
    return "".join(
        f"SPEAKER {name} 1 {start:.3f} {end - start:.3f} <NA> <NA> {who} <NA> <NA>\n"
        for start, end, who, *_ in turns
    )


def recording_id(audio: Path) -> str:
    return re.sub(r"^;", "_", _field(audio.stem))  # a semicolon would start a comment


def _field(text: str) -> str:
    return re.sub(r"\s+", "_", text)
