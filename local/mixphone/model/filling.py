"""Recognising the empty annotations of an ELAN file."""

import warnings
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from mixphone.audio.front_end import FeatureStream
from mixphone.audio.regions import Region, Turn, excerpts
from mixphone.formats.elan import ElanFile
from mixphone.transcript import Segment

_NONE_EMPTY = "cut it into annotations in ELAN, or use Tier > Create Annotations on Dependent Tiers"


def fill(
    path: Path,
    tiers: Sequence[str],
    stream: FeatureStream,
    recognise: Callable[[Iterable[Region]], list[Segment]],
) -> bytes:
    """Return the ELAN file at `path`, with recognised words in these tiers' empty annotations.

    Each tier is taken to be one speaker's.
    """

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", stacklevel=4)

    file, rate, texts = ElanFile(path), stream.front_end.rate, dict[Element, str]()
    chosen = {name: file.blanks(name) for name in tiers}  # a wrong name is refused before any work
    if (origin := file.origin(stream.name)) is None and stream.source.is_file:
        warn(f"it links another recording than {stream.name}; check that they belong together")
    for name, (blanks, untimed) in chosen.items():
        times = [[max(time + (origin or 0), 0) for time in blank[:2]] for blank in blanks]
        turns = [Turn(round(start * rate), round(end * rate), name) for start, end in times]
        for segment in recognise(_speech(stream, turns)):
            value = blanks[bisect(times, [(segment.start + segment.end) / 2]) - 1].value
            texts[value] = f"{texts.get(value, '')} {segment.text}".lstrip()
        if untimed:
            warn(f"{name}: {untimed} annotations stay empty, since they have no times of their own")
        elif not blanks:
            warn(f"{name}: the tier has no empty annotations; {_NONE_EMPTY}")
        if left := [f"{blank.start:.1f}" for blank in blanks if blank.value not in texts]:
            where = f"{', '.join(left[:10])} s of a recording of {stream.duration:.1f} s"
            warn(f"{name}: {len(left)} annotations stay empty, with no words heard, from {where}")
    return file.filled(texts)


def _speech(stream: FeatureStream, turns: list[Turn]) -> Iterator[Region]:
    """Yield the stretches of speech in the annotations, which may be long or hold other sounds."""
    for whole in excerpts(stream.source.blocks(), turns):
        for part in stream.segment([whole.samples], stream.front_end.rate):
            yield part._replace(start=whole.start + part.start, speaker=whole.speaker)
