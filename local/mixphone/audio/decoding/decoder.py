"""Opening a file, or a command's output, as one stream of samples on one clock."""

import io
import os
import re
import subprocess
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any, BinaryIO, Protocol

import soundfile

from mixphone.audio.decoding.mpeg import mpeg_parts
from mixphone.audio.decoding.ogg import ogg_parts
from mixphone.audio.decoding.parts import Block, Lost, Part, Window, read_at, size_of
from mixphone.audio.decoding.sound import Sound, sound_parts
from mixphone.problems import FileError

_LARGE = 1 << 21  # bytes
_RATES = range(1000, 1_000_000)
_MPEG_IN_WAV = re.compile(rb"RIFF....WAVEfmt ....[\x50\x55]\0", re.DOTALL)
_CONVERT = "copy the file again, or convert it to WAV or FLAC (with ffmpeg, for example)"


class Decoder(Protocol):
    rate: int  # most blocks have it
    channels: int
    tracks: Sequence[str]  # each sound track of the file, as a message names it
    unbounded: bool  # stored as floats, which may lie far outside [-1, 1]
    truncated: bool  # the file once held more; known when the blocks have run out

    def decoded(self, start: float) -> Iterator[Block | Lost]:
        """Everything from `start` seconds on. It can be asked for again."""


@contextmanager
def open_decoder(source: str, command: bool = False, track: int | None = None) -> Iterator[Decoder]:
    """`track` counts from 1. By default it is the first that can be read."""
    try:
        # The file has no buffer, since libsndfile shares its position.
        with io.BytesIO(_run(source)) if command else open(source, "rb", buffering=0) as file:
            is_large = not command and size_of(file) > _LARGE
            parts = _known_parts(source, _stamp(file)) if is_large else _find_parts(file, source)
            decoder = _Joined(file, parts, source, track, command)
            if track is not None and not 1 <= track <= len(decoder.tracks):
                advice = f"choose from: {', '.join(decoder.tracks)}"
                raise FileError(source, f"it has no sound track {track}", advice)
            yield decoder
    except OSError as error:
        raise FileError(source, str(error.strerror).lower(), "check the audio's path") from None


class _Joined:
    """A file's parts, one after another. The largest part stands for the file."""

    def __init__(
        self, file: BinaryIO, parts: list[Part | Lost], name: str, track: int | None, piped: bool
    ) -> None:
        self._file, self._name, self._track, self._piped = file, name, track, piped
        self._parts = parts
        readable = (part for part in parts if isinstance(part, Part))
        with self._open(max(readable, key=lambda part: part.size)) as largest:
            if largest is None:
                raise FileError(name, "not readable as audio", _CONVERT)
            self.rate, self.channels = largest.rate, largest.channels
            self.tracks, self.unbounded = largest.tracks, largest.unbounded
        if self.rate not in _RATES:
            raise FileError(name, f"its header claims {self.rate} Hz", _CONVERT)
        self.truncated = False

    def decoded(self, start: float) -> Iterator[Block | Lost]:
        self.truncated = False
        for part in self._parts:
            if isinstance(part, Lost):
                if start < (seconds := part.seconds):
                    yield part._replace(seconds=seconds - start)
            else:
                seconds = yield from self._decoded_part(part, start)
            start = max(start - seconds, 0.0)

    def _decoded_part(self, part: Part, start: float) -> Generator[Block | Lost, None, float]:
        """Returns the part's length, as far as that is known without decoding it."""
        with self._open(part) as decoder:
            if decoder is None or decoder.rate not in _RATES:
                yield Lost(max((part.seconds or 0) - start, 0), estimated=part.seconds is None)
                return part.seconds or 0.0
            seconds = part.seconds or decoder.seconds
            if not start or start < seconds or part is self._parts[-1]:
                yield from decoder.decoded(start)
            # A program that writes to a pipe cannot know the length, so its header means nothing.
            self.truncated = (part.truncated or decoder.truncated) and not self._piped
            return seconds

    @contextmanager
    def _open(self, part: Part) -> Iterator[Any]:
        """libsndfile's decoder or FFmpeg's; None if neither can read the part."""
        with ExitStack() as stack:
            try:
                sound = None if part.demuxer else stack.enter_context(Sound(self._file, part))
            except soundfile.LibsndfileError:
                sound = None
            if sound is not None:
                yield sound
            else:
                from mixphone.audio.decoding.media import open_media  # slow to import

                yield stack.enter_context(open_media(self._file, part, self._name, self._track))


@lru_cache(64)
def _known_parts(path: str, stamp: tuple[int, ...]) -> list[Part | Lost]:
    """Finding the parts may read the whole file, and a report opens it once for each excerpt."""
    with open(path, "rb", buffering=0) as file:
        return _find_parts(file, path)


def _stamp(file: BinaryIO) -> tuple[int, ...]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _find_parts(file: BinaryIO, name: str) -> list[Part | Lost]:
    """They include at least one `Part`."""
    head, whole = read_at(file, 0, 1024), Part([range(size_of(file))])
    if not head:
        raise FileError(name, "the audio is empty", "copy or record the file again")
    if head.startswith(b"NIST") and b"shorten" in head:
        advice = "convert it with `sph2pipe -f wav`"
        raise FileError(name, "SPHERE compressed with shorten cannot be read", advice)
    buffered = io.BufferedReader(Window(file, whole.pieces), 1 << 16)
    parts: list[Part | Lost] = []
    is_mpeg = head.startswith((b"ID3", b"\xff"))  # or so it seems
    if head.startswith(b"OggS"):
        parts += ogg_parts(buffered)
    elif not (is_mpeg or _MPEG_IN_WAV.match(head) or head.startswith(b"fLaC")):
        parts += sound_parts(file)  # in those others, libsndfile stops early
    if not parts:
        from mixphone.audio.decoding.media import media_parts, open_media

        with open_media(file, whole, name) as media:
            demuxer = media.demuxer if media else None
        if demuxer in ("mp3", "aac") or _MPEG_IN_WAV.match(head) or (is_mpeg and not demuxer):
            parts += mpeg_parts(buffered)
        elif demuxer:
            parts += media_parts(buffered, demuxer)
    return parts if any(isinstance(part, Part) for part in parts) else [whole]


def _run(command: str) -> bytes:
    done = subprocess.run(
        command.removesuffix("|"), shell=True, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"the command ended with status {done.returncode}: {last_words}"
        raise FileError(command, cause, "run the command by hand, and mend it")
    return done.stdout
