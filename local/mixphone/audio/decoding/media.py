"""Decoding with FFmpeg, through PyAV: FLAC, MP3, M4A, video and more."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby, pairwise
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from mixphone.audio.decoding.parts import (
    BLOCK,
    LENGTH_SLACK,
    LONGEST_GAP,
    Block,
    Lost,
    Part,
    Window,
    find,
    read_at,
    silence,
    size_of,
)
from mixphone.problems import FileError

_PYAV = int(av.__version__.partition(".")[0])
# FFmpeg reads the file that it is handed. With no protocol, a playlist can open nothing more.
_NO_PROTOCOLS = {"protocol_whitelist": "none"}
# Before 19, PyAV refuses a file whose tags are not UTF-8, unless it is told not to.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _PYAV < 19 else {}
# Seconds by which a file may fall short of its header. Other formats guess their length.
_LENGTH_SLACKS = {"mov": 0.5, "matroska": 0.5, "asf": 0.5, "flac": LENGTH_SLACK}
_FLAC = re.compile(rb"fLaC[\0\x80]\0\0\x22")  # how a file starts
_UNSAID = ("", "und")  # tags that tell nothing
_JITTER = 0.05  # seconds by which timestamps may stray before they mean a gap
_OPUS_PAUSE = 0.5  # seconds for which Opus may send nothing while nobody speaks
_RUN_UP = 0.5  # seconds that a codec needs to settle after a seek


class Media:
    """A sound track, on the clock that a player shows."""

    def __init__(self, window: Window, container: InputContainer, track: av.AudioStream) -> None:
        self._window, self._container, self._track = window, container, track
        self._origin = max(container.start_time or 0, 0) / av.time_base
        self.demuxer = container.format.name.partition(",")[0]
        self.rate = track.codec_context.sample_rate
        self.channels = track.codec_context.layout.nb_channels
        self.seconds = (container.duration or 0) / av.time_base
        self.tracks: Sequence[str] = [_name(*one) for one in enumerate(container.streams.audio, 1)]
        self.codec = track.codec_context.name
        self.unbounded = self.codec.startswith("pcm_f")
        self.truncated = False
        if self.demuxer == "flac":  # or a damaged frame would be decoded as noise
            track.codec_context.options = {"err_detect": "crccheck+explode"}

    def decoded(self, start: float) -> Iterator[Block | Lost]:
        # A resampler takes one kind of frame, and a broadcast may change kind midway.
        for kind, items in groupby(self._placed(start), _kind):
            yield from (_as_blocks if kind else iter)(items)

    def _placed(self, start: float) -> Iterator[Any]:
        """The frames from `start` on, with a `Block` of silence or a `Lost` for each gap."""
        origin, due, begun, failed = self._origin, start, False, False
        longest = max(LONGEST_GAP, self.seconds * (self.demuxer in _LENGTH_SLACKS))
        pause = _OPUS_PAUSE if self.codec == "opus" else 0.0
        for frame in self._frames(start):
            if frame is None:
                failed = True
                continue
            time = origin + due if frame.time is None else frame.time
            gap = time - (origin + due)
            if begun and gap < -1 and time < self._origin + 1:  # another file was joined on
                origin += gap
            elif (_JITTER if begun and not failed else 0) < gap < longest:
                due += gap
                if failed or (begun and gap > pause):
                    yield Lost(gap)
                else:  # the sound starts after the picture, or pauses
                    yield from silence(gap, frame.rate)
            elif gap < 0 and not begun:  # the codec's priming, or the run-up
                samples, rate = next(_as_blocks(iter([frame])))
                if begun := len(samples := samples[round(-gap * rate) :]) > 0:
                    due += len(samples) / rate
                    yield Block(samples, rate)
                failed = False
                continue
            due, begun, failed = due + frame.samples / frame.rate, True, False
            yield frame

    def _frames(self, start: float) -> Iterator[av.AudioFrame | None]:
        """None stands for a packet that is damaged."""
        reached = 0.0  # by any track, since the picture may outlast the sound
        unread = 0.0  # seconds of damaged packets since the last good one
        for packet in self._packets(start):
            unit = float(packet.time_base or 0)
            if packet.pts is not None:
                reached = max(reached, (packet.pts + (packet.duration or 0)) * unit)
            if packet.stream.index == self._track.index:
                try:
                    frames = self._track.decode(packet)
                except av.FFmpegError:
                    unread += (packet.duration or 0) * unit
                    yield None
                else:
                    unread = 0.0 if frames else unread
                    yield from frames
        slack = _LENGTH_SLACKS.get(self.demuxer, np.inf)
        self.truncated |= unread > LENGTH_SLACK or reached + slack < self.seconds

    def _packets(self, start: float) -> Iterator["av.Packet[Any]"]:
        """FFmpeg gives up in a long damaged stretch, so it is asked again while it moves on."""
        try:
            if start > _RUN_UP:
                self._container.seek(round((self._origin + start - _RUN_UP) * av.time_base))
        except av.FFmpegError:
            return
        stuck = None
        while stuck != self._window.tell():
            stuck = self._window.tell() if self.truncated else None
            try:
                for packet in self._container.demux():
                    self.truncated &= not packet.size
                    yield packet
                return
            except av.FFmpegError:
                self.truncated = True


def media_parts(file: BinaryIO, demuxer: str) -> Iterator[Part]:
    """One part for each of the files that were joined, where FFmpeg would not read on by itself."""
    starts, position, size = [0], 0, size_of(file)
    if demuxer == "flac":
        position = find(file, _FLAC, 0) or 0  # the first may follow a tag
        while position := find(file, _FLAC, position + 1) or 0:
            starts.append(position)
    elif demuxer == "mov":  # a series of boxes, each with its length and its name
        while (length := int.from_bytes(read_at(file, position, 4))) >= 8:
            if read_at(file, (position := position + length) + 4, 4) == b"ftyp":
                starts.append(position)
    for start, end in pairwise([*starts, size]):
        yield Part([range(start, end)], demuxer=demuxer)


@contextmanager
def open_media(
    file: BinaryIO, part: Part, name: str, track: int | None = None
) -> Iterator[Media | None]:
    """None if FFmpeg cannot read the part. `name` is only for messages."""
    window: Any = Window(file, part.pieces)
    window.name = getattr(file, "name", "")  # its extension tells of formats with no header
    try:
        container = av.open(window, "r", part.demuxer, container_options=_NO_PROTOCOLS, **_ANY_TAGS)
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
        chosen = tracks.get(track or 0, next(iter(tracks.values()), None))
        yield Media(window, container, chosen) if chosen else None


def _as_blocks(frames: Iterator[av.AudioFrame]) -> Iterator[Block]:
    """Frames of one kind, gathered into blocks of floats, since each conversion takes time."""
    gathered, resampler = av.AudioFifo(), av.AudioResampler("flt")
    for frame in chain(frames, [None]):
        if frame is not None:
            frame.pts = None  # or the FIFO would refuse timestamps that stray
            gathered.write(frame)
        if (frame is None or gathered.samples >= BLOCK) and (block := gathered.read()):
            for floats in resampler.resample(block):
                yield Block(floats.to_ndarray().reshape(floats.samples, -1).copy(), floats.rate)


def _name(number: int, track: av.AudioStream) -> str:
    tags = (track.metadata.get(key, "") for key in ("title", "name", "language"))
    said = ", ".join(tag for tag in dict.fromkeys(tags) if tag.isprintable() and tag not in _UNSAID)
    return f"{number} ({said})" if said else str(number)


def _kind(item: object) -> tuple[str, str, int] | None:
    if isinstance(item, av.AudioFrame):
        return item.format.name, item.layout.name, item.rate
    return None
