"""Praat's TextGrid, in its long text form."""

from praatio.utilities.textgrid_io import getTextgridAsStr

from mixphone.formats.labels import Heading, tiers
from mixphone.transcript import Transcript

_SHORTEST = 0.001  # seconds; Praat refuses a grid of no length
_NO_WORDS = "..."  # labels speech with no words, since an empty interval would be a pause


def render(transcript: Transcript, heading: Heading) -> str:
    # The last frame is padded, so a word may end just after the recording.
    end = max(_SHORTEST, transcript.duration, *(one.end for one in transcript.segments))
    span = {"xmin": 0, "xmax": end}
    named = [
        (name, [(start, stop, label or _NO_WORDS) for start, stop, label in intervals])
        for name, _, intervals in tiers(transcript)
    ]
    if heading.mark:  # Praat drops comments when it saves, but keeps the name of an empty tier
        named.append((heading.mark, []))
    grid = [
        {"class": "IntervalTier", "name": name, "entries": intervals, **span}
        for name, intervals in named
    ]
    return getTextgridAsStr({"tiers": grid, **span}, "long_textgrid", includeBlankSpaces=True)
