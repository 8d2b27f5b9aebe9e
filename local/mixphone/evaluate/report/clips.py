"""Utterances as MP3s that are small enough to embed in the private report."""

import base64
import io
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import soundfile

from mixphone.audio.recording import excerpt
from mixphone.formats.fields import is_command
from mixphone.formats.text import WHOLE, Uncut
from mixphone.parallel import ordered_map
from mixphone.problems import FileError
from mixphone.utterance import Utterance

LONGEST = 30  # seconds of one utterance
BUDGET = 4_000_000  # bytes of the page, for all clips: about a quarter of an hour
_RATE = 16000
# 24 kbit/s. Opus is smaller, but not every browser plays it.
_MP3 = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.9}


class AudioClip(NamedTuple):
    uri: str
    shortened: bool
    anchor: str = ""  # its id in the page


def clips(
    lists: Iterable[Sequence[Utterance | None]], threads: int = 1
) -> dict[Utterance, AudioClip]:
    """Encode the lists in turn until the budget is spent, so that the head of each is heard."""
    found: dict[Utterance, AudioClip] = {}
    left = BUDGET
    wanted = dict.fromkeys(filter(None, chain(*zip_longest(*lists))))
    for utterance, clip in zip(wanted, ordered_map(_clip, wanted, threads), strict=True):
        if clip:
            if (left := left - len(clip.uri)) < 0:
                break
            found[utterance] = clip._replace(anchor=f"clip-{len(found)}")
    return found


def _clip(utterance: Utterance) -> AudioClip | None:
    """Return None if the audio cannot be read, or is a command, which a report never runs.
    Nor can part of a text with no times be played."""
    seconds = LONGEST + 1 if utterance.end is None else utterance.end - utterance.start
    is_unplaced = isinstance(utterance, Uncut) and utterance.part != WHOLE
    if is_command(utterance.audio) or is_unplaced or utterance.start < 0 or seconds <= 0:
        return None
    try:
        samples = excerpt(utterance.audio, _RATE, utterance.start, min(seconds, LONGEST + 1))
    except FileError:
        return None
    soundfile.write(file := io.BytesIO(), samples[: LONGEST * _RATE], _RATE, **_MP3)
    uri = f"data:audio/mpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
    return AudioClip(uri, len(samples) > LONGEST * _RATE)
