"""Giving each region of a recording its speaker, by voice or by channel."""

import warnings
from collections.abc import Iterator
from functools import partial
from numbers import Integral

import numpy as np

from mixphone.audio.diarisation import diarise, find_crosstalk, muted, outline
from mixphone.audio.front_end import FeatureStream
from mixphone.audio.regions import Region, excerpts
from mixphone.audio.voices import describe
from mixphone.pretrained.runtime import Unavailable
from mixphone.problems import InputError


def with_speakers(stream: FeatureStream, speakers: int | str) -> Iterator[Region]:
    """Read the recording once to find its speakers, and again for its regions.

    `speakers` is their number, "auto" or "channels".
    """
    if speakers == "channels":
        return _by_channel(stream)
    if speakers == "auto":
        return _by_voice(stream, None)
    if isinstance(speakers, bool) or not isinstance(speakers, Integral) or int(speakers) < 1:
        raise InputError(f"speakers={speakers!r}: give 'auto', 'channels' or a number from 1")
    if speakers == 1:
        return (region._replace(speaker="S1") for region in stream.regions())
    return _by_voice(stream, int(speakers))


def _by_voice(stream: FeatureStream, count: int | None) -> Iterator[Region]:
    rate, pauses = stream.front_end.rate, [np.zeros((0, 2), int)]

    def regions() -> Iterator[Region]:
        """Keep the regions' pauses, since the detector does not hear the second reading."""
        for region in stream.regions():
            pauses.append(region.start + region.pauses)
            yield region

    try:
        turns = diarise(list(describe(regions(), rate)), rate, count)
    except Unavailable as cause:
        raise InputError(f"the network that tells voices apart cannot run: {cause}") from None
    if count and 0 < (found := len({turn.speaker for turn in turns})) < count:
        warnings.warn(f"{stream.name}: only {found} of {count} speakers were found", stacklevel=4)
    with_pauses = partial(_with_pauses, np.concatenate(pauses))
    return map(with_pauses, excerpts(stream.source.blocks(), turns))


def _with_pauses(pauses: np.ndarray, region: Region) -> Region:
    overlap = (pauses[:, 1] > region.start) & (pauses[:, 0] < region.start + len(region.samples))
    return region._replace(pauses=pauses[overlap] - region.start)


def _by_channel(stream: FeatureStream) -> Iterator[Region]:
    source, rate, instead = stream.source, stream.front_end.rate, "use `--speakers auto`"
    if source.channels < 2:
        raise InputError(f"{stream.name}: it has only one channel; to tell voices apart, {instead}")
    outlines = [outline(source.blocks(channel), rate) for channel in range(source.channels)]
    overheard, twins = find_crosstalk(outlines)
    if twins:
        cause = "two channels hold the same sound, so its words are written twice"
        warnings.warn(f"{stream.name}: {cause}; {instead}", stacklevel=4)
    return (
        region._replace(speaker=f"channel{channel + 1}")
        for channel, frames in enumerate(overheard)
        for region in stream.segment(muted(source.blocks(channel), frames, rate), rate)
    )
