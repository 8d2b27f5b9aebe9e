"""The lines of a transcript, and the speakers' names that may begin them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_TIME = r"[\[(]?\d{1,2}(?::\d\d){1,2}(?:[.,]\d+)?[\])]?"
_LABELLED = re.compile(
    rf"\s*(?:{_TIME}\s*)?[-–—*>\[<]*\s*(?P<name>[^\W\d_][^:：,;!?\"«“\[\]<>()]{{0,30}}?)[\]>*]*"
    rf"\s*(?:{_TIME}\s*)?(?::\**(?:\s+|$|(?=[^\W\d_]))|：\s*)"
)
_STAMPED = re.compile(rf"\s*(?=[\[(]|\d+:\d\d:){_TIME}(?:\s+|$)")
_LONGEST_NAME = 3  # words


class Turn(NamedTuple):
    line: str  # as it was written
    said: str  # without its label or time stamp
    speaker: str | None  # the latest that was named


def turns(text: str) -> list[Turn]:
    """One for each line, even a blank one."""
    lines = text.splitlines()
    labels = [_label(line) for line in lines]
    names = _speakers([one["name"] for one in labels if one], sum(map(bool, map(str.strip, lines))))
    found, speaker = [], None
    for line, label in zip(lines, labels, strict=True):
        if label and label["name"] in names:
            speaker = label["name"]
        else:
            label = _STAMPED.match(line)
        found.append(Turn(line, line[label.end() :] if label else line, speaker))
    return found


def speakers_of(lines: Sequence[Turn]) -> list[str]:
    return list(dict.fromkeys(one.speaker for one in lines if one.speaker))


def _label(line: str) -> re.Match[str] | None:
    """A colon with no space after it may mark a long vowel, as in `ma:dre`."""
    label = _LABELLED.match(line)
    if not label or len(label["name"].split()) > _LONGEST_NAME:
        return None
    is_tight = label[0].endswith(":") and label.end() < len(line)
    return None if is_tight and not label["name"][1:].isupper() else label


def _speakers(names: Sequence[str], lines: int) -> set[str]:
    """A colon also follows words such as `she said`, which are neither capitalised nor frequent."""
    counts, usual = Counter(names), len(names) >= max(lines / 2, 2)

    def is_name(name: str) -> bool:
        if any(word[0].islower() for word in name.split()):
            return usual and counts[name] > 1
        return usual or name.isupper() or counts[name] >= max(lines / 20, 2)

    sure = set(filter(is_name, counts))
    # Among labelled lines, someone may speak only once.
    return sure | {name for name in counts if len(sure) > 1 and name.istitle()}
