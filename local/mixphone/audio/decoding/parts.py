"""A file as a series of parts, each of which a decoder can read as if it were a whole file.

Decoders stop at a join between two files or at a wrong length in a header, and lose count of the
time in a damaged stretch. So the parts are found first, and the time between them is kept.
"""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np

BLOCK = 1 << 16  # samples of each channel that are decoded at once
LENGTH_SLACK = 0.1  # seconds by which an intact file may differ from its header
LONGEST_GAP = 600.0  # seconds; a longer jump in the timestamps is a clock that was reset
_LONGEST_MATCH = 16  # bytes


class AudioBlock(NamedTuple):
    """A stretch of decoded audio."""

    samples: np.ndarray  # float32 (samples, channels)
    rate: int


class Lost(NamedTuple):
    """Time for which the file has no readable audio."""

    seconds: float
    estimated: bool = False  # the file does not tell how long it lasted


@dataclass(frozen=True)
class FilePart:
    """Bytes that a decoder can read as if they were a whole file."""

    pieces: Sequence[range | bytes]  # ranges of the file's bytes, and bytes that mend a header
    seconds: float | None = None  # given where the part's own header may not tell
    demuxer: str | None = None  # FFmpeg's name for the format, unless libsndfile reads it
    raw: Mapping[str, Any] | None = None  # soundfile's settings for samples with no header
    truncated: bool = False  # its end is missing

    @property
    def size(self) -> int:
        return sum(map(len, self.pieces))


class Window(io.RawIOBase):
    """Pieces of a file, read as one file."""

    def __init__(self, file: BinaryIO, pieces: Sequence[range | bytes]) -> None:
        self._file, self._pieces, self._position = file, pieces, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, sum(map(len, self._pieces)))[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data, skip = b"", self._position
        for piece in self._pieces:
            if wanted := piece[skip : skip + len(buffer) - len(data)]:
                is_range = isinstance(wanted, range)
                data += read_at(self._file, wanted[0], len(wanted)) if is_range else bytes(wanted)
            skip = max(skip - len(piece), 0)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def silence(seconds: float, rate: int) -> Iterator[AudioBlock]:
    """Yield mono blocks of zeros."""
    length = round(seconds * rate)
    for done in range(0, length, BLOCK):
        yield AudioBlock(np.zeros((min(BLOCK, length - done), 1), np.float32), rate)


def size_of(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END)


def read_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def find(file: BinaryIO, pattern: re.Pattern[bytes], position: int) -> int | None:
    """Return where a short pattern next occurs, from `position` on."""
    step = 1 << 8  # it grows, since the pattern is either close by or may be far away
    while data := read_at(file, position, step + _LONGEST_MATCH):
        if (match := pattern.search(data)) and match.start() < step:
            return position + match.start()
        position, step = position + step, min(2 * step, 1 << 16)
    return None
