"""Finding the speech that a person has checked with `mixphone review FOLDER`, in the folder's own
work and in its exports."""

import csv
import hashlib
import io
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.folder import AUDIO, REVIEW, Folder, Found
from mixphone.formats import marks
from mixphone.formats.annotations import Tier
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError
from mixphone.utterance import Utterance

CORPUS, SETTINGS = "checked.tsv", "settings.json"
# An export says of each segment that it is one of these: on a tier, or in a note before its text.
STATUS, CHECKED, UNCHECKED = "status", "checked", "unchecked"
EXPORT = "an export"  # in a batch's record, in place of the recording's checksum
_NOTE = re.compile(rf"(\[{UNCHECKED}\]|&={UNCHECKED}\b)\s*", re.IGNORECASE)
_SAMPLES, _SAMPLE = 3, 1 << 14  # the places that a fingerprint reads, and the bytes at each


def fingerprint(file: Path) -> str:
    """Return a checksum that tells recordings apart, for which little of the file is read."""
    size = file.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with file.open("rb", buffering=0) as stream:
        for n in range(1, _SAMPLES + 1):
            stream.seek(max(size * n // (_SAMPLES + 1) - _SAMPLE // 2, 0))
            digest.update(stream.read(_SAMPLE))
    return digest.hexdigest()[:12]


def find_reviewed(folder: Folder) -> Iterator[Found]:
    """Yield the checked segments of each recording that was edited in the page.

    One that was only opened there is left to its own transcript, which may have changed since.
    """
    tables = [directory / REVIEW / CORPUS for directory in folder.directories]
    for table in filter(Path.is_file, tables if folder.reading.reviewed else tables[1:]):
        try:
            recordings = _edited(table)
        except FileError as error:
            error.report(folder.problems)
            continue
        for (key, path), rows in recordings.items():
            if folder.audio and not _is_recording(folder.audio, key, table.parent / path):
                continue
            if not (audio := folder.audio or _recording(folder, key, table.parent / path)):
                cause = f"the recording {path.removeprefix('../')} is no longer in the folder"
                folder.problems.skip(table, cause, "to use its corrections, put it back")
                continue
            formats = (f for f in folder.recordings_named_as(audio) if f.parent == audio.parent)
            folder.reviewed.update([audio, *formats])
            is_alone = len({row.speaker for row in rows}) == 1
            for row in rows:
                is_anonymous = row.speaker.startswith(key)
                # Its folder may name a recording's only speaker.
                speaker = "" if is_anonymous and is_alone else row.speaker
                utterance = replace(row, audio=str(audio), speaker=speaker)
                yield Found(utterance, "", "recording" if is_anonymous else "speaker")
    folder.take(*folder.reviewed)


def hide_exports(folder: Folder) -> None:
    """Hide the unedited exports of a folder that was reviewed, as it has their text already."""
    if (folder.path / REVIEW).is_dir() and not folder.lone:
        records = ((top, entry) for top in folder.directories for entry in marks.read_record(top))
        written = {(top / e.file, e.content) for top, e in records if e.recording == EXPORT}
        files = {file for file, _ in written}.intersection(folder.files)
        folder.hide({file for file in files if (file, marks.checksum_of_file(file)) in written})


def without_unchecked(folder: Folder, found: Iterator[Found]) -> Iterator[Found]:
    """Leave out the text that an export's notes call unchecked, unless that is wanted too."""
    for entry in found:
        text, notes = _NOTE.subn("", entry.utterance.text)
        if notes and entry.file:
            folder.unchecked.add(entry.file)
        if not notes:
            yield entry
        elif folder.reading.unchecked:
            yield entry._replace(utterance=replace(entry.utterance, text=text), is_unchecked=True)
        else:
            advice = f"to use such text, check it, and remove the note [{UNCHECKED}]"
            folder.problems.skip(entry.utterance.where, "its text is marked unchecked", advice)


def checked_tiers(folder: Folder, file: Path, tiers: Sequence[Tier]) -> list[Tier]:
    """Return an export's tiers without those of status, and without what these call unchecked."""
    statuses = [
        tier
        for tier in tiers
        if tier.name.partition("@")[0] == STATUS and {CHECKED, UNCHECKED} & {*tier.texts}
    ]
    kept = [tier for tier in tiers if tier not in statuses]
    for status in statuses:
        speaker = status.name.partition("@")[2]
        if not (drafts := [span for span in status.spans if span.text.strip() == UNCHECKED]):
            continue
        folder.unchecked.add(file)
        if folder.reading.unchecked:
            continue
        advice = f"to use such text, check it, and change its status to `{CHECKED}`"
        folder.problems.skip(file, f"{len(drafts)} segments on {status.name} are unchecked", advice)
        starts = [span.start for span in drafts]
        for n, tier in enumerate(kept):
            if speaker in (tier.name, tier.participant or tier.name.partition("@")[2]):
                middles = ((span, (span.start + span.end) / 2) for span in tier.spans)
                spans = [
                    s for s, t in middles if not (k := bisect(starts, t)) or t > drafts[k - 1].end
                ]
                kept[n] = replace(tier, spans=spans)
    return kept


def _edited(table: Path) -> dict[tuple[str, str], list[Utterance]]:
    """Return the rows of each edited recording, by its key and its path."""
    rows = csv.DictReader(io.StringIO(read_text(table, None), newline=""), delimiter="\t")
    found = defaultdict(list)
    try:
        for row in (row for row in rows if row["edited"] == "yes"):
            said = row["id"], row["audio"], row["text"], row["speaker"].strip()
            times, where = (float(row["start"]), float(row["end"])), f"{table}:{rows.line_num}"
            key = row["id"].rpartition("-")[0]
            found[key, row["audio"]].append(Utterance(*said, *times, where=where))
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        advice = "run `mixphone review` on the folder, which writes it again"
        raise FileError(f"{table}:{rows.line_num}", "the table is damaged", advice) from None
    return found


def _recording(folder: Folder, key: str, path: Path) -> Path | None:
    """Return the recording at a path, or the one that it has been renamed to."""
    if path.is_file() and _has_key(path, key):
        return folder.locate(str(path))
    renamed = (file for file in folder.untaken(*AUDIO) if _has_key(file, key))
    return next(renamed, None) or folder.locate(str(path))


def _is_recording(file: Path, key: str, path: Path) -> bool:
    return path.resolve() == file.resolve() or _has_key(file, key)


def _has_key(file: Path, key: str) -> bool:
    with suppress(OSError):
        return key.endswith(fingerprint(file))
    return False
