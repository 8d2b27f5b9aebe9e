"""A tier, whichever program made it."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.importers.found import Span
from mixphone.formats import marks

# MERGED from tier


@dataclass(frozen=True, eq=False)
class Tier:
    name: str
    spans: list[Span]  # in order of time
    participant: str = ""
    ancestors: tuple[str, ...] = ()  # the tiers that it depends on
    type: str = ""  # ELAN's linguistic type
    language: str = ""  # the code that the file gives it
    controlled: bool = False  # its values come from a controlled vocabulary

    @property
    def texts(self) -> list[str]:
        return [span.text for span in self.spans]


class Document(NamedTuple):
    file: Path
    audio: Path
    tiers: list[Tier]


# MERGED from marked
# The marks of ELAN files and TextGrids, and which of their annotations are a person's.


def mark_of(tiers: Sequence[Tier]) -> str:
    """Return the mark of a file that a model wrote whole.

    Its first checksum covers every tier. The second covers only the text of the segments, and so
    shows later whether a person corrected the segments or the words.
    """
    content = sorted(
        [tier.name, tier.participant, sorted(_checksum(span) for span in tier.spans)]
        for tier in _without_mark(tiers)
    )
    return marks.mark(marks.UNCHECKED, marks.checksum(content), _checksum_of_segments(tiers))


def annotations(tiers: Sequence[Tier]) -> set[str]:
    """Return a checksum of each annotation that has text."""
    return {_checksum(span) for tier in tiers for span in tier.spans if span.text.strip()}


def still_as_filled(tiers: Sequence[Tier], content: str) -> set[str]:
    """Return the checksums of the annotations that a model filled, unless any has been edited."""
    found = marks.find(marks.FILLED, content)
    filled = set(marks.checksums_in(found[0])) if found else set()
    return filled if filled and filled <= annotations(tiers) else set()


def without(tiers: Sequence[Tier], checksums: set[str]) -> list[Tier]:
    return [
        replace(tier, spans=[span for span in tier.spans if _checksum(span) not in checksums])
        for tier in tiers
    ]


def as_corrected(tiers: Sequence[Tier], content: str) -> list[Tier]:
    """Return the tiers of a model's file that a person has edited, to be read as theirs.

    `init` reads the tier of segments. If the person left its text alone and corrected the tier of
    words, the segments take those words.
    """
    tiers, found = _without_mark(tiers), marks.find(marks.UNCHECKED, content)
    if not found or marks.checksums_in(found[0])[1:] != [_checksum_of_segments(tiers)]:
        return tiers
    reworded = {segments: _reworded(segments, words) for segments, words in pairs(tiers)}
    return [reworded.get(tier, tier) for tier in tiers]


def _reworded(segments: Tier, words: Tier) -> Tier:
    spans = []
    middles = [(word.start + (word.end or 0)) / 2 for word in words.spans]
    for span in segments.spans:
        inside = words.spans[bisect(middles, span.start) : bisect(middles, span.end or 0)]
        text = marks.tidy(" ".join(word.text for word in inside))
        same = text.replace(" ", "") == marks.tidy(span.text).replace(" ", "")
        spans.append(span if same or not span.text.strip() else span._replace(text=text))
    return replace(segments, spans=spans)


def pairs(tiers: Sequence[Tier]) -> Iterator[tuple[Tier, Tier]]:
    """Yield each speaker's tier of segments and tier of words, by the names that mixphone gave."""
    by_name = {tier.name: tier for tier in tiers}
    for words in tiers:
        kind, at, speaker = words.name.partition("@")
        segments = by_name.get(f"segments{at}{speaker}") or by_name.get(speaker)
        if kind == "words" and segments:
            yield segments, words


def _checksum_of_segments(tiers: Sequence[Tier]) -> str:
    texts = (marks.tidy(text) for segments, _ in pairs(tiers) for text in segments.texts)
    return marks.checksum(sorted(filter(None, texts)), 6)


def _checksum(span: Span) -> str:
    return marks.checksum([f"{span.start:.3f}", f"{span.end or 0:.3f}", marks.tidy(span.text)], 10)


def _without_mark(tiers: Sequence[Tier]) -> list[Tier]:
    """A TextGrid holds its mark as the name of a tier, which is empty until someone types in it."""
    return [
        tier
        for tier in tiers
        if not tier.name.startswith(marks.UNCHECKED) or any(map(str.strip, tier.texts))
    ]
