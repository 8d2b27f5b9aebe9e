"""What a later scan of a folder keeps: the user's edits, and the speech that is held out."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from mixphone.corpus.folder import REVIEW, Found
from mixphone.corpus.reviewed import SETTINGS
from mixphone.corpus.split import ENOUGH, SHARE, Sets, loose_speaker_key
from mixphone.files import sha256
from mixphone.formats.text import WHOLE, Uncut
from mixphone.utterance import Utterance

HELD_OUT = ("test", "dev")

Near = Callable[[str], str]  # names a recording as the tables do, so that the folder can move


class Choices(NamedTuple):
    """The flags of `init` that a later scan remembers. Each is empty if it is not given."""

    languages: Sequence[str] = ()
    effort: str | None = None
    tiers: Sequence[str] = ()
    encoding: str | None = None
    checkpoint: str | None = None


class Reviewed(BaseModel):
    """What the user chose in `mixphone review`, which a scan takes unless it is told otherwise."""

    languages: Sequence[str] = ()
    tiers: Sequence[str] = ()
    encoding: str | None = None
    spelling: dict[str, Any] = {}  # the keys that are not to be inferred
    word_languages: dict[str, str] = {}

    @classmethod
    def read(cls, folder: Path) -> "Reviewed":
        with suppress(OSError, ValueError):  # `review` reports a damaged file
            return cls.model_validate_json((folder / REVIEW / SETTINGS).read_text("utf-8-sig"))
        return cls()


class Place(NamedTuple):
    """Where an utterance of a set is in its recording."""

    set: str
    id: str
    recording: str
    start: float
    end: float | None
    part: tuple[int, int]  # of an uncut recording's text, in percent

    @classmethod
    def of(cls, set: str, utterance: Utterance, near: Near) -> "Place":
        recording = os.path.splitext(near(utterance.audio))[0]  # the same in any audio format
        part = utterance.part if isinstance(utterance, Uncut) else WHOLE
        return cls(set, utterance.id, recording, utterance.start, utterance.end, part)

    def overlaps(self, other: "Place", length: float) -> bool:
        """Return whether they share half of the shorter, in a recording of `length` seconds."""
        (a, b), (c, d) = (
            [p.start + ((p.end or length) - p.start) * percent / 100 for percent in p.part]
            for p in (self, other)
        )
        return min(b, d) - max(a, c) > max(min(b - a, d - c) / 2, 0)


class LastScan(BaseModel):
    """What the last scan wrote. Whatever differs from it now is the user's edit."""

    choices: Choices = Choices()
    sections: dict[str, str] = {}  # of the recipe
    guesses: dict[str, str] = {}  # each word's language
    rows: dict[str, str] = {}  # the `signature` of each utterance as the folder had it, by id
    spare: list[str] = []  # the ids of the recordings for self-training
    held_out: list[Place] = []  # with what has left the folder, and may come back
    checksums: dict[str, str] = {}  # of the recordings of those, which may be renamed
    files: dict[str, str] = {}  # the checksums of the recipe and the tables

    @classmethod
    def read(cls, path: Path) -> "LastScan":
        with suppress(OSError, ValueError):
            return cls.model_validate_json(path.read_bytes())
        return cls()

    def wrote(self, section: str, recipe: str) -> bool:
        """Return whether the recipe's text still has this section as it was written."""
        return section in self.sections and self.sections[section] in recipe


def signature(utterance: Utterance, near: Near) -> str:
    u = utterance
    fields = [near(u.audio), float(u.start), u.end, u.known_speaker or "", u.language, u.text]
    return json.dumps(fields, ensure_ascii=False)


def with_edits(
    found: Sequence[Found], tables: Sets, written: Mapping[str, str], near: Near
) -> Iterator[Found]:
    """Apply the rows that the user has changed, removed or added in the tables.

    `written` is `LastScan.rows`. Where the folder's own transcript has changed too, that one wins.
    """
    rows = {row.id: row for rows in tables.values() for row in rows}
    rows = {key: replace(row, speaker=row.known_speaker or "") for key, row in rows.items()}
    for entry in found:
        row = rows.pop(key := entry.utterance.id, None)
        if written.get(key) != signature(entry.utterance, near):
            yield entry
        elif row:
            is_same = isinstance(row, Uncut) or signature(row, near) == written[key]
            yield entry if is_same else entry._replace(utterance=row)
    yield from (Found(row, "") for key, row in rows.items() if written and key not in written)


def in_earlier_sets(
    found: Sequence[Found], seconds: Mapping[str, float], tables: Sets, last: LastScan, near: Near
) -> list[Found]:
    """Give each utterance the set that its speech had, and share out the new speech.

    Speech is known again by its recording's name or bytes, and by its times. The sets that the
    corpus itself names come first, but held-out speech returns to training only by the tables.
    """
    places = {entry.utterance.id: Place.of("", entry.utterance, near) for entry in found}
    files = {places[u.id].recording: u.audio for u, *_ in found}
    gone = {checksum: name for name, checksum in last.checksums.items() if name not in files}
    listed = [Place.of(name, row, near) for name in tables for row in tables[name]]
    now, before = _by_recording(listed), _by_recording(last.held_out)
    for name, file in files.items():
        if gone and name not in now and os.path.isfile(file) and (old := gone.get(sha256(file))):
            now[name], before[name] = now[old], before[old]
    lengths = defaultdict[str, float](float)
    for key, place in places.items():
        end = place.start + seconds[key] * 100 / (place.part[1] - place.part[0])
        lengths[place.recording] = max(lengths[place.recording], end)

    def earlier_set(place: Place) -> str:
        for known in (now[place.recording], before[place.recording]):
            same = [other for other in known if other.id == place.id]
            same = same or [p for p in known if p.overlaps(place, lengths[place.recording])]
            if same:
                return min((other.set for other in same), key=[*HELD_OUT, "train"].index)
        return ""

    # As in `split`, a lone folder named "test" is not taken for a set.
    stated = {entry.set for entry in found}
    stated = stated & {*HELD_OUT} if stated & {"train", ""} else set()
    sets = {u.id: name if name in stated else earlier_set(places[u.id]) for u, name, *_ in found}
    _share_out(found, seconds, sets, [name for name in HELD_OUT if name not in stated])
    return [entry._replace(set=sets[entry.utterance.id] or "train") for entry in found]


def remember_held_out(last: LastScan, sets: Sets, near: Near) -> None:
    """Add these sets' held-out speech to `last`, and drop from it what they train on."""
    trained = {Place.of("", row, near)[1:3] for row in sets["train"]}
    places = {place[:3]: place for place in last.held_out if place[1:3] not in trained}
    files = {}
    for name in HELD_OUT:
        for row in sets[name]:
            place = Place.of(name, row, near)
            places[place[:3]], files[place.recording] = place, row.audio
    last.held_out = list(places.values())
    last.checksums |= {name: sha256(file) for name, file in files.items() if os.path.isfile(file)}


def _by_recording(places: Sequence[Place]) -> defaultdict[str, list[Place]]:
    groups = defaultdict(list)
    for place in places:
        groups[place.recording].append(place)
    return groups


def _share_out(
    found: Sequence[Found], seconds: Mapping[str, float], sets: dict[str, str], ours: list[str]
) -> None:
    """Put new speech into `ours`, the held-out sets that the corpus does not name, in `sets`.

    If those were made of whole speakers or recordings, they stay so: they get the new speech of
    the ones that they have, and grow to their usual size only by ones that are new altogether.
    """
    ordered = sorted(found, key=lambda e: (e.utterance.audio, e.utterance.start, e.utterance.id))
    speakers = {
        u.id: loose_speaker_key(u.speaker) if u.speaker and basis != "recording" else u.audio
        for u, _, basis, *_ in ordered
    }
    units = [speakers, {u.id: u.audio for u, *_ in ordered}, {key: key for key in speakers}]
    held_out = [key for key in sets if sets[key] in ours]
    for level, unit in enumerate(units):
        trained = {unit[key] for key in sets if sets[key] == "train"}
        owners = {unit[key]: sets[key] for key in held_out if unit[key] not in trained}
        if 2 * sum(unit[key] in owners for key in held_out) > len(held_out):
            sets |= {key: owners.get(unit[key], "") for key in sets if not sets[key]}
            units = units[: level + 1]
            break
    aim, sizes = min(SHARE * sum(seconds[key] for key in sets), ENOUGH), Counter[str]()
    for key, name in sets.items():
        sizes.update({name: seconds[key]})
    for unit in units if held_out else ():
        groups = defaultdict(list)
        for key in reversed(unit):  # from the end, so that single utterances make one stretch
            groups[unit[key]].append(key)
        for keys in (keys for keys in groups.values() if not any(map(sets.get, keys))):
            length = sum(map(seconds.__getitem__, keys))
            if name := next((name for name in ours if sizes[name] + length / 2 < aim), ""):
                sets |= dict.fromkeys(keys, name)
                sizes.update({name: length})
