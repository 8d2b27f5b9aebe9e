"""From the regions of one channel to speakers' turns."""

from collections.abc import Sequence

import numpy as np

from mixphone.segmentation.turns import Turn
from mixphone.speakers import voices
from mixphone.speakers.clustering import centres
from mixphone.speakers.resegmentation import resegment
from mixphone.speakers.stretches import Stretch


def diarise(stretches: Sequence[Stretch], rate: int, count: int | None = None) -> list[Turn]:
    """The speakers are S1, S2 and so on, as they first speak. One speaks at a time."""
    if not stretches:
        return []
    found = centres(np.concatenate([one.voices for one in stretches]), count)
    names, turns = dict[int, str](), list[Turn]()
    for one, labels in zip(stretches, resegment(stretches, found), strict=True):
        firsts = np.flatnonzero(np.diff(labels)) + 1
        frames = (one.loud[firsts - 1] + one.loud[firsts]) / 2  # in the middle of any pause
        cuts = (one.start + frames * voices.STEP * rate / voices.RATE).astype(int).tolist()
        own = zip([one.start, *cuts], [*cuts, one.stop], labels[[0, *firsts]], strict=True)
        turns += (Turn(a, b, names.setdefault(who, f"S{len(names) + 1}")) for a, b, who in own)
    return turns
