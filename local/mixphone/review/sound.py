"""The folder's copy of a recording, and stretches of it to hear and to draw.

The copy is mono FLAC, so any format and any track can be sought exactly, and the corpus needs
nothing outside its folder.
"""

import io
from pathlib import Path

import numpy as np
import soundfile

from mixphone.audio.decoding.decoder import open_decoder
from mixphone.audio.recording import stream
from mixphone.files import no_room, replacing
from mixphone.problems import InputError

RATE = 24_000  # at most; it keeps the fricatives, and is more than any front end reads
LONGEST = 600.0  # seconds, of a stretch


def copy(source: Path, target: Path, track: int | None = None) -> None:
    """Write a sound track of `source` as mono FLAC, at no more than `RATE`."""
    with open_decoder(str(source), track=track) as decoder:
        rate = min(decoder.rate, RATE)
    try:
        with (
            replacing(target) as temporary,
            soundfile.SoundFile(temporary, "w", rate, 1, "PCM_16", format="FLAC") as file,
        ):
            for block in stream(str(source), rate, track):
                file.write(block)
    except soundfile.LibsndfileError:
        raise InputError(no_room(target.parent)) from None


def wav(path: Path, start: float, end: float) -> bytes:
    """Return the copy's sound from `start` to `end` seconds as a WAV file."""
    samples, rate = _stretch(path, start, end)
    soundfile.write(held := io.BytesIO(), samples, rate, "PCM_16", format="WAV")
    return held.getvalue()


def peaks(path: Path, start: float, end: float, columns: int) -> list[int]:
    """Return the greatest amplitude in each of `columns` equal parts, up to the copy's end."""
    samples, rate = _stretch(path, start, end)
    edges = np.linspace(0, (end - start) * rate, columns, endpoint=False).astype(int)
    inside = edges[edges < len(samples)]
    return list(np.maximum.reduceat(np.abs(samples.astype(np.int32)), inside).tolist())


def _stretch(path: Path, start: float, end: float) -> tuple[np.ndarray, int]:
    try:
        with soundfile.SoundFile(path) as file:
            first, rate = round(start * file.samplerate), file.samplerate
            if first >= file.frames:
                return np.zeros(1, np.int16), rate
            file.seek(first)
            return file.read(max(round(min(end - start, LONGEST) * rate), 1), "int16"), rate
    except soundfile.LibsndfileError:
        raise InputError(
            f"{path}: the copy is unreadable; remove it, and start `review` again"
        ) from None
