"""An aligned transcript as tiers: those of its own file, with words and phones under them."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, zip_longest
from pathlib import Path
from typing import NamedTuple, TypeVar

from mixphone.formats import (
    FORMATS,
    INPUT_FORMATS,
    JSON,
    chat,
    elan,
    mark_of,
    marks,
    textgrid,
    untimed,
)
from mixphone.formats.annotations import (
    Annotations,
    Heading,
    Span,
    Tier,
    placed,
    tiers_for,
    tiers_of_notes,
)
from mixphone.formats.text_files import read_text
from mixphone.problems import Problems, counted, some
from mixphone.transcript import Segment, Transcript

TIERED = ("eaf", "textgrid")  # the formats that can be written with any tiers
Timed = TypeVar("Timed", Span, Segment)


class Original(NamedTuple):
    """The transcript that was aligned."""

    file: Path | None  # None if it is a listing of many recordings
    form: str  # the name of its format or layout
    encoding: str | None
    unchecked: bool  # a model wrote it, and no one has edited it
    tiers: Sequence[str] = ()  # the one that each segment of the transcript came from, or ""

    @property
    def format(self) -> str:
        """Its own format, if that can hold words and phones, and otherwise TextGrid."""
        if self.form == JSON.name:
            return "json"
        return "eaf" if self.file and self.file.suffix.lower() == ".eaf" else "textgrid"

    def annotations(self) -> Annotations:
        if not (self.file and (format := INPUT_FORMATS.get(self.form))):
            return Annotations()
        return format.read(self.file, self.encoding, Problems())  # those were reported before


def with_tiers(
    transcript: Transcript, original: Original, format: str, audio: Path, folder: Path | None
) -> bytes:
    """Return an ELAN file or a TextGrid, to be saved in `folder`. An original in the same format
    keeps all that it holds, and one in another format keeps its tiers' texts and times."""
    annotations, file, extension = original.annotations(), original.file, FORMATS[format]
    if (origin := elan.origin_of(annotations.links, audio)) is None:
        origin = annotations.links[0].origin
    kept = [_moved(tier, origin) for tier in annotations.tiers]
    if is_own := file and kept and file.suffix.lower() == extension.lower():
        text = read_text(file, original.encoding)
        tiers = [_moved(tier, -origin) for tier in _added(transcript, original.tiers, kept)]
    else:
        kept = list(_convertible(kept, file, transcript.duration))
        tiers = kept + _added(transcript, original.tiers, kept)
        turns = untimed.stated_turns(file, original.encoding, audio) if file else None
        others = _below(turns or [], transcript)
        if annotations.comments:
            others.append(Tier("comments", list(annotations.comments)))
        tiers += _convertible(others, file, transcript.duration)

    def content(mark: str) -> str:
        heading = Heading(audio, folder, mark)
        if format == "textgrid":
            grid = textgrid.parse(text, file) if file and is_own else None
            return textgrid.write(tiers, heading, transcript.duration, grid)
        if not (file and is_own):
            return elan.write(tiers, heading)
        linked = elan.with_links_from(text, file.parent, folder) if folder else text
        return elan.write(tiers, heading, elan.ElanDocument(linked, file))

    mark = mark_of(content(""), Path(audio.stem + extension)) if original.unchecked else ""
    return content(mark).encode(errors="replace")  # a file's name need not be valid Unicode


def as_own_chat(transcript: Transcript, original: Original, file: Path, audio: Path) -> bytes:
    """Return a CHAT file with all that it holds, and with the times of its words."""
    text = read_text(file, original.encoding)
    timed = chat.with_times(text, original.annotations().turns, transcript, audio)
    if original.unchecked:
        timed = timed.replace(marks.find(marks.UNCHECKED, text)[0], mark_of(timed, file))
    return timed.encode()


def _below(turns: Sequence[Span], transcript: Transcript) -> list[Tier]:
    """Return the translations of turns and the notes on them, as tiers such as `%eng@Ana`."""
    spans, found = defaultdict(list), placed(turns, transcript)
    for n, turn in enumerate(turns):
        timed = found.get(n, turn)
        for name in dict(turn.below):
            text = " ".join(text for tier, text in turn.below if tier == name)
            spans[name].append(Span(timed.start, timed.end, text))
    return [Tier(name, notes, name.partition("@")[2]) for name, notes in spans.items()]


def _added(transcript: Transcript, sources: Sequence[str], kept: Sequence[Tier]) -> list[Tier]:
    """Return the tiers under each tier of speech, or a whole set for each speaker who has none."""
    groups, by_name = defaultdict(list), {tier.name: tier for tier in kept}
    homes = {(span.tier, round(span.start, 3)): tier for tier in kept for span in tier.spans}
    for segment, source in zip_longest(transcript.segments, sources):
        on = homes.get((source, round(segment.start, 3))) if source else None
        on = on or by_name.get(source)
        groups[on, _label(on) if on else segment.speaker].append(segment)
    added, notes = list[Tier](), tiers_of_notes(transcript)
    for (on, label), segments in groups.items():
        for row in _rows(segments):
            taken = {tier.name for tier in (*kept, *added, *notes)}
            sets = (tiers_for(row, numbered, on) for numbered in _numbered(label))
            added += next(tiers for tiers in sets if taken.isdisjoint(t.name for t in tiers))
    # A phone that is squeezed into less than a millisecond can be neither shown nor saved.
    return [
        replace(tier, spans=[span for span in tier.spans if span.start < span.end])
        for tier in added + notes
    ]


def _label(tier: Tier) -> str | None:
    """The words of `tx@Rosa` go on `words@Rosa`."""
    return None if tier.name == "segments" else tier.name.partition("@")[2] or tier.name


def _numbered(name: str | None) -> Iterator[str | None]:
    return chain([name], (f"{name or ''} {number}".lstrip() for number in count(2)))


def _convertible(tiers: Sequence[Tier], file: Path | None, duration: float) -> Iterator[Tier]:
    """Yield tiers as Praat and ELAN allow them: each span lasts a while, and overlaps no other.
    A span that moves to a further tier keeps the name of its own."""
    taken, lost = set[str | None](), []
    for tier in tiers:
        spans = [
            span._replace(end=duration if span.end == math.inf else span.end, tier=tier.name)
            for span in tier.spans
            if span.text.strip()
        ]
        lost += [span.text for span in spans if not span.start < span.end]
        for row in _rows([span for span in spans if span.start < span.end]):
            taken.add(name := next(n for n in _numbered(tier.name or "tier") if n not in taken))
            yield replace(tier, name=name or "", spans=row)
    if lost:
        cause = f"left out, as they have no length in time: {some(lost)}"
        warnings.warn(f"{file}: {counted(len(lost), 'annotation')} {cause}", stacklevel=2)


def _rows(items: Sequence[Timed]) -> list[list[Timed]]:
    """Share items out among as few rows as let none overlap within a row."""
    rows: list[list[Timed]] = [[]]
    for item in sorted(items, key=lambda item: (item.start, item.end)):
        row = next((row for row in rows if not row or row[-1].end <= item.start), None)
        if row is None:
            rows.append(row := [])
        row.append(item)
    return rows


def _moved(tier: Tier, seconds: float) -> Tier:
    def moved(span: Span) -> Span:
        return span._replace(start=round(span.start + seconds, 9), end=round(span.end + seconds, 9))

    return replace(tier, spans=list(map(moved, tier.spans))) if seconds else tier
