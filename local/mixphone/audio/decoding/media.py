"""Decoding with FFmpeg, through PyAV: FLAC, MP3, M4A, video and more."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby, pairwise, starmap
from typing import Any, BinaryIO

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.container import InputContainer

from mixphone.audio.decoding.parts import (
    BLOCK,
    LENGTH_SLACK,
    LONGEST_GAP,
    AudioBlock,
    FilePart,
    Lost,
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
_LONG_BOX = b"\0\0\0\1"  # in place of an MP4 box's length, which then follows in 64 bits
# For each of FFmpeg's sample formats: NumPy's type, the value of silence, and the full scale.
_FORMATS = {"u8": ("u1", 128, 2**7), "flt": ("f4", 0, 1), "dbl": ("f8", 0, 1)}
_FORMATS |= {f"s{bits}": (f"i{bits // 8}", 0, 2 ** (bits - 1)) for bits in (16, 32, 64)}
_UNSAID = ("", "und")  # tags that tell nothing
_JITTER = 0.05  # seconds by which timestamps may stray before they mean a gap
_OPUS_PAUSE = 0.5  # seconds for which Opus may send nothing while nobody speaks
_RUN_UP = 0.5  # seconds that a codec needs to settle after a seek


class FfmpegDecoder:
    """The `AudioDecoder` of one sound track of a part, on the clock that a player shows."""

    def __init__(self, window: Window, container: InputContainer, track: av.AudioStream) -> None:
        self._window, self._container, self._track = window, container, track
        self._origin = max(container.start_time or 0, 0) / av.time_base
        self.demuxer = container.format.name.partition(",")[0]
        self.rate = track.codec_context.sample_rate
        self.channels = track.codec_context.layout.nb_channels
        self.seconds = (container.duration or 0) / av.time_base
        self.tracks: Sequence[str] = list(starmap(_name, enumerate(container.streams.audio, 1)))
        self.unbounded = track.codec_context.name.startswith("pcm_f")
        self.truncated = False
        if self.demuxer == "flac":  # or a damaged frame would be decoded as noise
            track.codec_context.options = {"err_detect": "crccheck+explode"}

    def decoded(self, start: float) -> Iterator[AudioBlock | Lost]:
        # A FIFO takes one kind of frame, and a broadcast may change kind midway.
        for kind, items in groupby(self._placed(start), _kind):
            yield from (_as_blocks if kind else iter)(items)

    def _placed(self, start: float) -> Iterator[Any]:
        """Yield the frames from `start` on, and a `Block` of silence or a `Lost` for each gap."""
        origin, due = self._origin, start  # the timestamp of time 0, and the next frame's time
        begun = failed = False  # a frame was yielded; the packet before this frame was damaged
        longest = max(LONGEST_GAP, self.seconds * (self.demuxer in _LENGTH_SLACKS))
        pause = _OPUS_PAUSE if self._track.codec_context.name == "opus" else 0.0
        for frame in self._frames(start):
            if frame is None:
                failed = True
                continue
            time = frame.time
            gap = 0.0 if time is None else time - (origin + due)
            if begun and gap < -1 and origin + due + gap < self._origin + 1:  # a file was joined on
                origin += gap
            elif (_JITTER if begun and not failed else 0) < gap < longest:
                due += gap
                if failed or (begun and gap > pause):
                    yield Lost(gap)
                else:  # the sound starts after the picture, or pauses
                    yield from silence(gap, frame.rate)
            elif gap < 0 and not begun:  # the codec's priming, or the run-up after a seek
                samples = _floats(frame)[round(-gap * frame.rate) :]
                if begun := len(samples) > 0:
                    due += len(samples) / frame.rate
                    yield AudioBlock(samples, frame.rate)
                failed = False
                continue
            due, begun, failed = due + frame.samples / frame.rate, True, False
            yield frame

    def _frames(self, start: float) -> Iterator[av.AudioFrame | None]:
        """Yield the track's frames, with None for each packet that is damaged."""
        index, decode = self._track.index, self._track.codec_context.decode
        # Times stay in each stream's own units here, since converting them for each packet is slow.
        ends: dict[int, int] = defaultdict(int)  # of every stream: a picture may outlast the sound
        unread = 0  # the length of the damaged packets since the last good one
        for packet in self._packets(start):
            stream = packet.stream.index
            if (end := (packet.pts or 0) + (packet.duration or 0)) > ends[stream]:
                ends[stream] = end
            if stream == index:
                try:
                    frames = decode(packet)
                except av.FFmpegError:
                    unread += packet.duration or 0
                    yield None
                else:
                    unread = 0 if frames else unread
                    yield from frames
        streams = self._container.streams
        reached = max((ends[s.index] * (s.time_base or 0) for s in streams), default=0)
        is_short = reached + _LENGTH_SLACKS.get(self.demuxer, np.inf) < self.seconds
        self.truncated |= is_short or unread * (self._track.time_base or 0) > LENGTH_SLACK

    def _packets(self, start: float) -> Iterator["av.Packet[Any]"]:
        """Yield all packets. FFmpeg gives up in a long damaged stretch, so it is asked again."""
        try:
            if start > _RUN_UP:
                self._container.seek(round((self._origin + start - _RUN_UP) * av.time_base))
        except av.FFmpegError:
            return
        stuck = None  # where FFmpeg last gave up
        while stuck != self._window.tell():
            stuck = self._window.tell() if self.truncated else None
            try:
                for packet in self._container.demux():
                    self.truncated &= not packet.size
                    yield packet
                return
            except av.FFmpegError:
                self.truncated = True


def demuxer_of(file: BinaryIO, name: str) -> str | None:
    """Return FFmpeg's name for the file's format, or None if it cannot read the file."""
    with open_media(file, FilePart([range(size_of(file))]), name) as decoder:
        return decoder.demuxer if decoder else None


def media_parts(file: BinaryIO, demuxer: str) -> Iterator[FilePart]:
    """Yield a part for each of the files that were joined, where FFmpeg would stop at the join."""
    starts, position = [0], 0
    if demuxer == "flac":
        position = find(file, _FLAC, 0) or 0  # the first may follow a tag
        while position := find(file, _FLAC, position + 1) or 0:
            starts.append(position)
    elif demuxer == "mov":  # a series of boxes, each with its length and its name
        while len(head := read_at(file, position, 16)) == 16:
            if position and head[4:8] == b"ftyp":
                starts.append(position)
            length = int.from_bytes(head[8:] if head[:4] == _LONG_BOX else head[:4])
            position = min(position + length, size_of(file)) if length >= 8 else size_of(file)
    for start, end in pairwise([*starts, size_of(file)]):
        yield FilePart([range(start, end)], demuxer=demuxer)


@contextmanager
def open_media(
    file: BinaryIO, part: FilePart, name: str, track: int | None = None
) -> Iterator[FfmpegDecoder | None]:
    """Open a part, or give None if FFmpeg cannot read it. `name` is only for messages."""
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
        tracks = {n: s for n, s in enumerate(container.streams.audio, 1) if s.codec_context}
        if track and track not in tracks and 0 < track <= len(container.streams.audio):
            raise FileError(name, f"sound track {track} cannot be decoded", "choose another")
        chosen = tracks.get(track or 0, next(iter(tracks.values()), None))
        yield FfmpegDecoder(window, container, chosen) if chosen else None


def _as_blocks(frames: Iterator[av.AudioFrame]) -> Iterator[AudioBlock]:
    """Gather frames of one kind into long blocks, since each conversion takes time."""
    gathered = av.AudioFifo()
    for frame in chain(frames, [None]):
        if frame is not None:
            frame.pts = None  # or the FIFO would refuse timestamps that stray
            gathered.write(frame)
        if (frame is None or gathered.samples >= BLOCK) and (block := gathered.read()):
            yield AudioBlock(_floats(block), block.rate)


def _floats(frame: av.AudioFrame) -> np.ndarray:
    """Return float32 (samples, channels). FFmpeg's converter is slow to start, for a clip."""
    dtype, zero, scale = _FORMATS[frame.format.packed.name]
    channels = frame.layout.nb_channels
    count = channels if frame.format.is_planar else 1
    size = frame.samples * channels // count
    planes = [np.frombuffer(memoryview(AudioPlane(frame, n)), dtype, size) for n in range(count)]
    samples = np.stack(planes, axis=1, dtype=np.float32).reshape(-1, channels)
    return samples if scale == 1 else (samples - np.float32(zero)) / np.float32(scale)


def _name(number: int, track: av.AudioStream) -> str:
    """Return a track's number with its title and language, for messages."""
    tags = (track.metadata.get(key, "") for key in ("title", "name", "language"))
    said = ", ".join(tag for tag in dict.fromkeys(tags) if tag.isprintable() and tag not in _UNSAID)
    return f"{number} ({said})" if said else str(number)


def _kind(item: object) -> tuple[str, int, int] | None:
    if isinstance(item, av.AudioFrame):
        return item.format.name, item.layout.nb_channels, item.rate
    return None
