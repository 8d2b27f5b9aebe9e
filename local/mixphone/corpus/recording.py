"""Decoding one recording to mono samples at a given rate."""

import io
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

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


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every block, which is slow and corrupts MP3.
        return False


def decode(source: str, rate: int, *, command: bool = False) -> Recording:
    """Read a file, or the output of a shell command. Only the result is ever whole in memory."""
    with _open(source, command) as (sound, head):
        resampler = soxr.ResampleStream(sound.samplerate, rate, 1)
        convert = sound.samplerate != rate
        buffer, frames, failed = bytearray(), 0, False  # a bytearray grows without a second copy
        try:
            while len(block := sound.read(_BLOCK, dtype="float32", always_2d=True)):
                frames += len(block)
                block[np.isinf(block)] = np.nan
                mono = sum(block.T[1:], block[:, 0]) / np.float32(sound.channels)
                buffer += (resampler.resample_chunk(mono) if convert else mono).tobytes()
        except soundfile.LibsndfileError:
            failed = True
        if convert:
            buffer += resampler.resample_chunk(np.empty(0, np.float32), last=True).tobytes()
        # Programs that write to a pipe cannot know the length, so their headers mean nothing.
        truncated = failed or (not command and _falls_short(sound, head, frames))
        if not buffer:
            cause = "the audio is cut short" if truncated else "the audio is empty"
            raise FileError(source, cause, "copy or record the file again")
        samples = _within_full_scale(np.frombuffer(buffer, np.float32))
        return Recording(samples, sound.samplerate, truncated)


def header_rate(source: str, *, command: bool = False) -> int:
    with _open(source, command) as (sound, _):
        return sound.samplerate


@contextmanager
def _open(source: str, command: bool) -> Iterator[tuple[soundfile.SoundFile, bytes]]:
    """The decoder, and the first bytes of its input."""
    try:
        with io.BytesIO(_run(source)) if command else _open_file(source) as file:
            head = file.read(_HEAD)
            file.seek(0)
            if not head:
                raise FileError(source, "the audio is empty", "copy or record the file again")
            if head.startswith(b"NIST") and b"shorten" in head[:1024]:
                advice = "convert it with `sph2pipe -f wav`"
                raise FileError(source, "SPHERE compressed with shorten cannot be read", advice)
            # Given a name, soundfile would take the extension .raw at its word.
            native = file if command else file.fileno()
            with _Stream(_with_open_length(file, head) or native, closefd=False) as sound:
                if sound.samplerate < _LOWEST_RATE:
                    raise FileError(source, f"its header claims {sound.samplerate} Hz", _CONVERT)
                yield sound, head
    except soundfile.LibsndfileError as error:
        cause = f"not readable as audio ({error.error_string.rstrip('.')})"
        raise FileError(source, cause, _CONVERT) from None
    except OSError as error:
        raise FileError(source, str(error.strerror).lower(), "check the audio's path") from None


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


def _with_open_length(file: BinaryIO, head: bytes) -> BinaryIO | None:
    """A recorder that was interrupted leaves a length of zero, which libsndfile believes."""
    if head.startswith(b"RIFF") and head.partition(b"data")[2].startswith(bytes(4)):
        return io.BytesIO(file.read().replace(b"data" + bytes(4), b"data\xff\xff\xff\x7f", 1))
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


def _within_full_scale(samples: np.ndarray) -> np.ndarray:
    """Clip the overshoot of codecs and filters, but scale floats kept in an integer's range."""
    peak = max(np.fmax.reduce(samples), -np.fmin.reduce(samples))
    if peak > 2:
        samples /= peak
    return np.clip(samples, -1, 1, out=samples)
