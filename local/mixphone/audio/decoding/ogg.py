"""The parts of an Ogg file: streams that were chained, and runs of pages between damaged ones.

RFC 3533 describes the pages. Each has a checksum, a number, and a "granule position", which counts
the samples up to its end. So the time that a damaged stretch took is known exactly.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple

import soundfile

from mixphone.audio.decoding.parts import LONGEST_GAP, FilePart, Lost, find, read_at, size_of
from mixphone.audio.decoding.sound import SndfileDecoder

_CAPTURE = re.compile(rb"OggS\0")
_HEADER = struct.Struct("<5xBqII4sB")
_FIRST, _LAST = 2, 4  # flags of a stream's first and last pages
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_OPUS_PACKETS = {120, 240, 480, 960, 1920, 2880, 3840, 4800, 5760}  # their lengths, in granules
_LEAST_BYTE_RATE = 500  # bytes a second, below any codec's


class _Page(NamedTuple):
    start: int
    end: int
    flags: int
    granule: int  # 0 in headers, and -1 where no packet ends
    serial: int
    number: int
    packets: int  # how many end on this page
    body: bytes


class _Codec(NamedTuple):
    rate: int  # granules a second
    priming: int = 0  # granules at the start that are not played
    is_opus: bool = False


@dataclass
class _PageRun:
    """Pages of audio with none missing between them."""

    start: int
    end: int = 0
    granule: int = 0
    follows_loss: bool = False


@dataclass
class _Link:
    """One of the files that were chained."""

    header: range
    last: _Page
    serials: set[int]
    codec: _Codec | None  # None for anything but one stream of Opus or Vorbis
    runs: list[_PageRun] = field(default_factory=list)
    packet_lengths: set[float] = field(default_factory=set)  # of Opus: the mean on each page

    @property
    def demuxer(self) -> str | None:
        """Browsers and calls leave Opus with an uneven clock, which only FFmpeg follows."""
        is_even = len(self.packet_lengths) <= 1 and self.packet_lengths <= _OPUS_PACKETS
        return None if is_even else "ogg"

    def add(self, page: _Page) -> None:
        skipped = page.number != self.last.number + 1
        if self.codec and not self.runs and page.granule <= 0 and not skipped:
            self.header = range(self.header.start, page.end)
        elif self.codec:
            if skipped or not self.runs:
                # A recorded broadcast joins its stream midway, straight after the header.
                lost = skipped and (bool(self.runs) or page.start > self.last.end)
                self.runs.append(_PageRun(page.start, follows_loss=lost))
            elif self.codec.is_opus and page.packets and not page.flags & _LAST:
                self.packet_lengths.add((page.granule - self.runs[-1].granule) / page.packets)
            run = self.runs[-1]
            run.end, run.granule = page.end, max(page.granule, run.granule)
        self.last = page


def ogg_parts(file: BinaryIO) -> Iterator[FilePart | Lost]:
    links = _links(file)
    ends = [*(link.header.start for link in links[1:]), size_of(file)]
    for link, end in zip(links, ends, strict=False):
        span = range(link.header.start, link.last.end)
        # Android never marks a stream's last page, so only part of a page shows that more was due.
        cut = 0 if link.last.flags & _LAST else end - span.stop
        parts: list[FilePart | Lost]
        if not link.codec:
            parts = [FilePart([span], demuxer="ogg")]
        elif len(links) == 1 and [run.follows_loss for run in link.runs] == [False]:  # as is usual
            parts = [FilePart([span], demuxer=link.demuxer)]
        else:
            parts = list(_link_parts(file, link, link.codec))
        if cut and link is links[-1] and parts and isinstance(parts[-1], FilePart):
            parts[-1] = replace(parts[-1], truncated=True)
        elif cut:
            seconds = sum(part.seconds or 0 for part in parts)
            parts.append(Lost(seconds * cut / len(span), estimated=True))
        yield from parts


def _link_parts(file: BinaryIO, link: _Link, codec: _Codec) -> Iterator[FilePart | Lost]:
    """Yield each run of pages behind a copy of the header, placed by the time at which it ends."""
    reached, position = codec.priming, link.header.stop
    for run in link.runs:
        pieces = [link.header, range(run.start, run.end)]
        try:
            with SndfileDecoder(file, FilePart(pieces)) as sound:
                seconds = sound.seconds
        except soundfile.LibsndfileError:
            seconds = 0.0
        # Where the start of the stream is missing, libsndfile takes the priming off the run's end.
        end = run.granule - codec.priming * bool(run.follows_loss and seconds)
        # The count starts again if the stretch that was lost held the start of another stream.
        lost = (end - reached * (reached <= end)) / codec.rate - seconds
        plausible = 0 < lost < LONGEST_GAP + (run.end - position) / _LEAST_BYTE_RATE
        if plausible and (run.follows_loss or not seconds):
            yield Lost(lost)
        if seconds:
            yield FilePart(pieces, seconds, link.demuxer)
        reached, position = end, run.end


def _links(file: BinaryIO) -> list[_Link]:
    """Sort the file's intact pages into the files that were chained."""
    links: list[_Link] = []
    for page in _pages(file):
        link = links[-1] if links else None
        if link and page.flags & link.last.flags & _FIRST:  # side by side, as with a picture
            link.serials.add(page.serial)
            link.codec, link.last = None, page
        elif page.flags & _FIRST:
            links.append(_Link(range(page.start, page.end), page, {page.serial}, _codec(page.body)))
        elif link and page.serial in link.serials:
            link.add(page)
        elif link:  # its header is lost, so only its length is known
            links.append(_Link(range(page.start, page.start), page, {page.serial}, link.codec))
            links[-1].add(page)
    return links


def _codec(header: bytes) -> _Codec | None:
    if header.startswith(b"OpusHead"):
        return _Codec(48000, int.from_bytes(header[10:12], "little"), is_opus=True)
    if header.startswith(b"\1vorbis") and (rate := int.from_bytes(header[12:16], "little")):
        return _Codec(rate)
    return None


def _pages(file: BinaryIO) -> Iterator[_Page]:
    """Yield the pages whose checksum is right."""
    position = 0
    while (start := find(file, _CAPTURE, position)) is not None:
        header = read_at(file, start, _HEADER.size).ljust(_HEADER.size)
        flags, granule, serial, number, checksum, segments = _HEADER.unpack(header)
        body = file.read(sum(sizes := file.read(segments)))
        position = start + 1
        if _checksum(header[:22] + bytes(4) + header[26:] + sizes + body) == checksum:
            position = file.tell()
            packets = len(sizes) - sizes.count(255)
            yield _Page(start, position, flags, granule, serial, number, packets, body)


def _checksum(page: bytes) -> bytes:
    """Ogg's checksum is zlib's CRC with the bits in the other order, and with no inversions."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4, "big").translate(_MIRRORED)
