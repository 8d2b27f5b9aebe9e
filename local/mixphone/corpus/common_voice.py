"""Finding Common Voice's releases, and the clips of theirs that may be trained on."""

import csv
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.folder import Folder, Found
from mixphone.corpus.listings import as_found, first_lines, found_in_manifest
from mixphone.corpus.sets import read_untranscribed
from mixphone.formats import manifest
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError, Problems

_HELD_OUT = ("dev", "test")
_SPONTANEOUS = "ss-corpus"  # begins the name of a table of Common Voice's spontaneous speech
_HARMLESS = ("grammar-or-spelling", "difficult-pronounce")  # reasons to report a sentence
_REPORTED = "Common Voice clips left out, as listeners reported them"
_LEAKING = "Common Voice clips left out, as their speaker or sentence is in dev or test"


def find_common_voice(folder: Folder) -> Iterator[Found]:
    """Yield the clips of releases of scripted or spontaneous speech."""
    files = folder.untaken(".tsv")
    for home in sorted({file.parent for file in files if _is_common_voice(file)}):
        folder.take(*(listed_in := [file for file in files if file.parent == home]))
        clips, unvalidated = list[Found](), list[Found]()
        for table in listed_in:
            try:
                if re.fullmatch(f"train|dev|test|validated|{_SPONTANEOUS}.*", table.stem):
                    clips += found_in_manifest(folder, table, folder.problems)
            except FileError as error:
                error.report(folder.problems)
            if table.stem in ("other", "invalidated"):
                listed = manifest.read_manifest(table, Problems(), folder.encoding, False)
                unvalidated += (as_found(utterance, "") for utterance in listed)
        reported = _reported(folder, listed_in, clips + unvalidated)
        clips = [clip for clip in clips if clip.utterance.audio not in reported]
        _unlike_held_out(folder, unvalidated, clips)  # those left untaken may serve self-training
        in_sets = [clip for clip in clips if clip.set]
        for clip in with_validated(folder, in_sets, [clip for clip in clips if not clip.set]):
            # The locale is the whole release's, and says nothing of a borrowed word.
            yield clip._replace(utterance=replace(clip.utterance, language=None))


def with_validated(folder: Folder, in_sets: list[Found], validated: list[Found]) -> list[Found]:
    """Return the clips of a release's sets, and the other validated ones that give no leak.

    Its training set has each sentence once, which may be a small part of what was validated.
    """
    placed = {clip.utterance.audio for clip in in_sets}
    more = [clip for clip in validated if clip.utterance.audio not in placed]
    return in_sets + _unlike_held_out(folder, more, in_sets)


def _is_common_voice(table: Path) -> bool:
    scripted = table.stem in ("train", "validated") and (table.parent / "clips").is_dir()
    is_named = scripted or table.stem.startswith(_SPONTANEOUS)
    return is_named and b"client_id\t" in first_lines(table)[0]


def _reported(folder: Folder, files: list[Path], clips: list[Found]) -> set[str]:
    """Leave out and return the audio that listeners reported, or whose sentence they did.

    It may hold personal information. A release's dev and test sets stay whole all the same.
    """
    reported, sentences = set[str](), set[str]()
    for table in files:
        if table.stem.startswith("ss-reported"):
            listed = read_untranscribed([table], Problems(), folder.encoding, allow_commands=False)
            reported |= {clip.audio for clip in listed if clip.audio}
        elif table.stem == "reported":
            lines = read_text(table, folder.encoding).splitlines()
            for report in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""):
                if report.get("reason") not in _HARMLESS:
                    sentences.add(report.get("sentence", "").strip())
    reported |= {clip.utterance.audio for clip in clips if clip.utterance.text in sentences}
    reported -= {clip.utterance.audio for clip in clips if clip.set in _HELD_OUT}
    for audio in sorted(reported):
        _leave_out(folder, audio, _REPORTED)
    return reported


def _unlike_held_out(folder: Folder, clips: list[Found], others: list[Found]) -> list[Found]:
    """Return the clips with no speaker or sentence of the others' dev and test sets."""
    held_out = [other.utterance for other in others if other.set in _HELD_OUT]
    speakers, sentences = {u.speaker for u in held_out} - {""}, {u.text for u in held_out}
    kept = []
    for clip in clips:
        if clip.utterance.speaker in speakers or clip.utterance.text in sentences:
            _leave_out(folder, clip.utterance.audio, _LEAKING)
        else:
            kept.append(clip)
    return kept


def _leave_out(folder: Folder, audio: str, heading: str) -> None:
    """List a clip under a heading, and take it, so that self-training does not get it."""
    folder.notes[heading][os.path.basename(audio)] = None
    folder.take(folder.locate(audio))
