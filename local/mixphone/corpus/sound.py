"""The sound of WAV, FLAC, Ogg, MP3 and libsndfile's other formats, whatever their headers claim."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import soundfile

_BLOCK = 1 << 16  # frames
_UNKNOWN_SIZE = 0x7F000000  # a writer that cannot seek leaves about 2 or 4 GB in the header
_OGG_PAGE = 1 << 16  # bytes, at most
_HEADER_SLACK = 0.1  # seconds by which a whole file may fall short of its header


class Sound(soundfile.SoundFile):
    """`head` is the file's first bytes, and `piped` says that a command wrote it."""

    tracks: Sequence[str] = ("1",)

    def __init__(self, file: BinaryIO, head: bytes, piped: bool) -> None:
        self._unfinished = head.startswith(b"OggS") and not _has_last_page(file)
        # Given a name, soundfile would take the extension .raw at its word.
        native = file if piped else file.fileno()
        super().__init__(_with_open_length(file, head) or native, closefd=False)
        self._head, self._piped = head, piped
        self.rate = self.samplerate
        self.unbounded = self.subtype in ("FLOAT", "DOUBLE")
        self.truncated = False

    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every block, which is slow and corrupts MP3.
        return False

    def blocks(self, start: float) -> Iterator[np.ndarray]:
        try:
            frames = self.seek(round(start * self.rate)) if start else 0
            while len(block := self.read(_BLOCK, dtype="float32", always_2d=True)):
                frames += len(block)
                yield block
        except soundfile.LibsndfileError:
            self.truncated = True
        else:
            # Programs that write to a pipe cannot know the length, so their headers mean nothing.
            short = self._unfinished or _falls_short(self, self._head, frames)
            self.truncated = short and not self._piped


class _Mended(io.RawIOBase):
    """A file that reads as if it began with `head`."""

    def __init__(self, file: BinaryIO, head: bytes) -> None:
        self._file, self._head = file, head

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        mended = self._head[self.tell() :][: len(buffer)]
        data = mended + self._file.read(len(buffer))[len(mended) :]
        buffer[: len(data)] = data
        return len(data)


def _with_open_length(file: BinaryIO, head: bytes) -> _Mended | None:
    """A recorder that was interrupted leaves a length of zero, which libsndfile believes."""
    if head.startswith(b"RIFF") and head.partition(b"data")[2].startswith(bytes(4)):
        return _Mended(file, head.replace(b"data" + bytes(4), b"data\xff\xff\xff\x7f", 1))
    return None


def _has_last_page(file: BinaryIO) -> bool:
    """Of an Ogg stream. libsndfile's log cannot tell: it calls any one-page stream unfinished."""
    file.seek(max(file.seek(0, io.SEEK_END) - _OGG_PAGE, 0))
    page = file.read().rpartition(b"OggS\0")[2]
    file.seek(0)
    if len(page) < 22 or not page[0] & 4:  # the flag for the end of the stream
        return False
    segments = page[21]
    return len(page) >= 22 + segments + sum(page[22 : 22 + segments])


def _falls_short(sound: soundfile.SoundFile, head: bytes, frames: int) -> bool:
    """Whether the file promised clearly more audio than it gave."""
    log, promised = sound.extra_info, sound.frames
    if sound.format == "MP3" and b"Xing" not in head and b"Info" not in head:
        return False  # the length is a guess from the first frame's bit rate
    # For these formats libsndfile quietly replaces the header's length by the file's.
    if sizes := re.search(r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", log):
        declared, present = map(int, sizes.groups())
        promised = frames * declared // max(present, 1) if declared < _UNKNOWN_SIZE else frames
    elif sound.format == "NIST" and (count := re.search(rb"sample_count -i (\d+)", head)):
        # Some corpora count the samples of all channels.
        promised = frames if int(count[1]) == frames * sound.channels else int(count[1])
    return frames + _HEADER_SLACK * sound.samplerate < promised < _UNKNOWN_SIZE
