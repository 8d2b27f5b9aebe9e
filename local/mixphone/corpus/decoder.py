"""Opening a file, or a command's output, with the decoder that can read it."""

import io
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, Protocol

import numpy as np
import soundfile

from mixphone.corpus.errors import FileError
from mixphone.corpus.sound import Sound

_HEAD = 1 << 12  # bytes
_RATES = range(1000, 1_000_000)
_CONVERT = "copy the file again, or convert it to WAV or FLAC (with ffmpeg, for example)"


class Decoder(Protocol):
    rate: int
    channels: int
    tracks: Sequence[str]  # each sound track of the file, as a message names it
    unbounded: bool  # stored as floats, which may lie far outside [-1, 1]
    truncated: bool  # known once the blocks have run out

    def blocks(self, start: float) -> Iterator[np.ndarray]:
        """Float32 (frames, channels), from `start` seconds on."""


@contextmanager
def open_decoder(source: str, command: bool = False, track: int | None = None) -> Iterator[Decoder]:
    """`track` counts from 1. By default it is the first that can be read."""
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
            decoder: Decoder | None
            try:
                decoder = stack.enter_context(Sound(file, head, command))
            except soundfile.LibsndfileError as error:
                from mixphone.corpus.media import open_media  # slow to import, and seldom needed

                file.seek(0)
                if not (decoder := stack.enter_context(open_media(file, source, track))):
                    cause = f"not readable as audio ({error.error_string.rstrip('.')})"
                    raise FileError(source, cause, _CONVERT) from None
            if track is not None and not 1 <= track <= len(decoder.tracks):
                advice = f"choose from: {', '.join(decoder.tracks)}"
                raise FileError(source, f"it has no sound track {track}", advice)
            if decoder.rate not in _RATES:
                raise FileError(source, f"its header claims {decoder.rate} Hz", _CONVERT)
            yield decoder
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
