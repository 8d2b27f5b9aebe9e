"""Choosing which of a recogniser's own transcripts self-training learns from."""

from collections.abc import Mapping, Sequence

import numpy as np

from mixphone import ragged
from mixphone.audio.store import Features
from mixphone.lang.lexicon.lexicon import Word

Heard = Mapping[str, Sequence[tuple[Word, float]]]  # each utterance's words, with their confidences


def confident(heard: Heard, features: Features, share: float) -> dict[str, list[Word]]:
    """Return the words of the most confident utterances, which hold this `share` of the frames.
    A word's confidence is weighted by its length, since the network learns letters."""

    def doubt(name: str) -> float:
        words, confidences = zip(*heard[name], strict=True)
        return -float(np.average(confidences, weights=[len(word.spelling) for word in words]))

    names = sorted(filter(heard.get, heard), key=doubt)
    starts = ragged.offsets(list(map(features.length, names)))
    kept = names[: np.searchsorted(starts, share * starts[-1])]
    return {name: [word for word, _ in heard[name]] for name in sorted(kept)}
