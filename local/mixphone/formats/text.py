"""Transcripts in plain text: prose, lines with speakers' labels, and Audacity's labels."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from mixphone.formats import marks
from mixphone.formats.annotations import Annotations, Heading, Span, notes, speaker_label
from mixphone.formats.fields import BadField
from mixphone.formats.text_files import read_lines, read_text
from mixphone.formats.turns import UntimedTurn, turns
from mixphone.problems import Problems
from mixphone.transcript import Transcript
from mixphone.utterance import Utterance

SUFFIXES = (".txt", ".lab", ".trn", ".trans", ".text", ".transcript")
WHOLE = (0, 100)

_AUDACITY = re.compile(r"(\d+[.,]\d+)\t(\d+[.,]\d+)(?:\t(.*))?")
_COUNTED = re.compile(r"(0|\d{3,})\s+\d{3,}\s+(.+)")  # HTK's 100 ns, and TIMIT's samples


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    """Return a turn for each of Audacity's labels, or else one for the whole text."""
    # Audacity puts a label's frequencies on a line that begins with a backslash.
    lines = {n: line for n, line in read_lines(file, encoding) if line[:2] != "\\\t"}
    labels = {n: label for n, line in lines.items() if (label := _AUDACITY.fullmatch(line))}
    if len(labels) == len(lines):
        spans = []
        for number, label in labels.items():
            start, end = (float(time.replace(",", ".")) for time in label.group(1, 2))
            spans.append(Span(start, end, label[3], f"{file}:{number}"))
        return Annotations(turns=[span for span in spans if span.text])
    texts = list(lines.values())
    if file.suffix.lower() == ".trn":  # sclite ends each line with its id
        texts = [text.removesuffix(f"({file.stem})") for text in texts]
    counted = [match[2] for text in texts if (match := _COUNTED.fullmatch(text))]
    if len(counted) == len(texts) and (len(texts) > 1 or texts[0].startswith("0")):
        advice = "if those numbers are spoken, write them as words"
        problems.warn(file, "the two numbers that begin each line are not read", advice)
        texts = counted
    whole = Span(0.0, math.inf, " ".join(texts), f"{file}:{min(lines)}")
    return Annotations(turns=[whole._replace(is_whole_file=texts == list(lines.values()))])


def render(transcript: Transcript, heading: Heading) -> str:
    lines = [speaker_label(s) + s.text for s in transcript.segments if s.text]
    return "\n".join([*lines, *(f"[{note}]" for note in notes(transcript))]) + "\n"


def essence(content: str) -> list[str]:
    """Return what a checksum of the file covers: its lines, whatever their spacing."""
    return list(filter(None, map(marks.tidy, content.split("\n"))))


def speakers_of(lines: Sequence[UntimedTurn]) -> list[str]:
    return list(dict.fromkeys(line.speaker for line in lines if line.speaker))


@dataclass(frozen=True)
class Uncut(Utterance):
    """A recording whose transcript is a text file with no times. A run cuts it into utterances."""

    text_file: str = ""
    part: tuple[int, int] = WHOLE  # of the file's text, in percent, so that sets can share it

    def lines(self, encoding: str | None) -> list[UntimedTurn]:
        return turns(read_text(Path(self.text_file), encoding))

    def with_text(self, lines: Sequence[UntimedTurn]) -> "Uncut":
        """Return a copy whose text is its part of the file's lines."""
        words = " ".join(line.said for line in lines).split()
        placed = zip(words, percentages(words), strict=True)
        return replace(self, text=" ".join(word for word, place in placed if self.holds(place)))

    def holds(self, percentage: int) -> bool:
        return self.part[0] <= percentage < self.part[1]


def percentages(pieces: Sequence[str]) -> list[int]:
    """Return how far into the whole text each of its pieces begins."""
    *starts, total = accumulate(map(len, pieces), initial=0)
    return [100 * start // total for start in starts]


def read_part(cell: str) -> tuple[int, int]:
    """Return the percentages that a manifest's `text_part` gives, as in 0-80%."""
    found = re.fullmatch(r"(\d{1,2})\s*%?\s*[-–]\s*(\d{1,3})\s*%", cell or "0-100%")
    if not found or not int(found[1]) < int(found[2]) <= 100:
        raise BadField(f"{cell!r} is no part of a text", "write `text_part` as in 0-80%")
    return int(found[1]), int(found[2])


def written_part(part: tuple[int, int]) -> str:
    return "" if part == WHOLE else "{}-{}%".format(*part)
