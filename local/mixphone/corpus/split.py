"""Sharing a corpus among train, dev, test and self-training, the same way on every computer."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import groupby
from pathlib import Path

from mixphone.audio.samples import map_utterances
from mixphone.corpus.folder import AUDIO, Folder, Found
from mixphone.corpus.listings import TABLES
from mixphone.corpus.sets import read_untranscribed, whole_recordings
from mixphone.corpus.speakers import loose_speaker_key, speakers_of
from mixphone.formats import text
from mixphone.formats.text import WHOLE, Uncut
from mixphone.problems import Problems
from mixphone.utterance import Utterance

SETS = ("train", "dev", "test")
SHARE, ENOUGH = 0.1, 1800.0  # a held-out set's share of the speech, and the most seconds it needs
LONG = 60.0  # seconds; a longer recording with a text file is cut by the run
_MOST = 0.26  # the share beyond which a speaker or recording is too much to hold out
_PART = 5  # percent of an uncut text that is given to a set at a time
_LEAST_SPARE = 0.25  # of the training speech; less is not worth self-training
_RATE = 4000  # Hz, for audio of which only the length is wanted
_UNCUT = "Long recordings, which the run will cut by their text files"
_LABELS = "Speakers' names, guessed from the starts of lines, and not taken as speech"
_NOT_SPARE = "Not for self-training, as they may be by a speaker of dev or test"

Sets = dict[str, list[Utterance]]


def split(found: Sequence[Found], seconds: Mapping[str, float]) -> tuple[Sets, str]:
    """Return the sets, and a phrase such as "by speaker" that says how they were made.

    `seconds` has the length of each utterance by its id. With too few, some set is empty.
    """
    sets: Sets = {name: [] for name in SETS}
    # A lone folder named "test" is more likely a trial than a set.
    keeps_sets = any(entry.set in ("train", "") for entry in found)
    for utterance, name, _ in found:
        sets[name if keeps_sets and name else "train"].append(utterance)
    wanted = [name for name in ("test", "dev") if not sets[name]]
    if not wanted:
        return sets, "as the corpus has it"
    pool = sorted(sets["train"], key=lambda u: (u.audio, u.start, u.id))
    # A speaker who is known only within one recording may be in any other too.
    bases = {u.id: basis if u.speaker else "recording" for u, _, basis in found}
    kinds = [k for k in ("speaker", "folder", "recording") if any(bases[u.id] == k for u in pool)]
    how = f"by {kinds[-1]}, or by {kinds[0]} where that is known" if kinds[1:] else ""

    def speaker(u: Utterance) -> str:
        return u.audio if bases[u.id] == "recording" else loose_speaker_key(u.speaker)

    if held_out := _by_group(pool, speaker, wanted, seconds):
        how = how or f"by {kinds[0]}"
    elif held_out := _by_group(pool, lambda u: u.audio, wanted, seconds):
        how = "by recording"
    else:
        how, held_out = "by time", _from_the_end(pool, wanted, seconds)
    gone = {u.id for utterances in held_out.values() for u in utterances}
    sets |= held_out | {"train": [u for u in pool if u.id not in gone]}
    if len(wanted) == 1:
        how = f"as the corpus has it, with {wanted[0]} taken from train {how}"
    return sets, how


def _by_group(
    pool: list[Utterance],
    group_of: Callable[[Utterance], str],
    wanted: list[str],
    seconds: Mapping[str, float],
) -> Sets:
    """Return the wanted sets, or none if whole groups cannot make them about the right size."""
    groups = defaultdict(list)
    for utterance in pool:
        groups[group_of(utterance)].append(utterance)
    length = {key: sum(seconds[u.id] for u in group) for key, group in groups.items()}
    total = sum(length.values())
    aim = min(SHARE * total, ENOUGH)
    left, held_out = sorted(groups, key=lambda key: _shuffled(groups[key][0])), {}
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
        held_out[name] = [utterance for key in keys for utterance in groups[key]]
        gone = set(keys)
        left = [key for key in left if key not in gone]
    return held_out


def _from_the_end(pool: list[Utterance], wanted: list[str], seconds: Mapping[str, float]) -> Sets:
    """Return the wanted sets as unbroken stretches, since neighbouring utterances share words."""
    aim = min(SHARE * sum(seconds[u.id] for u in pool), ENOUGH)
    left, held_out = list(pool), {}
    for index, name in enumerate(wanted):
        taken, size = list[Utterance](), 0.0
        while len(left) > len(wanted) - index and (
            not taken or size + seconds[left[-1].id] / 2 < aim
        ):
            taken.append(left.pop())
            size += seconds[taken[-1].id]
        held_out[name] = taken
    return held_out


def _shuffled(utterance: Utterance) -> bytes:
    """Return a key that shuffles utterances. It goes by ids, as paths change if a folder moves."""
    return hashlib.sha256(utterance.id.encode()).digest()


def in_parts(folder: Folder, found: Sequence[Found], seconds: dict[str, float]) -> Iterator[Found]:
    """Yield the entries, with each long uncut recording in parts that sets can share.

    The parts take their recording's place in `seconds`. A short one becomes a plain utterance.
    """
    for entry in found:
        if not isinstance(uncut := entry.utterance, Uncut):
            yield entry
        elif seconds[uncut.id] <= LONG and uncut.part == WHOLE:
            plain = Utterance(*(getattr(uncut, field.name) for field in fields(Utterance)))
            yield entry._replace(utterance=plain)
        else:
            lines, length = uncut.lines(folder.encoding), seconds.pop(uncut.id)
            folder.notes[_UNCUT][uncut.id] = None
            for name in text.speakers_of(lines):
                folder.notes[_LABELS][name] = None
            for start in range(*uncut.part, _PART):
                end = min(start + _PART, uncut.part[1])
                part = replace(uncut, id=f"{uncut.id} {start:02}", part=(start, end))
                seconds[part.id] = length * (end - start) / 100
                yield entry._replace(utterance=part.with_text(lines))


def rejoined(sets: Sets) -> Sets:
    """Return the sets, sorted by id, with each one's parts of a recording joined again."""

    def joined(utterances: list[Utterance]) -> Iterator[Utterance]:
        ordered = sorted(utterances, key=lambda u: u.id)
        for name, parts in groupby(ordered, lambda u: u.id.split()[0]):
            first, *rest = parts
            if isinstance(first, Uncut) and isinstance(last := [first, *rest][-1], Uncut):
                first = replace(first, id=name, text="", part=(first.part[0], last.part[1]))
            yield first

    return {name: list(joined(utterances)) for name, utterances in sets.items()}


def spare_audio(
    folder: Folder, sets: Sets, training: float, most: float, threads: int
) -> dict[Utterance, float]:
    """Return the recordings with no transcript that may serve self-training, with their seconds.

    They last about `most` times the `training` seconds at the most. Too few of them give none.
    """
    if not most:
        return {}
    # Another format of a transcribed recording is not spare.
    used = {file.with_suffix("") for file in folder.files if folder.is_taken(file)}
    files = [file for file in folder.untaken(*AUDIO) if file.with_suffix("") not in used]
    found = sorted(_not_held_out(folder, sets, whole_recordings(files)), key=_shuffled)
    read = map_utterances(lambda _, x: len(x) / _RATE, found, _RATE, Problems(), threads)
    taken, total = [], 0.0
    while total < most * training and (measured := next(read, None)):
        taken.append(measured)
        total += measured[1]
    taken.sort(key=lambda measured: measured[0].id)
    return dict(taken) if total >= _LEAST_SPARE * training else {}


def _not_held_out(folder: Folder, sets: Sets, recordings: list[Utterance]) -> Iterator[Utterance]:
    """Yield the recordings, but for those that may be by a speaker whom only dev or test has.

    A table may say who speaks, and otherwise a folder may. A recording gets its speaker if the
    tables name just one.
    """
    held_out = [*sets["dev"], *sets["test"]]
    new = speakers_of(held_out) - speakers_of(sets["train"])
    theirs = _folders(held_out) - _folders(sets["train"])
    listed = defaultdict(list)
    for table in folder.files:
        if table.name == "wav.scp" or table.name.lower().endswith(TABLES):
            source = table.parent if table.name == "wav.scp" else table
            for row in read_untranscribed([source], Problems(), folder.encoding, False):
                if row.audio and row.known_speaker:
                    listed[folder.locate(row.audio)].append(row)
    # Among a new speaker's listed clips, one that no table lists may well be theirs.
    unsure = {file.parent for file, rows in listed.items() if file and speakers_of(rows) & new}
    for recording in recordings:
        rows, folders = listed[file := Path(recording.audio)], folder.parts(file)[:-1]
        speakers = speakers_of(rows)
        doubtful = file.parent in unsure or new & set(map(loose_speaker_key, folders))
        if theirs & _folders([recording]) or speakers & new or (doubtful and not speakers):
            folder.notes[_NOT_SPARE][file.name] = None
        else:
            yield replace(recording, speaker=rows[0].speaker) if len(speakers) == 1 else recording


def _folders(utterances: list[Utterance]) -> set[Path]:
    return {folder for file in {u.audio for u in utterances} for folder in Path(file).parents}
