"""Empty segments for the speech that the detector heard and the recogniser gave no words."""

from collections.abc import Iterator, Sequence

import numpy as np

from mixphone.transcript import Segment, TimedWord
from mixphone.transcription.feature_stream import FeatureChunk

# Seconds of detected speech that make a segment of their own.
BESIDE = 0.3  # before a region's words or after them; the detector outlasts a word by less
BETWEEN = 1.0  # among its words, whose segment can hold a hesitation


def covering_segments(
    words: Sequence[TimedWord], chunk: FeatureChunk, frame_seconds: float
) -> Iterator[Segment]:
    """A region's words as one segment, parted wherever they leave a long stretch of its speech
    out. That stretch is an empty segment, and so is all the speech of a region with no words."""
    frames = chunk.start + np.flatnonzero(chunk.detected)
    starts, ends = np.round(frame_seconds * np.array([frames, frames + 1]), 3)
    gap_starts, gap_ends = [0, *(w.end for w in words)], [*(w.start for w in words), np.inf]
    gaps = map(range, np.searchsorted(starts, gap_starts), np.searchsorted(ends, gap_ends, "right"))
    first = 0
    for following, gap in enumerate(gaps):
        least = BETWEEN if 0 < following < len(words) else BESIDE if words else 0
        if len(gap) * frame_seconds > least:
            if first < following:
                yield Segment(tuple(words[first:following]), chunk.speaker)
            yield Segment((), chunk.speaker, span=(float(starts[gap[0]]), float(ends[gap[-1]])))
            first = following
    if words[first:]:
        yield Segment(tuple(words[first:]), chunk.speaker)
