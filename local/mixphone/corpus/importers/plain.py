"""A text file for each recording."""

import re
from collections.abc import Iterator
from pathlib import Path

from mixphone.corpus.importers.folder import PLAIN, Folder
from mixphone.corpus.importers.found import Found, Span, each_transcript
from mixphone.formats.text_files import read_lines

_AUDACITY = re.compile(r"(\d+[.,]\d+)\t(\d+[.,]\d+)(?:\t(.*))?")
_COUNTED = re.compile(r"(0|\d{3,})\s+\d{3,}\s+(.+)")  # HTK's 100 ns, and TIMIT's samples


def find(folder: Folder) -> Iterator[Found]:
    return each_transcript(folder, PLAIN, _read)


def _read(folder: Folder, file: Path) -> list[Span]:
    # Audacity puts a label's frequencies on a line that begins with a backslash.
    lines = {n: line for n, line in read_lines(file, folder.encoding) if line[:2] != "\\\t"}
    labels = {n: label for n, line in lines.items() if (label := _AUDACITY.fullmatch(line))}
    if len(labels) == len(lines):
        return [
            Span(_seconds(label[1]), _seconds(label[2]), label[3], f"{file}:{n}")
            for n, label in labels.items()
            if label[3]
        ]
    texts = list(lines.values())
    if file.suffix.lower() == ".trn":  # sclite ends each line with its id
        texts = [text.removesuffix(f"({file.stem})") for text in texts]
    counted = [match[2] for text in texts if (match := _COUNTED.fullmatch(text))]
    if len(counted) == len(texts) and (len(texts) > 1 or texts[0].startswith("0")):
        advice = "if those numbers are spoken, write them as words"
        folder.problems.warn(file, "the two numbers that begin each line are not read", advice)
        texts = counted
    is_file = texts == list(lines.values())
    return [Span(0.0, None, " ".join(texts), f"{file}:{min(lines)}", is_file=is_file)]


def _seconds(time: str) -> float:
    return float(time.replace(",", "."))
