"""The marks that tell a model's unchecked text from a person's, and the record of a batch.

A mark holds a checksum of what the model wrote, so it stops being true once a person edits the
file. Users keep marked files, so a change to any checksum needs a new kind of mark.
"""

import hashlib
import json
import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from mixphone.files import sha256
from mixphone.formats.annotations import Span, Tier
from mixphone.problems import FileError

UNCHECKED = "mixphone-unchecked"  # a model wrote the whole file
FILLED = "mixphone-filled"  # a model wrote some annotations; a checksum of each follows
NOTE = "[unchecked]"  # begins the text of one segment that no one has checked
COUNTS = "counts of switches"  # in a record, in place of the recording, for such a table
IN_NAME = ".unchecked"  # before the extension of an export whose format cannot hold a mark
RECORD_NAME, RECORD_FORMAT = ".mixphone-record", 1  # of the record of a batch


def checksum(content: object, digits: int = 12) -> str:
    """Return a checksum of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:digits]


def checksum_of_file(path: Path) -> str:
    """Return a checksum of a file's bytes, or "" if it cannot be read."""
    try:
        return sha256(path)[:16] if path.is_file() else ""  # to read a pipe would empty it
    except OSError:
        return ""


def tidy(text: str) -> str:
    """Return the text without the differences that saving it in another program may cause."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def mark(kind: str, *checksums: str) -> str:
    return "-".join([kind, *checksums])


def find(kind: str, content: str) -> list[str]:
    """Return the marks of a kind in a file's content, whether or not they are still true."""
    return re.findall(rf"{kind}(?:-[0-9a-f]+)+", content)


def find_all(content: str) -> list[str]:
    return find(UNCHECKED, content) + find(FILLED, content)


def checksums_in(marks: Sequence[str], kind: str) -> list[str]:
    """Return the checksums in the first of the marks that is of this kind."""
    return next((mark.split("-")[2:] for mark in marks if mark.startswith(kind)), [])


def mark_of_text(text: str) -> str:
    """Return the mark of a JSON record, from which `init` reads only this text."""
    return mark(UNCHECKED, checksum(tidy(text)))


def noted(span: Span, is_checked: bool) -> Span:
    """Return a segment of a file that says of each whether it is checked."""
    return span if is_checked else span._replace(text=f"{NOTE} {span.text}")


def mark_of_tiers(tiers: Sequence[Tier]) -> str:
    """Return the mark of an ELAN file or TextGrid that a model wrote whole.

    Its first checksum covers every tier. The second covers only the text of the segments, and so
    shows later whether a person corrected the segments or the words.
    """
    content = sorted(
        [tier.name, tier.participant, sorted(map(_checksum_of_span, tier.spans))]
        for tier in _without_mark(tiers)
    )
    return mark(UNCHECKED, checksum(content), _checksum_of_segments(tiers))


def checksums_of_spans(tiers: Sequence[Tier]) -> set[str]:
    """Return a checksum of each annotation that has text."""
    return {_checksum_of_span(span) for tier in tiers for span in tier.spans if span.text.strip()}


def still_as_filled(tiers: Sequence[Tier], marks: Sequence[str]) -> set[str]:
    """Return the checksums of the annotations that a model filled, unless any has been edited."""
    filled = set(checksums_in(marks, FILLED))
    return filled if filled and filled <= checksums_of_spans(tiers) else set()


def without_spans(tiers: Sequence[Tier], checksums: set[str]) -> list[Tier]:
    return [
        replace(tier, spans=[s for s in tier.spans if _checksum_of_span(s) not in checksums])
        for tier in tiers
    ]


def as_corrected(tiers: Sequence[Tier], marks: Sequence[str]) -> list[Tier]:
    """Return the tiers of a model's file that a person has edited, to be read as theirs.

    `init` reads the tier of segments. If the person left its text alone and corrected the tier of
    words, the segments take those words.
    """
    tiers = _without_mark(tiers)
    if checksums_in(marks, UNCHECKED)[1:] != [_checksum_of_segments(tiers)]:
        return tiers
    reworded = {pair[0]: _reworded(*pair) for pair in segments_and_words(tiers)}
    return [reworded.get(tier, tier) for tier in tiers]


def segments_and_words(tiers: Sequence[Tier]) -> Iterator[tuple[Tier, Tier]]:
    """Yield each speaker's tier of segments and tier of words, by the names that mixphone gave."""
    by_name = {tier.name: tier for tier in tiers}
    for words in tiers:
        kind, at, speaker = words.name.partition("@")
        segments = by_name.get(f"segments{at}{speaker}") or by_name.get(speaker)
        if kind == "words" and segments:
            yield segments, words


def _reworded(segments: Tier, words: Tier) -> Tier:
    spans = []
    middles = [(word.start + word.end) / 2 for word in words.spans]
    for span in segments.spans:
        inside = words.spans[bisect(middles, span.start) : bisect(middles, span.end)]
        text = tidy(" ".join(word.text for word in inside))
        same = text.replace(" ", "") == tidy(span.text).replace(" ", "")
        spans.append(span if same or not span.text.strip() else span._replace(text=text))
    return replace(segments, spans=spans)


def _checksum_of_segments(tiers: Sequence[Tier]) -> str:
    texts = (tidy(text) for segments, _ in segments_and_words(tiers) for text in segments.texts)
    return checksum(sorted(filter(None, texts)), 6)


def _checksum_of_span(span: Span) -> str:
    return checksum([f"{span.start:.3f}", f"{span.end:.3f}", tidy(span.text)], 10)


def _without_mark(tiers: Sequence[Tier]) -> list[Tier]:
    """A TextGrid holds its mark as the name of a tier, which is empty until someone types in it."""
    return [t for t in tiers if not t.name.startswith(UNCHECKED) or any(map(str.strip, t.texts))]


@dataclass(frozen=True)
class BatchEntry:
    """A line of the record that `transcribe --out` keeps beside the transcripts that it wrote.

    The record is JSON Lines and only grows, so several batches can add to it without a lock. An
    entry is added before its transcript is written, so a killed batch leaves none unrecorded.
    """

    file: str  # the transcript's name
    content: str  # a checksum of what it says
    recording: str  # a checksum of the recording's bytes, and one of any transcript that was given
    place: str  # a checksum of the path from this folder to the recording
    settings: str  # a checksum of the model and the flags
    # The transcript's modification time, in seconds: an older file is no copy of it. None if a
    # person's transcript said the same already, so that a copy could not be told from theirs.
    time: int | None

    @property
    def is_recognised(self) -> bool:
        """Whether a model wrote all of its text, which is not so of an aligned transcript."""
        return " " not in self.recording


def read_record(folder: Path) -> list[BatchEntry]:
    """Return the entries of a folder's record, if it has one."""
    try:
        lines = (folder / RECORD_NAME).read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []
    entries = []
    for line in lines:
        try:
            stored = json.loads(line)
            if stored["format"] > RECORD_FORMAT:
                raise FileError(
                    folder / RECORD_NAME, "a later mixphone wrote it", "upgrade mixphone"
                )
            entries.append(BatchEntry(*(stored[field.name] for field in fields(BatchEntry))))
        except (ValueError, KeyError, TypeError):
            continue  # a blank line, or one that a full disk cut short
    return entries


def append_to_record(folder: Path, entry: BatchEntry) -> None:
    """Add an entry to a folder's record."""
    with (folder / RECORD_NAME).open("ab") as file:
        # The line end comes first, in case the last line was cut short.
        file.write(b"\n" + json.dumps({"format": RECORD_FORMAT, **asdict(entry)}).encode())
