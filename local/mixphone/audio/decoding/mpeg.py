"""The parts of an MP3, MP2 or bare AAC file, which is a series of frames with no timestamps.

Between the frames may lie tags, the start of another file, or damage. The time that damage took is
known from the count of frames in a Xing header, or else is estimated from the bytes that it covers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from mixphone.audio.decoding.parts import LENGTH_SLACK, FilePart, Lost, find, read_at, size_of

_ID3 = rb"ID3[\2-\4]\0[\0-\xf0][\0-\x7f]{4}"
_FRAME_OR_ID3 = re.compile(rb"\xff[\xe2-\xff][^\xff]|" + _ID3)
_CLOSING_TAG = re.compile(rb"TAG|APETAGEX|LYRICSBEGIN")
_HEAD = 56  # bytes of a frame, enough to hold the counts of a Xing or VBRI header
_LEAST_RUN = 3  # frames in a row, which other bytes do not imitate by chance
_LARGEST_FRAME = 2048  # bytes, at usual bit rates

_RATES = 44100, 48000, 32000  # of MPEG-1; MPEG-2 halves them, and MPEG-2.5 halves them again
_LOW_KILOBITS = 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160
_KILOBITS = {  # by layer, in MPEG-1
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_AAC_RATES = 96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350


class _FrameKind(NamedTuple):
    """What all the frames of one file share."""

    demuxer: str
    seconds: float  # of a frame
    channels: int


class _Frame(NamedTuple):
    kind: _FrameKind
    size: int  # bytes
    xing: int = 0  # where in an MP3 frame a Xing header would be
    declared: int | None = None  # how many frames follow, if it holds a Xing or VBRI header


@dataclass
class _FrameRun:
    """Frames with nothing between them."""

    first: _Frame
    start: int
    last: int  # where the last frame starts
    end: int
    frames: int
    junk: int = 0  # bytes after it that are neither frames nor tags; negative if a frame is cut


def id3_length(head: bytes) -> int:
    """Return the length of the ID3v2 tag that these ten bytes begin, or 0 if they begin none."""
    if not re.match(_ID3, head):
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))


def is_mpeg(file: BinaryIO, start: int) -> bool:
    """Tell whether several frames follow each other from `start` on."""
    for _ in range(_LEAST_RUN):
        if not (frame := _frame(read_at(file, start, _HEAD))):
            return False
        start += frame.size
    return True


def mpeg_parts(file: BinaryIO) -> Iterator[FilePart | Lost]:
    runs, leading = _runs(file)
    if not any(run.frames for run in runs):
        return
    # A captured broadcast starts inside a frame, and some programs pad their tags with zeros.
    size = _frame_size(runs)
    if leading > min(_LEAST_RUN * size, _LARGEST_FRAME) and not _begins_a_file(file, runs[0]):
        yield Lost(leading / size * runs[0].first.kind.seconds, estimated=True)
    files: list[list[_FrameRun]] = []
    for run in runs:
        if not files or run.first.declared is not None or run.first.kind != files[-1][0].first.kind:
            files.append([])
        files[-1].append(run)
    for joined in files:
        yield from _file_parts(joined, is_last=joined is files[-1])


def _file_parts(runs: list[_FrameRun], is_last: bool) -> Iterator[FilePart | Lost]:
    """Yield the parts and gaps of one of the files that were joined."""
    (demuxer, seconds, _), declared = runs[0].first.kind, runs[0].first.declared
    size, final = _frame_size(runs), runs[-1]
    short = (declared or 0) - sum(run.frames for run in runs) > LENGTH_SLACK / seconds
    # Bytes after the final frame are only padding, unless frames are missing.
    holes = [run for run in runs if run.junk and (run is not final or (short and run.junk > 0))]
    for run in holes:
        if run.frames:  # the damage began inside its last frame
            run.junk += run.end - run.last
            run.end, run.frames = run.last, run.frames - 1
    missing, junk = (declared or 0) - sum(run.frames for run in runs), sum(r.junk for r in holes)
    if counted := bool(holes) and missing > 0 and final.junk >= 0:
        size = junk / missing
    truncated = short and (not counted or holes[-1] is final)
    pieces, frames = [], 0
    for run in runs:
        pieces.append(range(run.start, run.end))
        frames += run.frames
        if run.junk or run is final:
            # If it is whole, FFmpeg knows its length better, from the padding in its header.
            length = None if declared == frames else frames * seconds
            if frames:
                yield FilePart(pieces, length, demuxer, truncated=truncated and run is final)
            pieces, frames = [], 0
        if run in holes and not (run is final and is_last):
            lost = max(round(run.junk / size), 1) * seconds
            yield Lost(lost, estimated=not counted or len(holes) > 1)


def _frame_size(runs: list[_FrameRun]) -> float:
    """Return the mean size of a frame, in bytes."""
    return sum(run.end - run.start for run in runs) / max(sum(run.frames for run in runs), 1)


def _runs(file: BinaryIO) -> tuple[list[_FrameRun], int]:
    """Return the runs of frames, and how many bytes before the first are not tags."""
    runs: list[_FrameRun] = []
    position, tags = 0, [0]  # bytes of ID3v2 before each run, and after the last
    while (start := find(file, _FRAME_OR_ID3, position)) is not None:
        position = start + 1
        if length := id3_length(read_at(file, start, 10)):
            position, tags[-1] = start + length, tags[-1] + length
        elif run := _run(file, start):
            runs.append(run)
            tags.append(0)
            position = run.last + 1  # the last frame may be cut short by what follows
    starts = [*(run.start for run in runs), size_of(file)]
    for run, (_, following), tagged in zip(runs, pairwise(starts), tags[1:], strict=True):
        if not _CLOSING_TAG.match(read_at(file, run.end, _HEAD)):
            run.junk = following - run.end - tagged
            run.junk *= not (tagged and 0 < run.junk < _LARGEST_FRAME)  # a tag's footer or padding
    return runs, starts[0] - tags[0]


def _run(file: BinaryIO, start: int) -> _FrameRun | None:
    """Return the frames from `start` on, unless they are so few that they may be chance."""
    if not (first := _frame(read_at(file, start, _HEAD))):
        return None
    last, end, frames = start, start + first.size, int(first.declared is None)
    while frame := _frame(read_at(file, end, _HEAD)):
        if frame.kind != first.kind or frame.declared is not None:
            break
        last, end, frames = end, end + frame.size, frames + 1
    is_certain = frames >= _LEAST_RUN or first.declared is not None
    return _FrameRun(first, start, last, end, frames) if is_certain else None


def _begins_a_file(file: BinaryIO, run: _FrameRun) -> bool:
    """Tell whether a run starts as an MP3 does, with a frame that borrows no earlier bits."""
    head = read_at(file, run.start, _HEAD)
    borrowed = head[4 if head[1] & 1 else 6]  # it follows the checksum, if there is one
    return run.first.declared is not None or (run.first.kind.demuxer == "mp3" and not borrowed)


def _frame(head: bytes) -> _Frame | None:
    """Return the frame that starts with these bytes, if one does."""
    if len(head) < 7 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    if head[1] & 0xF6 == 0xF0:
        return _aac_frame(head)
    if not (frame := _mpeg_frame(head[:4])):
        return None
    if head.startswith((b"Xing", b"Info"), frame.xing):
        flags, count = head[frame.xing + 4 :][:4], head[frame.xing + 8 :][:4]
        return frame._replace(declared=int.from_bytes(count) * (int.from_bytes(flags) & 1))
    if head.startswith(b"VBRI", 36):
        return frame._replace(declared=int.from_bytes(head[50:54]))
    return frame


@lru_cache(1024)  # a file has few distinct headers
def _mpeg_frame(head: bytes) -> _Frame | None:
    """Read the four bytes of an MP2 or MP3 frame's header."""
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)  # version 3 is MPEG-1
    quality, rate, padding, mono = head[2] >> 4, head[2] >> 2 & 3, head[2] >> 1 & 1, head[3] >= 0xC0
    if version == 1 or layer not in _KILOBITS or quality in (0, 15) or rate == 3:
        return None
    rate = _RATES[rate] >> {3: 0, 2: 1, 0: 2}[version]
    samples = 1152 if version == 3 or layer == 2 else 576
    kilobits = (_KILOBITS[layer] if version == 3 else _LOW_KILOBITS)[quality - 1]
    size, xing = (
        125 * kilobits * samples // rate + padding,
        ((21, 13), (36, 21))[version == 3][mono],
    )
    return _Frame(_FrameKind("mp3", samples / rate, 2 - mono), size, xing)


def _aac_frame(head: bytes) -> _Frame | None:
    """Read an AAC frame's ADTS header."""
    rate, size = head[2] >> 2 & 15, int.from_bytes(head[3:6]) >> 5 & 0x1FFF
    if rate >= len(_AAC_RATES) or size < 7:
        return None
    samples, channels = 1024 * (1 + (head[6] & 3)), int.from_bytes(head[2:4]) >> 6 & 7
    return _Frame(_FrameKind("aac", samples / _AAC_RATES[rate], channels), size)
