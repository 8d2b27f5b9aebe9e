"""Sharing utterances among train, dev and test, the same way on every computer."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from mixphone.corpus.importers.found import Found
from mixphone.formats.fields import loose_speaker_key
from mixphone.utterance import Utterance

SETS = ("train", "dev", "test")
_SHARE, _ENOUGH = 0.1, 1800.0  # of the speech, and in seconds, for each held-out set
_MOST = 0.26  # the share beyond which a speaker or recording is too much to hold out
_BASES = ("speaker", "folder", "recording")

Sets = dict[str, list[Utterance]]


def split(found: Sequence[Found], seconds: Mapping[str, float]) -> tuple[Sets, str]:
    """The sets, and how they were made. With too few utterances, some set is empty."""
    sets: Sets = {name: [] for name in SETS}
    # A lone folder named "test" is more likely a trial than a set.
    kept = any(one.set in ("train", "") for one in found)
    for utterance, name, _ in found:
        sets[name if kept and name else "train"].append(utterance)
    wanted = [name for name in ("test", "dev") if not sets[name]]
    if not wanted:
        return sets, "as the corpus has it"
    pool = sorted(sets["train"], key=lambda one: (one.audio, one.start, one.id))
    # A speaker who is known only within one recording may be in any other too.
    bases = {one.id: basis if one.speaker else "recording" for one, _, basis in found}
    kinds = [kind for kind in _BASES if any(bases[one.id] == kind for one in pool)]
    units: dict[str, Callable[[Utterance], str]] = {
        _wording(kinds): lambda one: (
            one.audio if bases[one.id] == "recording" else loose_speaker_key(one.speaker)
        ),
        "by recording": lambda one: one.audio,
    }
    tried = ((how, _by_unit(pool, unit, wanted, seconds)) for how, unit in units.items())
    how, held = next(
        ((how, held) for how, held in tried if held),
        ("by time", _from_the_end(pool, wanted, seconds)),
    )
    gone = {one.id for utterances in held.values() for one in utterances}
    sets |= held | {"train": [one for one in pool if one.id not in gone]}
    if len(wanted) == 1:
        how = f"as the corpus has it, with {wanted[0]} taken from train {how}"
    return sets, how


def _wording(kinds: list[str]) -> str:
    if len(kinds) > 1:
        return f"by {kinds[-1]}, or by {kinds[0]} where that is known"
    return f"by {''.join(kinds)}"


def _by_unit(
    pool: list[Utterance],
    unit: Callable[[Utterance], str],
    wanted: list[str],
    seconds: Mapping[str, float],
) -> Sets:
    """Empty if whole units cannot make sets of about the right size."""
    groups = defaultdict(list)
    for one in pool:
        groups[unit(one)].append(one)
    length = {key: sum(seconds[one.id] for one in group) for key, group in groups.items()}
    total = sum(length.values())
    aim = min(_SHARE * total, _ENOUGH)
    # Shuffled by id, since paths change when the folder moves.
    left = sorted(groups, key=lambda key: hashlib.sha256(groups[key][0].id.encode()).digest())
    held = {}
    for name in wanted:
        keys, size = [], 0.0
        for key in left:
            if size + length[key] / 2 < aim:  # it brings the set nearer to the aim
                keys.append(key)
                size += length[key]
        if size < aim / 2 and (rest := [key for key in left if key not in keys]):
            keys.append(min(rest, key=length.__getitem__))
            size += length[keys[-1]]
        if not 0 < size <= _MOST * total:
            return {}
        held[name] = [one for key in keys for one in groups[key]]
        gone = set(keys)
        left = [key for key in left if key not in gone]
    return held


def _from_the_end(pool: list[Utterance], wanted: list[str], seconds: Mapping[str, float]) -> Sets:
    """Unbroken stretches, since neighbouring utterances share their words."""
    aim = min(_SHARE * sum(seconds[one.id] for one in pool), _ENOUGH)
    left, held = list(pool), {}
    for index, name in enumerate(wanted):
        taken, size = list[Utterance](), 0.0
        while len(left) > len(wanted) - index and (
            not taken or size + seconds[left[-1].id] / 2 < aim
        ):
            taken.append(left.pop())
            size += seconds[taken[-1].id]
        held[name] = taken
    return held
