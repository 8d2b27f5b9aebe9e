"""Checks on whole sets."""

import filecmp
import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence

from mixphone.corpus.uncut import Uncut
from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems


def check_overlap(sets: Mapping[str, Sequence[Utterance]], problems: Problems) -> None:
    """Warn of each utterance of another set that "train" holds too."""
    for name in (name for name in sets if name != "train"):
        for utterance, twin in twins(sets[name], sets.get("train", ())).items():
            problems.warn(
                utterance.where,
                f"{utterance.id} of {name} is also in train, as {twin.id} ({twin.where})",
                "remove it from one of the sets, or the error rate will be too good",
            )


def twins(
    utterances: Sequence[Utterance], others: Sequence[Utterance]
) -> dict[Utterance, Utterance]:
    """Each utterance whose speech one of the others holds too, with that other."""
    by_id, by_audio, found = {one.id: one for one in others}, defaultdict(list), {}
    for one in others:
        if one.audio:
            by_audio[os.path.realpath(one.audio)].append(one)
    for utterance in utterances:
        rivals = by_audio.get(os.path.realpath(utterance.audio), [])
        if (namesake := by_id.get(utterance.id)) and _is_copy(utterance, namesake):
            rivals = [namesake, *rivals]
        if twin := next((r for r in rivals if _same_stretch(utterance, r)), None):
            found[utterance] = twin
    return found


def _is_copy(one: Utterance, other: Utterance) -> bool:
    try:
        return filecmp.cmp(one.audio, other.audio, shallow=False)
    except OSError:  # no files to compare, so the words decide
        return one.text == other.text


def _same_stretch(one: Utterance, other: Utterance) -> bool:
    """Whether they share half of the shorter one; neighbours often share a little padding."""
    if isinstance(one, Uncut) and isinstance(other, Uncut) and one.text_file == other.text_file:
        return one.holds(other.part[0]) or other.holds(one.part[0])
    one_end, other_end = (math.inf if u.end is None else u.end for u in (one, other))
    shared = min(one_end, other_end) - max(one.start, other.start)
    return shared > 0 and shared >= min(one_end - one.start, other_end - other.start) / 2


def check_not_empty(name: str, total: int, kept: int, problems: Problems) -> None:
    if kept == 0:
        cause = f"all {total} utterances are left out" if total else "it has no utterances"
        problems.error(f"set {name}", cause, "check its path under `data`, and mend what is listed")
