"""Kaldi folders and spreadsheets: what a recipe could name as it is."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.importers import unchecked
from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found
from mixphone.corpus.importers.names import set_named
from mixphone.formats import kaldi, workbook
from mixphone.formats.manifest import read_manifest
from mixphone.formats.tables import NO_HEADER, read_rows
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

TABLES = (".csv", ".tsv", ".jsonl", ".jsonl.gz", *workbook.SUFFIXES)


def find_kaldi(folder: Folder) -> Iterator[Found]:
    for scp in folder.untaken("wav.scp"):
        # Kaldi cuts a folder into split4/1 and so on, for parallel jobs.
        if scp.name == "wav.scp":
            folder.take(*(scp.parent / name for name in kaldi.FILES))
            if not re.fullmatch(r"split\d+(utt)?", scp.parent.parent.name):
                options = folder.problems, folder.encoding, folder.allow_commands
                for one in kaldi.read_folder(scp.parent, *options):
                    yield _found(one, set_named(folder.parts(scp)))


def find_spreadsheets(folder: Folder) -> Iterator[Found]:
    loose = [file for file in folder.untaken(".txt", ".json") if not folder.recording_of(file)]
    for file in [*folder.untaken(*TABLES), *(file for file in loose if _rows(folder, file))]:
        found = read_table(folder, file, own := Problems(), folder.path)
        if not found and any(problem.cause.startswith(NO_HEADER) for problem in own):
            continue  # it may be a bare list
        folder.take(file)
        persons = unchecked.without_marked_rows(folder, file, found)
        if found and not persons:
            continue  # nothing else about a model's file needs saying
        for problem in own:
            # A table of something else, such as the speakers' ages, is no reason to stop.
            other = not found and problem.cause.startswith("neither audio")
            folder.problems.add(replace(problem, severity="skipped") if other else problem)
        yield from persons


def read_table(folder: Folder, file: Path, problems: Problems, top: Path) -> list[Found]:
    """A row's set is named by a cell, or else by its sheet, its file or a folder below `top`."""
    utterances = read_manifest(file, problems, folder.encoding, folder.allow_commands)
    rows = _rows(folder, file) if utterances else {}
    return [
        _found(one, set_named([one.where.removeprefix(str(top)), rows[one.where].get("set", "")]))
        for one in utterances
    ]


def _found(one: Utterance, name: str) -> Found:
    return Found(replace(one, speaker=one.known_speaker or ""), name)


def _rows(folder: Folder, file: Path) -> dict[str, dict[str, str]]:
    try:
        return dict(read_rows(file, Problems(), folder.encoding))
    except FileError:
        return {}
