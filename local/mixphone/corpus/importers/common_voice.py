"""Common Voice's releases, of scripted and of spontaneous speech."""

import csv
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found
from mixphone.corpus.importers.listings import read_table
from mixphone.formats.manifest import read_recordings
from mixphone.formats.text_files import read_text
from mixphone.problems import Problems

_TABLES = ("train", "dev", "test", "validated")
_UNCHECKED = ("other", "invalidated")
_SPONTANEOUS = "ss-corpus"
_HARMLESS = ("grammar-or-spelling", "difficult-pronounce")  # reasons to report a sentence
_REPORTED = "Common Voice clips left out, as listeners reported them"
_LEFT_OUT = "Common Voice clips left out, as their speaker or sentence is in dev or test"


def find(folder: Folder) -> Iterator[Found]:
    tables = folder.untaken(".tsv")
    for home in sorted({table.parent for table in tables if _is_common_voice(table)}):
        own = [table for table in tables if table.parent == home]
        folder.take(*own)
        rows = [
            one
            for table in own
            if table.stem in _TABLES or table.stem.startswith(_SPONTANEOUS)
            for one in read_table(folder, table, folder.problems, table.parent)
        ]
        unchecked = [
            one
            for table in own
            if table.stem in _UNCHECKED
            for one in read_table(folder, table, Problems(), table.parent)
        ]
        reported = _reported(folder, own, rows + unchecked)
        rows = [row for row in rows if row.utterance.audio not in reported]
        _apart(folder, unchecked, rows)  # what stays untaken may serve for self-training
        # The locale is the whole release's, and says nothing of a borrowed word.
        for one in _with_validated(folder, rows):
            yield one._replace(utterance=replace(one.utterance, language=None))


def _reported(folder: Folder, tables: list[Path], rows: list[Found]) -> set[str]:
    """The clips that listeners reported, as for personal information, or whose sentence they did.
    They are taken, so that self-training gets none. A release's own dev and test stay whole."""
    clips, sentences = set[str](), set[str]()
    for table in tables:
        if table.stem.startswith("ss-reported"):
            listed = read_recordings(table, Problems(), folder.encoding, allow_commands=False)
            clips |= {clip.audio for clip in listed if clip.audio}
        elif table.stem == "reported":
            lines = read_text(table, folder.encoding).splitlines()
            for report in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""):
                if report.get("reason") not in _HARMLESS:
                    sentences.add(report.get("sentence", "").strip())
    clips |= {row.utterance.audio for row in rows if row.utterance.text in sentences}
    clips -= {row.utterance.audio for row in rows if row.set in ("dev", "test")}
    for audio in sorted(clips):
        _leave_out(folder, audio, _REPORTED)
    return clips


def _with_validated(folder: Folder, rows: list[Found]) -> list[Found]:
    """train.tsv has each sentence once, which may be a small part of what was validated."""
    found = [one for one in rows if one.set]
    listed = {one.utterance.audio for one in found}
    return found + _apart(folder, [one for one in rows if one.utterance.audio not in listed], found)


def _apart(folder: Folder, clips: list[Found], rows: list[Found]) -> list[Found]:
    """The clips with no speaker or sentence of the held-out rows. The others are taken."""
    held = [row.utterance for row in rows if row.set in ("dev", "test")]
    speakers, sentences = {one.speaker for one in held} - {""}, {one.text for one in held}
    kept = []
    for clip in clips:
        if clip.utterance.speaker in speakers or clip.utterance.text in sentences:
            _leave_out(folder, clip.utterance.audio, _LEFT_OUT)
        else:
            kept.append(clip)
    return kept


def _leave_out(folder: Folder, audio: str, heading: str) -> None:
    folder.notes[heading][os.path.basename(audio)] = None
    folder.take(*filter(None, [folder.locate(audio)]))


def _is_common_voice(table: Path) -> bool:
    scripted = table.stem in ("train", "validated") and (table.parent / "clips").is_dir()
    if not (scripted or table.stem.startswith(_SPONTANEOUS)) or not os.access(table, os.R_OK):
        return False
    with table.open("rb") as file:
        return b"client_id\t" in file.readline()
