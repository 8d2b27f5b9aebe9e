"""Suggesting a speaker's name by voice, from the recordings in which a person has named them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

SAME = 0.88  # the least cosine of two voices of one person; tests/benchmarks/voices.py chose it
_TURNS, _LONGEST = 8, 5.0  # the turns that are heard of a speaker, and the seconds of each
_RECORDINGS = 3  # that are heard of a name


class Speech(NamedTuple):
    """One speaker's turns in one recording."""

    audio: Path
    turns: tuple[tuple[float, float], ...]


def suggested_names(
    unnamed: Mapping[str, Speech], named: Mapping[str, Sequence[Speech]]
) -> dict[str, str]:
    """Return the name that sounds most like each unnamed speaker, if one sounds alike enough."""
    known = [(name, speech) for name, each in named.items() for speech in each[:_RECORDINGS]]
    names = {}
    for label, speech in unnamed.items() if known else ():
        cosine, name = max((float(voice(speech) @ voice(other)), name) for name, other in known)
        if cosine >= SAME:
            names[label] = name
    return names


def voice(speech: Speech) -> np.ndarray:
    """Return a unit vector for the longest turns, which are the least likely to be another's."""
    longest = sorted(speech.turns, key=lambda turn: turn[0] - turn[1])[:_TURNS]
    total = np.sum([_heard(speech.audio, *turn) for turn in longest], axis=0)
    return np.asarray(total / (np.linalg.norm(total) or 1))


@lru_cache(10_000)
def _heard(audio: Path, start: float, end: float) -> np.ndarray:
    """Return the sum of the embeddings of a turn's middle."""
    from mixphone.audio.diarisation import WIDTH, embeddings  # slow to import

    seconds = min(end - start, _LONGEST)
    with soundfile.SoundFile(audio) as file:
        file.seek(min(round((start + end - seconds) / 2 * file.samplerate), file.frames))
        samples = file.read(round(seconds * file.samplerate), "float32")
    return embeddings(samples, file.samplerate).sum(axis=0) if samples.any() else np.zeros(WIDTH)
