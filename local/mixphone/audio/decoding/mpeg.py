"""The parts of an MP3, MP2 or bare AAC file, which is a series of frames with no timestamps.

Between the frames may lie tags, the start of another file, or damage. The time that damage took is
known from the count of frames in a Xing header, or else is estimated from the bytes that it covers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from mixphone.audio.decoding.parts import LENGTH_SLACK, Lost, Part, find, read_at, size_of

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


class _Kind(NamedTuple):
    """What all the frames of one file share."""

    demuxer: str
    seconds: float  # of a frame
    channels: int


class _Frame(NamedTuple):
    kind: _Kind
    size: int
    declared: int | None = (
        None  # the number of frames that follow, if this is a Xing or VBRI header
    )
    fresh: bool = False  # it borrows no bits from earlier frames, as is true of an MP3's first


@dataclass
class _Run:
    """Frames with nothing between them."""

    first: _Frame
    start: int
    last: int  # where the last frame starts
    end: int
    frames: int
    junk: int = 0  # bytes after it that are neither frames nor tags; negative if a frame is cut


def mpeg_parts(file: BinaryIO) -> Iterator[Part | Lost]:
    runs, leading = _runs(file)
    # A captured broadcast starts inside a frame, and some programs pad their tags with zeros.
    if runs and leading > _LARGEST_FRAME and not runs[0].first.fresh:
        yield Lost(leading / _frame_size(runs) * runs[0].first.kind.seconds, estimated=True)
    files: list[list[_Run]] = []
    for run in runs:
        if not files or run.first.declared is not None or run.first.kind != files[-1][0].first.kind:
            files.append([])
        files[-1].append(run)
    for own in files:
        yield from _file_parts(own, is_last=own is files[-1])


def _file_parts(runs: list[_Run], is_last: bool) -> Iterator[Part | Lost]:
    """Of one of the files that were joined."""
    (demuxer, seconds, _), declared = runs[0].first.kind, runs[0].first.declared
    size, final = _frame_size(runs), runs[-1]
    short = (declared or 0) - sum(run.frames for run in runs) > LENGTH_SLACK / seconds
    # Bytes after the final frame are only padding, unless frames are missing.
    holes = [run for run in runs if run.junk and (run is not final or (short and run.junk > 0))]
    for run in holes:  # the damage began inside its last frame
        run.junk, run.end, run.frames = run.junk + run.end - run.last, run.last, run.frames - 1
    missing, junk = (declared or 0) - sum(run.frames for run in runs), sum(r.junk for r in holes)
    if counted := bool(holes) and missing > 0 and final.junk >= 0:
        size = junk / missing
    truncated = short and (not counted or holes[-1] is final)
    pieces, frames = [], 0
    for run in runs:
        pieces.append(range(run.start, run.end))
        frames += run.frames
        if run.junk or run is final:
            whole = declared == frames  # then its header also tells of the encoder's padding
            yield Part(pieces, None if whole else frames * seconds, demuxer, truncated=truncated)
            pieces, frames = [], 0
        if run in holes and not (run is final and is_last):
            lost = max(round(run.junk / size), 1) * seconds
            yield Lost(lost, estimated=not counted or len(holes) > 1)


def _frame_size(runs: list[_Run]) -> float:
    return sum(run.end - run.start for run in runs) / sum(run.frames for run in runs)


def _runs(file: BinaryIO) -> tuple[list[_Run], int]:
    """Also returns how many bytes before the first run are not tags."""
    runs: list[_Run] = []
    position, tags = 0, [0]  # bytes of ID3v2 before each run, and after the last
    while (start := find(file, _FRAME_OR_ID3, position)) is not None:
        position = start + 1
        if (head := read_at(file, start, 10)).startswith(b"ID3"):
            length = 10 + sum(byte << 7 * place for place, byte in enumerate(head[:5:-1]))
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


def _run(file: BinaryIO, start: int) -> _Run | None:
    if not (first := _frame(read_at(file, start, _HEAD))):
        return None
    run = _Run(first, start, start, start + first.size, int(first.declared is None))
    while frame := _frame(read_at(file, run.end, _HEAD)):
        if frame.kind != first.kind or frame.declared is not None:
            break
        run.last, run.end, run.frames = run.end, run.end + frame.size, run.frames + 1
    return run if run.frames + (first.declared is not None) * 2 >= _LEAST_RUN else None


def _frame(head: bytes) -> _Frame | None:
    """The frame that starts with these bytes, if one does."""
    if len(head) < 7 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    if head[1] & 0xF6 == 0xF0:
        return _aac_frame(head)
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)  # version 3 is MPEG-1
    quality, rate, padding, mono = head[2] >> 4, head[2] >> 2 & 3, head[2] >> 1 & 1, head[3] >= 0xC0
    if version == 1 or layer not in _KILOBITS or quality in (0, 15) or rate == 3:
        return None
    rate = _RATES[rate] >> {3: 0, 2: 1, 0: 2}[version]
    samples = 1152 if version == 3 or layer == 2 else 576
    kilobits = (_KILOBITS[layer] if version == 3 else _LOW_KILOBITS)[quality - 1]
    kind, size = _Kind("mp3", samples / rate, 2 - mono), 125 * kilobits * samples // rate + padding
    xing = head[((21, 13), (36, 21))[version == 3][mono] :]
    if xing.startswith((b"Xing", b"Info")):
        counted = int.from_bytes(xing[4:8]) & 1
        return _Frame(kind, size, int.from_bytes(xing[8:12]) * counted, True)
    if head.startswith(b"VBRI", 36):
        return _Frame(kind, size, int.from_bytes(head[50:54]), True)
    return _Frame(kind, size, None, not head[4 if head[1] & 1 else 6])


def _aac_frame(head: bytes) -> _Frame | None:
    """With an ADTS header."""
    rate, size = head[2] >> 2 & 15, int.from_bytes(head[3:6]) >> 5 & 0x1FFF
    if rate >= len(_AAC_RATES) or size < 7:
        return None
    samples, channels = 1024 * (1 + (head[6] & 3)), int.from_bytes(head[2:4]) >> 6 & 7
    return _Frame(_Kind("aac", samples / _AAC_RATES[rate], channels), size)
