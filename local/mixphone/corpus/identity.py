"""Knowing a recording again after it was renamed or converted, while reading little of it."""

import hashlib
from contextlib import suppress
from pathlib import Path

from mixphone.corpus.folder import AUDIO
from mixphone.problems import InputError

SAME_LENGTH = 0.25  # seconds by which converting a recording may change its length
_BY_LIBSNDFILE = AUDIO[: AUDIO.index(".oga") + 1]
_SAMPLES, _SAMPLE = 4, 1 << 14  # the places that a fingerprint reads, and the bytes at each


def fingerprint(file: Path) -> str:
    """Return a checksum of a file's size and of samples of its bytes.

    The first is at the start, since clips that are padded with silence differ only there.
    """
    size = file.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with file.open("rb", buffering=0) as stream:
        for n in range(_SAMPLES):
            stream.seek(size * n // _SAMPLES)
            digest.update(stream.read(_SAMPLE))
    return digest.hexdigest()[:12]


def is_conversion(copy: Path, file: Path) -> bool:
    """Tell whether two files are as long as each other, and begin with the same sound."""
    from mixphone.audio.excerpts import begin_alike  # slow to import

    is_as_long = copy.is_file() and abs(header_seconds(copy) - header_seconds(file)) < SAME_LENGTH
    return is_as_long and begin_alike(copy, file)


def header_seconds(file: Path) -> float:
    """Return the length that a recording's header gives, or 0 if it cannot be read."""
    import soundfile

    if file.suffix.lower() in _BY_LIBSNDFILE:
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(file) as sound:
            if (seconds := sound.frames / sound.samplerate) < 1e6:  # or the header does not know
                return float(seconds)
    from mixphone.audio.decoding.media import open_media  # slow to import
    from mixphone.audio.decoding.parts import FilePart, size_of

    with (
        suppress(InputError, OSError),
        file.open("rb", buffering=0) as stream,
        open_media(stream, FilePart([range(size_of(stream))]), str(file)) as decoder,
    ):
        return decoder.seconds if decoder else 0.0
    return 0.0
