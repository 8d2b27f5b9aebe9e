"""The sound of what libsndfile cannot read, such as M4A and video, through PyAV."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from mixphone.corpus.errors import FileError

_PYAV = int(av.__version__.partition(".")[0])
# FFmpeg reads the file that it is handed. With no protocol, a playlist can open nothing more.
_NO_PROTOCOLS = {"protocol_whitelist": "none"}
# Before 19, PyAV refuses a file whose tags are not UTF-8, unless it is told not to.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _PYAV < 19 else {}
_KNOW_THEIR_LENGTH = {"mov", "matroska", "asf"}  # others guess it from the bit rate
_UNSAID = ("", "und")  # tags that tell nothing
_LENGTH_SLACK = 0.5  # seconds
_JITTER = 0.05  # seconds by which timestamps may stray before they mean a gap
_LONGEST_GAP = 600.0  # seconds; a longer one is a clock that was reset
_RUN_UP = 0.5  # seconds that a codec needs to settle after a seek


class Media:
    """A sound track, on the clock that a player shows."""

    def __init__(self, container: InputContainer, track: av.AudioStream) -> None:
        self._container, self._track = container, track
        self._origin = max(container.start_time or 0, 0) / av.time_base
        self.rate = track.codec_context.sample_rate
        self.channels = track.codec_context.layout.nb_channels
        self.tracks: Sequence[str] = [_name(*one) for one in enumerate(container.streams.audio, 1)]
        self.unbounded = track.codec_context.name.startswith("pcm_f")
        self.truncated = False

    def blocks(self, start: float) -> Iterator[np.ndarray]:
        due, slack = start, 0.0  # the first frame is placed exactly
        for time, block in self._timed_blocks(start):
            gap = 0.0 if time is None else time - due
            if slack < gap < _LONGEST_GAP:  # the sound starts after the picture, or drops out
                missing = round(gap * self.rate)
                for done in range(0, missing, self.rate):
                    yield np.zeros((min(self.rate, missing - done), 1), np.float32)
                due += missing / self.rate
            elif gap < 0 and not slack:  # the codec's priming, or the run-up
                block = block[round(-gap * self.rate) :]
            if len(block):
                due, slack = due + len(block) / self.rate, _JITTER
                yield block

    def _timed_blocks(self, start: float) -> Iterator[tuple[float | None, np.ndarray]]:
        try:
            if start > _RUN_UP:
                self._container.seek(round((self._origin + start - _RUN_UP) * av.time_base))
            # A resampler takes one kind of frame, and a broadcast may change kind midway.
            for _, frames in groupby(self._frames(), _kind):
                resampler = av.AudioResampler("flt", rate=self.rate)
                for frame in frames:
                    time = None if frame.time is None else frame.time - self._origin
                    for floats in resampler.resample(frame):
                        yield time, floats.to_ndarray().reshape(floats.samples, -1).copy()
        except av.FFmpegError:
            self.truncated = True

    def _frames(self) -> Iterator[av.AudioFrame]:
        reached = 0.0  # by any track, since the picture may outlast the sound
        for packet in self._container.demux():
            if packet.pts is not None and packet.time_base:
                end = packet.pts + (packet.duration or 0)
                reached = max(reached, float(end * packet.time_base))
            if packet.stream.index == self._track.index:
                with suppress(av.FFmpegError):  # a damaged packet is a gap, and no more
                    yield from self._track.decode(packet)
        if self._container.format.name.partition(",")[0] in _KNOW_THEIR_LENGTH:
            promised = (self._container.duration or 0) / av.time_base
            self.truncated = reached + _LENGTH_SLACK < promised


@contextmanager
def open_media(file: BinaryIO, name: str, track: int | None = None) -> Iterator[Media | None]:
    """None if FFmpeg cannot read it either. `name` is only for messages."""
    try:
        container = av.open(file, "r", container_options=_NO_PROTOCOLS, **_ANY_TAGS)
    except (av.FFmpegError, OSError):
        yield None
        return
    with container:
        if container.streams.video and not container.streams.audio:
            raise FileError(name, "it has a picture but no sound", "export it with its sound track")
        # Phones add tracks, such as spatial sound, that FFmpeg has no decoder for.
        tracks = {n: one for n, one in enumerate(container.streams.audio, 1) if one.codec_context}
        if track and track not in tracks and 0 < track <= len(container.streams.audio):
            raise FileError(name, f"sound track {track} cannot be decoded", "choose another")
        yield Media(container, tracks.get(track or 0, tracks[min(tracks)])) if tracks else None


def _name(number: int, track: av.AudioStream) -> str:
    tags = (track.metadata.get(key, "") for key in ("title", "name", "language"))
    said = ", ".join(tag for tag in dict.fromkeys(tags) if tag.isprintable() and tag not in _UNSAID)
    return f"{number} ({said})" if said else str(number)


def _kind(frame: av.AudioFrame) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate
