"""Finding the speech that a person has checked with `mixphone review FOLDER`, in the folder's own
work and in its exports."""

import csv
import io
import os
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

from mixphone.corpus.folder import AUDIO, REVIEW, Folder, Found, set_named
from mixphone.corpus.identity import fingerprint, is_conversion
from mixphone.formats import marks
from mixphone.formats.annotations import Span, Tier
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, counted
from mixphone.utterance import Utterance

CORPUS, SETTINGS = "checked.tsv", "settings.json"
JOURNAL = ".review.journal"  # no reader takes this ending, or pairs it with a recording
# An export says of each segment that it is one of these: on a tier, or in a note before its text.
STATUS, CHECKED, UNCHECKED = "status", "checked", "unchecked"
EXPORT = "an export"  # in a batch's record, in place of the recording's checksum
_NOTE = re.compile(rf"(\[{UNCHECKED}\]|&={UNCHECKED}\b)\s*", re.IGNORECASE)

Reviewed = Mapping[Path, Sequence[Utterance]]  # the checked segments of each recording


def read_reviewed(folder: Folder) -> Reviewed:
    """Return the recordings that were edited in the page, and note them in `folder.reviewed`.

    One that was only opened there is left to its own transcript, which may have changed since.
    """
    if folder.lone not in (None, folder.audio):  # a transcript that is given by name is meant
        return {}
    works = [directory / REVIEW for directory in folder.directories]
    reviewed, checksum = {}, cache(_checksum)
    for work in works if folder.reading.reviewed else works[1:]:
        if not any(work.glob(f"corrections/*{JOURNAL}")) and not (work / CORPUS).exists():
            continue
        try:
            recordings = _edited(work / CORPUS)
        except FileError as error:
            error.report(folder.problems)
            continue
        for (key, path), rows in recordings.items():
            if audio := _recording(folder, work, key, path, checksum):
                formats = (f for f in folder.recordings_named_as(audio) if f.parent == audio.parent)
                folder.reviewed.update([audio, *formats])
                reviewed[audio] = [row for row in rows if row.text]
            elif not folder.audio:
                cause = f"{path.removeprefix('../')} has left the folder, or is another recording"
                folder.problems.skip(work / CORPUS, cause, "to use its corrections, put it back")
    return reviewed


def find_reviewed(
    reviewed: Reviewed, superseded: Mapping[Path, list[Found]], folder: Folder
) -> Iterator[Found]:
    """Yield the checked segments. Each stays in the set, and with the speaker, that the corpus's
    own transcript gave that speech. `superseded` has those, by the path without its extension."""
    folder.take(*folder.reviewed)
    for audio, rows in reviewed.items():
        own = sorted(superseded.get(audio.with_suffix(""), []), key=lambda e: e.utterance.start)
        starts, names = [e.utterance.start for e in own], {e.utterance.speaker for e in own}
        is_alone = len({row.speaker for row in rows}) == 1
        for row in rows:
            label = row.speaker.removeprefix(row.id.rpartition("-")[0] + "-")
            found = Found(replace(row, audio=str(audio)), set_named(folder.parts(audio)[:-1]))
            if own:
                found = found._replace(set=own[max(bisect(starts, _middle(row)) - 1, 0)].set)
            # A name holds in all recordings, and so does a manifest's S1.
            if label and (label == row.speaker or label in names):
                speaker, basis = label, "speaker"
            elif not is_alone:
                speaker, basis = row.speaker, "recording"
            elif len(names) == 1:
                speaker, basis = own[0].utterance.speaker, own[0].basis
            else:  # its folder may name a recording's only speaker
                speaker, basis = "", "recording"
            yield found._replace(utterance=replace(found.utterance, speaker=speaker), basis=basis)


def hide_earlier_reviews(folder: Folder) -> list[Path]:
    """Hide the copies and manifests of `review MODEL AUDIO`, and return its journals.

    `review FOLDER` takes those journals over, so their speech would be there twice.
    """
    journals = folder.untaken(JOURNAL)
    tables = {file.parents[1] / CORPUS for file in journals}
    copies = {f.parents[1] / "audio" / f"{f.name.removesuffix(JOURNAL)}.flac" for f in journals}
    for table in tables.intersection(folder.files) if folder.reading.reviewed else ():
        advice = "`mixphone review` takes its corrections into the folder's own review"
        folder.problems.skip(table, "it is of an earlier review", advice)
    folder.hide((tables | copies).intersection(folder.files))
    return journals


def hide_exports(folder: Folder) -> None:
    """Hide a reviewed folder's unedited exports and earlier reviews, as it has their text."""
    if (folder.path / REVIEW).is_dir() and not folder.lone:
        hide_earlier_reviews(folder)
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
    said = [(status.name.partition("@")[2], status.spans) for status in statuses]
    if not (count := sum(s.text.strip() == UNCHECKED for _, spans in said for s in spans)):
        return kept
    folder.unchecked.add(file)
    if folder.reading.unchecked:
        return kept
    advice = f"to use such text, check it, and change its status to `{CHECKED}`"
    folder.problems.skip(file, f"its status is unchecked in {counted(count, 'segment')}", advice)

    def is_draft(span: Span, tier: Tier) -> bool:
        """A person may have renamed a draft's tier, or moved the draft to another speaker's."""
        names = tier.name, tier.participant or tier.name.partition("@")[2]
        found = [(name in names, _status_at(spans, _middle(span))) for name, spans in said]
        own = [status for is_own, status in found if is_own and status]
        return UNCHECKED in (own or [status for _, status in found])

    return [replace(t, spans=[s for s in t.spans if not is_draft(s, t)]) for t in kept]


def _status_at(spans: Sequence[Span], time: float) -> str:
    before = bisect(spans, time, key=lambda span: span.start)
    return spans[before - 1].text.strip() if before and time <= spans[before - 1].end else ""


def _middle(span: Span | Utterance) -> float:
    return (span.start + (span.end or span.start)) / 2


def _edited(table: Path) -> dict[tuple[str, str], list[Utterance]]:
    """Return the rows of each edited recording, by its key and its path."""
    advice = "run `mixphone review` on the folder, which writes it again"
    if not table.exists():
        raise FileError(table, "the table of checked segments is missing", advice)
    rows = csv.DictReader(io.StringIO(read_text(table, None), newline=""), delimiter="\t")
    found = defaultdict(list)
    try:
        for row in (row for row in rows if row["edited"] == "yes"):
            said = row["id"], row["audio"], row["text"], row["speaker"].strip()
            times, where = (float(row["start"]), float(row["end"])), f"{table}:{rows.line_num}"
            key = row["id"].rpartition("-")[0]
            found[key, row["audio"]].append(Utterance(*said, *times, where=where))
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise FileError(f"{table}:{rows.line_num}", "the table is damaged", advice) from None
    return found


def _recording(
    folder: Folder, work: Path, key: str, path: str, checksum: Callable[[Path], str]
) -> Path | None:
    """Return a journal's recording, which may have been renamed or converted, but not replaced."""
    there = folder.locate(os.path.normpath(work / path))
    for file in filter(None, chain([there], folder.files)):
        if file.suffix.lower() in AUDIO and checksum(file) == key.rpartition("-")[2]:
            return file
    return there if there and is_conversion(work / "audio" / f"{key}.flac", there) else None


def _checksum(file: Path) -> str:
    with suppress(OSError):
        return fingerprint(file) if file.is_file() else ""
    return ""
