"""Speech that a folder holds twice: a copied or converted file, or a clip of a longer recording.

One copy could otherwise be in training, and the other in a test set.
"""

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from mixphone.audio.excerpts import Excerpts, loudest_part
from mixphone.corpus.importers.found import Found
from mixphone.corpus.leaks import is_same_speech
from mixphone.problems import Problems
from mixphone.utterance import Utterance

_COMPARED = 2  # seconds of each utterance
_TWICE = "speech that is there twice is used once, so nothing is lost"
_DIFFERENT = "if the skipped transcript is the better one, remove the other copy and run init again"


class Copies:
    """Files with the same bytes are copies. So are utterances with the same words and sound, unless
    they are of different speakers, who may well read one prompt in their thousands."""

    def __init__(self, found: Sequence[Found]) -> None:
        sizes = Counter(entry.utterance.audio for entry in found)
        self._held_out = {entry.utterance for entry in found if entry.set in ("dev", "test")}
        # Of two copies the first stays. A longer recording keeps the sets further apart.
        self._utterances = sorted(
            (entry.utterance for entry in found),
            key=lambda u: (u not in self._held_out, -sizes[u.audio], len(u.audio), u.audio),
        )
        by_words = defaultdict(list)
        for utterance in self._utterances:
            by_words[_letters(utterance)].append(utterance)
        self._groups = [group for alike in by_words.values() for group in _by_speaker(alike)]
        self._sounds = {utterance: np.empty(0) for group in self._groups for utterance in group}

    def add(self, utterance: Utterance, samples: np.ndarray) -> None:
        """The samples are at the rate of `excerpts`."""
        if utterance in self._sounds:
            self._sounds[utterance] = loudest_part(samples, _COMPARED).astype(np.float16)

    def find(self, problems: Problems) -> set[str]:
        """The ids to leave out. The held-out sets that the corpus names stay whole."""
        rank = {utterance: n for n, utterance in enumerate(self._utterances)}
        copies = set()
        for first, later in [*self._same_bytes(), *self._same_sound()]:
            is_spare = later not in self._held_out and later.id not in copies
            if is_spare and rank[first] < rank[later] and first.audio != later.audio:
                cause, advice = f"it is a copy of {first.where}", _TWICE
                if _letters(first) != _letters(later):
                    cause, advice = f"{cause}, whose transcript differs", _DIFFERENT
                problems.skip(later.where, cause, advice)
                copies.add(later.id)
        return copies

    def _same_bytes(self) -> Iterator[tuple[Utterance, Utterance]]:
        by_file, by_size = defaultdict(list), defaultdict(list)
        for utterance in self._utterances:
            by_file[utterance.audio].append(utterance)
        for file in filter(os.path.isfile, by_file):
            by_size[os.path.getsize(file)].append(file)
        earlier = defaultdict[str, list[Utterance]](list)
        for file in (file for files in by_size.values() if files[1:] for file in files):
            with suppress(OSError), open(file, "rb") as content:  # its reader reports a failure
                same = earlier[hashlib.file_digest(content, "sha256").hexdigest()]
                for later in by_file[file]:
                    yield from ((first, later) for first in same if is_same_speech(first, later))
                same += by_file[file]

    def _same_sound(self) -> Iterator[tuple[Utterance, Utterance]]:
        for group in self._groups:
            sounds = {u: self._sounds[u].astype(np.float32) for u in group if len(self._sounds[u])}
            excerpts = Excerpts(sounds.items())
            for later, sound in sounds.items():
                yield from ((place.utterance, later) for place in excerpts.inside(sound))


def _letters(utterance: Utterance) -> str:
    return "".join(filter(str.isalnum, utterance.text.casefold()))


def _by_speaker(utterances: list[Utterance]) -> list[list[Utterance]]:
    """The groups of two or more that may be by one speaker."""
    groups, named = defaultdict(list), all(utterance.speaker for utterance in utterances)
    for utterance in utterances:
        groups[utterance.speaker if named else ""].append(utterance)
    return [group for group in groups.values() if group[1:]]
