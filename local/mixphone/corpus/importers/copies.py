"""Clips that were cut from a longer recording, or are kept twice, would count their speech twice.

Worse, one copy could be in training and the other in a test set.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.signal import correlate

from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems

_COMPARED, _SHIFT = 2.0, 0.15  # seconds, of which a codec may add or lose the latter
_SAME = 0.9  # the correlation of two waveforms; that of two readings is far lower


class Copies:
    def __init__(self, utterances: Sequence[Utterance], rate: int) -> None:
        self._sizes, self._rate = Counter(one.audio for one in utterances), rate
        groups = defaultdict(list)
        for one in sorted(utterances, key=lambda one: -self._sizes[one.audio]):
            groups[one.text].append(one)
        # Prompts are read again and again, but into whole files.
        self._groups = [
            group
            for group in groups.values()
            if group[1:] and self._sizes[group[-1].audio] == 1 and any(one.end for one in group)
        ]
        self._wanted = {one.id for group in self._groups for one in group}
        self._heads: dict[str, np.ndarray] = {}

    def add(self, utterance: Utterance, samples: np.ndarray) -> None:
        if utterance.id in self._wanted:
            self._heads[utterance.id] = samples[: int(_COMPARED * self._rate)].astype(np.float16)

    def find(self, seconds: Mapping[str, float], problems: Problems) -> set[str]:
        """The ids to leave out. The longer recording stays, as it keeps the sets further apart."""
        copies = set()
        for group in self._groups:
            kept: list[Utterance] = []
            for one in (one for one in group if one.id in self._heads):
                alike = (k for k in kept if abs(seconds[k.id] - seconds[one.id]) < _SHIFT)
                if first := next((k for k in alike if self._repeats(one, k)), None):
                    advice = "speech that is there twice is used once, so nothing is lost"
                    problems.skip(one.where, f"it is a copy of {first.where}", advice)
                    copies.add(one.id)
                else:
                    kept.append(one)
        return copies

    def _repeats(self, clip: Utterance, other: Utterance) -> bool:
        if self._sizes[clip.audio] > 1 or len({clip.speaker, other.speaker} - {""}) > 1:
            return False
        return sounds_the_same(self._heads[clip.id], self._heads[other.id])


def sounds_the_same(one: np.ndarray, other: np.ndarray) -> bool:
    a, b = one.astype(float), other.astype(float)
    return bool(correlate(a, b).max() > _SAME * np.linalg.norm(a) * np.linalg.norm(b))
