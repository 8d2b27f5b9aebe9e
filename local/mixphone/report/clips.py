"""Utterances as sound that is small enough to embed in the page."""

import base64
import io
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import soundfile

from mixphone.corpus.errors import FileError
from mixphone.corpus.fields import is_command
from mixphone.corpus.recording import excerpt
from mixphone.corpus.utterance import Utterance

LONGEST = 30  # seconds of one utterance
BUDGET = 4_000_000  # bytes of the page, for all clips: about a quarter of an hour
_RATE = 16000
# 24 kbit/s. Opus is smaller, but not every browser plays it.
_MP3 = {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.9}


class Clip(NamedTuple):
    anchor: str
    uri: str
    shortened: bool


def clips(lists: Iterable[Sequence[Utterance | None]]) -> dict[Utterance, Clip]:
    """The lists take turns until the budget is spent, so that the head of each can be heard."""
    found: dict[Utterance, Clip] = {}
    left = BUDGET
    for utterance in dict.fromkeys(filter(None, chain(*zip_longest(*lists)))):
        if clip := _clip(utterance, f"clip-{len(found)}"):
            if (left := left - len(clip.uri)) < 0:
                break
            found[utterance] = clip
    return found


def _clip(utterance: Utterance, anchor: str) -> Clip | None:
    """None for audio that cannot be read. A report runs no command."""
    seconds = LONGEST + 1 if utterance.end is None else utterance.end - utterance.start
    if is_command(utterance.audio) or utterance.start < 0 or seconds <= 0:
        return None
    try:
        samples = excerpt(utterance.audio, _RATE, utterance.start, min(seconds, LONGEST + 1))
    except FileError:
        return None
    soundfile.write(file := io.BytesIO(), samples[: LONGEST * _RATE], _RATE, **_MP3)
    uri = f"data:audio/mpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Clip(anchor, uri, len(samples) > LONGEST * _RATE)
