"""Decoding with libsndfile, and the true extent of uncompressed audio whatever its header says."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, Literal

import soundfile

from mixphone.audio.decoding.parts import (
    BLOCK,
    LENGTH_SLACK,
    AudioBlock,
    FilePart,
    Window,
    find,
    read_at,
    size_of,
)

_HEAD = 1 << 12  # bytes
_UNKNOWN_SIZE = 0x7F000000  # a writer that cannot seek leaves about 2 or 4 GB in the header
_STRAY = 1 << 12  # this many bytes after the claimed end are too few to be audio
_LARGEST_CHUNK = 1 << 26  # bytes of metadata
# Bytes in a sample, by libsndfile's name for its encoding.
_WIDTHS = {"PCM_S8": 1, "PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4}
_WIDTHS |= {"FLOAT": 4, "DOUBLE": 8}
# The formats in which libsndfile believes a length that is too short, with their usual byte order.
_ORDERS = dict.fromkeys(["WAV", "WAVEX", "RF64"], "LITTLE")
_ORDERS |= dict.fromkeys(["AIFF", "AU", "CAF"], "BIG")
_ANOTHER_FILE = re.compile(rb"(RIFF|RF64|FORM)....(WAVE|AIF[FC])", re.DOTALL)
_TAG = re.compile(rb"ID3[\2-\4]\0|APETAGEX|TAG[\0\w]")
_CHUNK = re.compile(rb"[\w ]{4}")
_NO_LENGTH = b"\xff\xff\xff\x7f"

_Order = Literal["little", "big"]


class SndfileDecoder(soundfile.SoundFile):
    """The `AudioDecoder` of one part, by libsndfile."""

    tracks: Sequence[str] = ("1",)

    def __init__(self, file: BinaryIO, part: FilePart) -> None:
        self._head = Window(file, part.pieces).read(_HEAD) or b""
        # libsndfile is fastest on a descriptor. Given a name, soundfile would trust its extension.
        direct = isinstance(file, io.FileIO) and [*part.pieces] == [range(size_of(file))]
        file.seek(0)
        self._source = file if direct else io.BufferedReader(Window(file, part.pieces), BLOCK)
        super().__init__(file.fileno() if direct else self._source, closefd=False, **part.raw or {})
        self.header_size = self._source.tell()  # exact for uncompressed samples
        self.rate, self.seconds = self.samplerate, self.frames / self.samplerate
        self.unbounded = self.subtype in ("FLOAT", "DOUBLE")
        self.truncated = False

    def seekable(self) -> bool:
        return False  # otherwise soundfile seeks after every block, which is slow

    def decoded(self, start: float) -> Iterator[AudioBlock]:
        try:
            frames = self.seek(round(start * self.rate)) if start else 0
            while len(samples := self.read(BLOCK, dtype="float32", always_2d=True)):
                frames += len(samples)
                yield AudioBlock(samples, self.rate)
        except soundfile.LibsndfileError:
            self.truncated = True
        else:
            promised = self._promised(frames)
            self.truncated = frames + LENGTH_SLACK * self.rate < promised < _UNKNOWN_SIZE

    def _promised(self, frames: int) -> int:
        """Return how many frames the header claims, for a file that gave `frames`."""
        # For these formats libsndfile quietly replaces the header's length by the file's.
        pattern = r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)"
        if sizes := re.search(pattern, self.extra_info):
            declared, present = map(int, sizes.groups())
            return frames * declared // max(present, 1) if declared < _UNKNOWN_SIZE else frames
        if self.format == "NIST" and (count := re.search(rb"sample_count -i (\d+)", self._head)):
            # Some corpora count the samples of all channels.
            return frames if int(count[1]) == frames * self.channels else int(count[1])
        return int(self.frames)


def sound_parts(file: BinaryIO, first: int) -> Iterator[FilePart]:
    """Yield a part for each of the files that were joined, if libsndfile can read the first.

    A header claims too little if its recorder was stopped, or if the audio outgrew the 4 GB that
    it can count. What follows the claimed end is then not metadata, but more samples.
    """
    start, size = first, size_of(file)
    while start < size:
        try:
            claimed, open_ended = _claim(file, start)
        except soundfile.LibsndfileError:
            if start > first:
                yield FilePart([range(start, size)])
            return
        order: _Order = "little" if read_at(file, start, 4) in (b"RIFF", b"RF64") else "big"
        following = _past_metadata(file, claimed, order)
        if following is None and size - claimed > _STRAY:
            yield open_ended
            return
        yield FilePart([range(start, following or size)])
        start = following or size


def _claim(file: BinaryIO, start: int) -> tuple[int, FilePart]:
    """Return where a header says that its samples end, and the part that reads on regardless."""
    size, data = size_of(file), _wav_chunk(file, start, b"data")
    # libsndfile would take what follows a WAV's samples for chunks, and may refuse them.
    with SndfileDecoder(
        file, FilePart([range(start, min(data.stop, size) if data else size)])
    ) as sound:
        if sound.format in _ORDERS and sound.subtype in _WIDTHS:
            first, width = start + sound.header_size, _WIDTHS[sound.subtype] * sound.channels
            order = _ORDERS[sound.format] if sound.endian == "FILE" else sound.endian
            raw = {"format": "RAW", "subtype": sound.subtype, "endian": order}
            raw |= {"samplerate": sound.rate, "channels": sound.channels}
            end = data.stop if data else first + sound.frames * width
            return end, FilePart([range(first, size)], raw=raw)
    if not data:
        return size, FilePart([range(start, size)])
    # The samples are compressed, as by a dictaphone, so they need their header.
    return data.stop, FilePart(
        [range(start, data.start + 4), _NO_LENGTH, range(data.start + 8, size)]
    )


def is_mpeg_in_wav(file: BinaryIO, start: int) -> bool:
    """Tell whether a WAV holds MP2 or MP3, of which libsndfile may read only the beginning."""
    format = _wav_chunk(file, start, b"fmt ")
    return format is not None and read_at(file, format.start + 8, 2) in (b"\x50\0", b"\x55\0")


def _wav_chunk(file: BinaryIO, start: int, name: bytes) -> range | None:
    """Return the bytes that a WAV's chunk claims, with the eight of its name and length."""
    position = start + 12
    if read_at(file, start, 4) == b"RIFF":
        while len(head := read_at(file, position, 8)) == 8 and _CHUNK.match(head):
            end = position + 8 + int.from_bytes(head[4:], "little")
            if head.startswith(name):
                return range(position, end)
            position = end + (end - position) % 2
    return None


def _past_metadata(file: BinaryIO, end: int, order: _Order) -> int | None:
    """Return where the next file starts or this one ends, or None if samples follow `end`."""
    position, size = end, size_of(file)
    while True:
        padded = position + (read_at(file, position, 1) == b"\0")  # after a chunk of odd length
        head = read_at(file, padded, 12)
        if _TAG.match(head):
            return find(file, _ANOTHER_FILE, padded) or size
        if _ANOTHER_FILE.match(head):
            return padded
        length = int.from_bytes(head[4:8], order)
        if not _CHUNK.match(head) or length > min(size - padded, _LARGEST_CHUNK):
            return size if position > end else None
        position = padded + 8 + length
