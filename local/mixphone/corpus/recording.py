"""Decoding one recording to mono samples at a given rate."""

import io
import re
import subprocess
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

import numpy as np
import soundfile
import soxr

from mixphone.corpus.errors import FileError

_BLOCK = 1 << 16  # frames
_HEAD = 1 << 12  # bytes
_UNKNOWN_SIZE = 0x7F000000  # a writer that cannot seek leaves about 2 or 4 GB in the header
_HEADER_SLACK = 0.1  # seconds by which a whole file may fall short of its header
_LOWEST_RATE = 1000
_CONVERT = "copy the file again, or convert it to WAV or FLAC (with ffmpeg, for example)"


@dataclass(frozen=True)
class Recording:
    samples: np.ndarray  # mono float32 in [-1, 1]; NaN in and near damaged stretches
    native_rate: int
    truncated: bool  # the samples are good, but the file once held more


class _Decoder(Protocol):
    rate: int
    unbounded: bool  # stored as floats, which may lie far outside [-1, 1]
    truncated: bool  # known once the blocks have run out

    def blocks(self, start: float) -> Iterator[np.ndarray]:
        """Float32 (frames, channels), from `start` seconds on."""


def decode(source: str, rate: int, *, command: bool = False) -> Recording:
    """Read a file, or the output of a shell command. Only the result is ever whole in memory."""
    with _open(source, command) as decoder:
        buffer = bytearray()  # grows without a second copy
        for block in _mono(decoder, source, rate, damaged=np.nan):
            buffer += block.tobytes()
        samples = np.frombuffer(buffer, np.float32)
        samples = _within_full_scale(samples, _peak(samples))
        return Recording(samples, decoder.rate, decoder.truncated)


def stream(path: str, rate: int) -> Generator[np.ndarray, None, bool]:
    """The samples of `decode` in blocks, with 0 for NaN. Returns whether the file is truncated."""
    with _open(path) as decoder:
        # The scale of floats is known only from their peak, which takes a pass of its own.
        peak = max(map(_peak, _mono(decoder, path, rate))) if decoder.unbounded else 1.0
    with _open(path) as decoder:
        for block in _mono(decoder, path, rate):
            yield _within_full_scale(block, peak)
        return decoder.truncated


def excerpt(path: str, rate: int, start: float, seconds: float) -> np.ndarray:
    """At most `seconds` from `start` on, found by seeking. It is to listen to, not sample-exact."""
    blocks, wanted = [], round(seconds * rate)
    with _open(path) as decoder:
        for block in _mono(decoder, path, rate, start=start):
            blocks.append(block[:wanted])
            if (wanted := wanted - len(block)) <= 0:
                break
    samples = np.concatenate(blocks)
    return _within_full_scale(samples, _peak(samples))


def header_rate(source: str, *, command: bool = False) -> int:
    with _open(source, command) as decoder:
        return decoder.rate


def _mono(
    decoder: _Decoder, source: str, rate: int, *, start: float = 0.0, damaged: float = 0.0
) -> Iterator[np.ndarray]:
    """At least one block at `rate`, none empty. `damaged` replaces samples that are not finite."""

    def resampled() -> Iterator[np.ndarray]:
        resampler = soxr.ResampleStream(decoder.rate, rate, 1)
        for block in decoder.blocks(start):
            block[~np.isfinite(block)] = damaged
            mono = sum(block.T[1:], block[:, 0]) / np.float32(block.shape[1])
            yield mono if decoder.rate == rate else resampler.resample_chunk(mono)
        if decoder.rate != rate:
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    blocks = filter(len, resampled())
    if (first := next(blocks, None)) is None:
        cause = "the audio is cut short" if decoder.truncated else "the audio is empty"
        raise FileError(source, cause, "copy or record the file again")
    yield first
    yield from blocks


@contextmanager
def _open(source: str, command: bool = False) -> Iterator[_Decoder]:
    try:
        with ExitStack() as stack:
            file = stack.enter_context(io.BytesIO(_run(source)) if command else _open_file(source))
            head = file.read(_HEAD)
            file.seek(0)
            if not head:
                raise FileError(source, "the audio is empty", "copy or record the file again")
            if head.startswith(b"NIST") and b"shorten" in head[:1024]:
                advice = "convert it with `sph2pipe -f wav`"
                raise FileError(source, "SPHERE compressed with shorten cannot be read", advice)
            decoder: _Decoder | None
            try:
                decoder = stack.enter_context(_Sound(file, head, command))
            except soundfile.LibsndfileError as error:
                from mixphone.corpus.media import open_media  # slow to import, and seldom needed

                file.seek(0)
                if not (decoder := stack.enter_context(open_media(file, source))):
                    cause = f"not readable as audio ({error.error_string.rstrip('.')})"
                    raise FileError(source, cause, _CONVERT) from None
            if decoder.rate < _LOWEST_RATE:
                raise FileError(source, f"its header claims {decoder.rate} Hz", _CONVERT)
            yield decoder
    except OSError as error:
        raise FileError(source, str(error.strerror).lower(), "check the audio's path") from None


class _Sound(soundfile.SoundFile):
    """The decoder for libsndfile's formats."""

    def __init__(self, file: BinaryIO, head: bytes, piped: bool) -> None:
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
            self.truncated = not self._piped and _falls_short(self, self._head, frames)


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


def _open_file(path: str) -> BinaryIO:
    return open(path, "rb", buffering=0)  # libsndfile shares its position


def _run(command: str) -> bytes:
    done = subprocess.run(
        command.removesuffix("|"), shell=True, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"the command ended with status {done.returncode}: {last_words}"
        raise FileError(command, cause, "run the command by hand, and mend it")
    return done.stdout


def _with_open_length(file: BinaryIO, head: bytes) -> _Mended | None:
    """A recorder that was interrupted leaves a length of zero, which libsndfile believes."""
    if head.startswith(b"RIFF") and head.partition(b"data")[2].startswith(bytes(4)):
        return _Mended(file, head.replace(b"data" + bytes(4), b"data\xff\xff\xff\x7f", 1))
    return None


def _falls_short(sound: soundfile.SoundFile, head: bytes, frames: int) -> bool:
    """Whether the file promised clearly more audio than it gave."""
    log, promised = sound.extra_info, sound.frames
    if sound.format == "OGG":
        return bool(re.search(r"lacks an end-of-stream|without an End-Of-Stream|Junk after", log))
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


def _peak(samples: np.ndarray) -> float:
    return max(np.fmax.reduce(samples), -np.fmin.reduce(samples))


def _within_full_scale(samples: np.ndarray, peak: float) -> np.ndarray:
    """Clip the overshoot of codecs and filters, but scale floats kept in an integer's range."""
    if peak > 2:
        samples /= peak
    return np.clip(samples, -1, 1, out=samples)
