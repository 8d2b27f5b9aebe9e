"""Praat's TextGrid, in its long text form."""

from pathlib import Path

from praatio.utilities.textgrid_io import getTextgridAsStr

from mixphone.transcript import Transcript
from mixphone.transcription.formats.tiers import tiers

_SHORTEST = 0.001  # seconds; Praat refuses a grid of no length


def render(transcript: Transcript, audio: Path) -> str:
    # The last frame is padded, so a word may end just after the recording.
    end = max(_SHORTEST, transcript.duration, *(one.end for one in transcript.segments))
    span = {"xmin": 0, "xmax": end}
    grid = [
        {"class": "IntervalTier", "name": name, "entries": intervals, **span}
        for name, _, intervals in tiers(transcript)
    ]
    return getTextgridAsStr({"tiers": grid, **span}, "long_textgrid", includeBlankSpaces=True)
