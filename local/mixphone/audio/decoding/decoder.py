"""Opening a file, or a command's output, as one stream of samples on one clock.

libsndfile decodes uncompressed audio and Ogg, and FFmpeg everything else.
"""

import io
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import lru_cache
from typing import Any, BinaryIO, Protocol

import soundfile

from mixphone.audio.decoding.mpeg import id3_length, is_mpeg, mpeg_parts
from mixphone.audio.decoding.ogg import ogg_parts
from mixphone.audio.decoding.parts import AudioBlock, FilePart, Lost, Window, read_at, size_of
from mixphone.audio.decoding.sound import SndfileDecoder, is_mpeg_in_wav, sound_parts
from mixphone.problems import FileError

_LARGE = 1 << 21  # bytes
_RATES = range(1000, 1_000_000)
_CONVERT = "copy the file again, or convert it to WAV or FLAC (with ffmpeg, for example)"


class AudioDecoder(Protocol):
    rate: int  # in Hz; files that were joined may have blocks at other rates too
    channels: int
    tracks: Sequence[str]  # each sound track of the file, as a message names it
    unbounded: bool  # the samples are stored as floats, which may lie far outside [-1, 1]
    truncated: bool  # the file once held more; this is known when the blocks have run out

    def decoded(self, start: float) -> Iterator[AudioBlock | Lost]:
        """Yield everything from `start` seconds on. This may be called more than once."""


@contextmanager
def open_decoder(
    source: str, command: bool = False, track: int | None = None
) -> Iterator[AudioDecoder]:
    """Open a path or a command. `track` counts from 1, and by default is the first readable one."""
    try:
        # The file has no buffer, since libsndfile shares its position.
        with (
            io.BytesIO(_run(source)) if command else open(source, "rb", buffering=0) as file,
            ExitStack() as stack,
        ):
            is_large = not command and size_of(file) > _LARGE
            parts = _cached_parts(source, _stamp(file)) if is_large else _find_parts(file, source)
            yield _PartsDecoder(stack, file, parts, source, track, command)
    except OSError as error:
        raise FileError(source, str(error.strerror).lower(), "check the audio's path") from None


class _PartsDecoder:
    """Decodes a file's parts one after another. The largest gives the file's rate and channels."""

    def __init__(
        self,
        stack: ExitStack,
        file: BinaryIO,
        parts: list[FilePart | Lost],
        name: str,
        track: int | None,
        piped: bool,
    ) -> None:
        self._file, self._parts, self._name, self._track = file, parts, name, track
        self._piped, self.truncated = piped, False
        part = max(
            (part for part in parts if isinstance(part, FilePart)), key=lambda part: part.size
        )
        if (largest := stack.enter_context(self._open(part))) is None:
            raise FileError(name, "not readable as audio", _CONVERT)
        self._unused = [largest] if len(parts) == 1 else []  # opening is slow, for a short clip
        self.rate, self.channels = largest.rate, largest.channels
        self.tracks, self.unbounded = largest.tracks, largest.unbounded
        if self.rate not in _RATES:
            raise FileError(name, f"its header claims {self.rate} Hz", _CONVERT)
        if track is not None and not 1 <= track <= len(self.tracks):
            advice = f"choose from: {', '.join(self.tracks)}"
            raise FileError(name, f"it has no sound track {track}", advice)

    def decoded(self, start: float) -> Iterator[AudioBlock | Lost]:
        self.truncated = False
        for part in self._parts:
            if isinstance(part, Lost):
                if start <= part.seconds:
                    yield part._replace(seconds=part.seconds - start)
                start = max(start - part.seconds, 0.0)
                continue
            is_last = part is self._parts[-1]
            with nullcontext(self._unused.pop()) if self._unused else self._open(part) as decoder:
                if decoder is None or decoder.rate not in _RATES:
                    seconds = part.seconds or 0.0
                    yield Lost(max(seconds - start, 0), estimated=part.seconds is None)
                else:
                    seconds = part.seconds or decoder.seconds
                    if not start or start < seconds or is_last:
                        yield from decoder.decoded(start)
                    # A program that writes to a pipe cannot know the length to put in its header.
                    if (part.truncated or decoder.truncated) and not self._piped:
                        self.truncated = is_last
                        if not is_last and start <= seconds:  # it was cut, and then joined
                            yield Lost(0.0, estimated=True)
            start = max(start - seconds, 0.0)

    def _open(self, part: FilePart) -> AbstractContextManager[Any]:
        """Open libsndfile's decoder or FFmpeg's. The context gives None if neither can be."""
        if not part.demuxer:
            with suppress(soundfile.LibsndfileError):
                return SndfileDecoder(self._file, part)
        from mixphone.audio.decoding.media import open_media  # slow to import

        return open_media(self._file, part, self._name, self._track)


@lru_cache(64)
def _cached_parts(path: str, stamp: tuple[int, ...]) -> list[FilePart | Lost]:
    """Finding the parts may read the whole file, and a report opens it once for each excerpt."""
    with open(path, "rb", buffering=0) as file:
        return _find_parts(file, path)


def _stamp(file: BinaryIO) -> tuple[int, ...]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _find_parts(file: BinaryIO, name: str) -> list[FilePart | Lost]:
    """Return the file's parts and the gaps between them. There is at least one `FilePart`."""
    if not (size := size_of(file)):
        raise FileError(name, "the audio is empty", "copy or record the file again")
    start = id3_length(read_at(file, 0, 10))  # taggers put one before any format
    head, whole = read_at(file, start, 1024), FilePart([range(size)])
    if head.startswith(b"NIST") and b"shorten" in head:
        advice = "convert it with `sph2pipe -f wav`"
        raise FileError(name, "SPHERE compressed with shorten cannot be read", advice)
    buffered = io.BufferedReader(Window(file, whole.pieces), 1 << 16)
    parts: list[FilePart | Lost] = []
    if head.startswith(b"OggS"):
        parts += ogg_parts(buffered)
    elif is_mpeg(buffered, start) or is_mpeg_in_wav(buffered, start):
        parts += mpeg_parts(buffered)
    elif not head.startswith((b"fLaC", b"\xff", b"ID3")):  # libsndfile would stop early in these
        parts += sound_parts(file, start)
    if not parts:
        from mixphone.audio.decoding.media import demuxer_of, media_parts

        demuxer = "flac" if head.startswith(b"fLaC") else demuxer_of(file, name)
        if demuxer in ("mp3", "aac") or (not demuxer and (start or head.startswith(b"\xff"))):
            parts += mpeg_parts(buffered)  # its first frames are damaged
        elif demuxer:
            parts += media_parts(buffered, demuxer)
    return parts if any(isinstance(part, FilePart) for part in parts) else [whole]


def _run(command: str) -> bytes:
    done = subprocess.run(
        command.removesuffix("|"), shell=True, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"the command ended with status {done.returncode}: {last_words}"
        raise FileError(command, cause, "run the command by hand, and mend it")
    return done.stdout
