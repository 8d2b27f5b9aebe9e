"""Finding the files that list many recordings: manifests, Kaldi's and lhotse's."""

import os
import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixphone import formats
from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.corpus.named_sets import in_named_sets
from mixphone.formats import kaldi, lhotse, manifest, marks, tables
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

TABLES = (".csv", ".tsv", ".jsonl", ".jsonl.gz", ".ndjson", ".manifest", *tables.SUFFIXES)


def find_lhotse(folder: Folder) -> Iterator[Found]:
    manifests, files = {}, folder.untaken(*formats.JSON.suffixes)
    if folder.lone in files and "supervisions" in folder.lone.name:  # which name no audio
        files += folder.path.glob("*recordings*.json*")
    for file in dict.fromkeys(files):
        try:
            if lhotse.is_manifest(text := read_text(file, folder.encoding)):
                manifests[file] = lhotse.parse(text, file, folder.problems)
                folder.take(file)
        except FileError as error:
            if file.suffix.lower() != ".json":  # which may be any program's
                folder.take(file)
                error.report(folder.problems)
    sets = {file: set_named(folder.parts(file)) for file in manifests}
    recordings = {file: lhotse.recordings_in(records) for file, records in manifests.items()}
    for file, records in manifests.items():
        # Each set may number its recordings from 1, so those of the same set and folder come first.
        nearest = sorted(sets, key=lambda f: (sets[f] != sets[file], f.parent != file.parent))
        known = ChainMap(*(recordings[other] for other in nearest))
        read, stated = lhotse.utterances_in(records, known, file, folder.problems), dict(records)
        found = [Found(u, lhotse.set_of(stated[u.where])) for u in read]
        yield from in_named_sets(folder, file, found)


def find_kaldi(folder: Folder) -> Iterator[Found]:
    for scp in (file for file in folder.untaken("wav.scp") if file.name == "wav.scp"):
        folder.take(*(scp.parent / name for name in kaldi.FILES))
        # Kaldi cuts a folder into split4/1 and so on, for parallel jobs.
        if not re.fullmatch(r"split\d+(utt)?", scp.parent.parent.name):
            options = folder.problems, folder.encoding, folder.allow_commands
            found = [as_found(u, "") for u in kaldi.read_folder(scp.parent, *options)]
            yield from in_named_sets(folder, scp, found)


def find_spreadsheets(folder: Folder) -> Iterator[Found]:
    loose = [file for file in folder.untaken(".txt", ".json") if not folder.recording_of(file)]
    known = (*formats.SUFFIXES, *TABLES, *AUDIO, ".json")
    if folder.lone and not folder.audio and not folder.lone.name.lower().endswith(known):
        loose += (file for file in folder.untaken("") if file == folder.lone)
    for file in [*folder.untaken(*TABLES), *loose]:
        try:
            found = found_in_manifest(folder, file, problems := Problems())
        except FileError as error:
            # A table with no header may be a bare list, and a loose file may hold anything.
            meant = (*TABLES, ".json") if folder.lone else TABLES
            if not isinstance(error, manifest.NoManifest) and file.name.lower().endswith(meant):
                folder.take(file)
                error.report(folder.problems)
            continue
        folder.take(file)
        checked = _without_marked_rows(folder, file, found)
        if checked or not found:  # nothing else about a model's file needs saying
            for problem in problems:
                folder.problems.add(problem)
        yield from in_named_sets(folder, file, checked)


def found_in_manifest(folder: Folder, file: Path, problems: Problems) -> list[Found]:
    return found_in_rows(
        folder, file, manifest.read_rows(file, problems, folder.encoding), problems
    )


def found_in_rows(
    folder: Folder, file: Path, rows: manifest.Rows, problems: Problems
) -> list[Found]:
    """Return a table's utterances, each in the set that its cell, sheet or file's name gives."""
    read = manifest.utterances_in(rows, file, problems, folder.encoding, folder.allow_commands)
    names = {where: where.removeprefix(str(file.parent)) for where in rows}
    return [as_found(u, set_named([names[u.where], rows[u.where].get("set", "")])) for u in read]


def as_found(utterance: Utterance, set_name: str) -> Found:
    return Found(replace(utterance, speaker=utterance.known_speaker or ""), set_name)


def _without_marked_rows(folder: Folder, table: Path, rows: list[Found]) -> list[Found]:
    """`transcribe --format json` prints lines that are a manifest too, with a mark in each."""
    if not rows or folder.reading.unchecked or tables.is_workbook(table):
        return rows
    held, kept = set(marks.find(marks.UNCHECKED, read_text(table, folder.encoding))), []
    for row in rows:
        if held and marks.mark_of_text(row.utterance.text) in held:
            folder.report_unchecked(row.utterance.where, "its text", "or remove its `mark`")
        else:
            kept.append(row)
    return kept


def first_lines(file: Path) -> list[bytes]:
    """Return the start of a file whose encoding is not known, or that may be unreadable."""
    if not (file.is_file() and os.access(file, os.R_OK)):
        return [b""]
    with file.open("rb") as stream:
        return stream.read(4000).splitlines() or [b""]
