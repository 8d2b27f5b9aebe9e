"""Carrying on, in a folder's review, from the journals that `review MODEL AUDIO` left in it."""

import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mixphone.corpus.identity import SAME_LENGTH
from mixphone.corpus.reviewed import JOURNAL
from mixphone.files import replacing, sha256
from mixphone.problems import InputError, Problems
from mixphone.review.folder import stem_of
from mixphone.review.journal import Journal
from mixphone.review.recordings import RecordingsFolder


def take_over(folder: RecordingsFolder) -> Problems:
    """Copy each earlier journal to its recording, and report the corrections that find no place."""
    problems, checksum = Problems(), cache(sha256)
    stems = {key: stem_of(one.path) for key, one in folder.recordings.items()}

    def has_it(key: str, old: Path) -> bool:
        return folder.journal(key).exists() and _lines(folder.journal(key)).startswith(_lines(old))

    for old in folder.earlier:
        stem, _, wanted = old.name.removesuffix(JOURNAL).rpartition("-")
        namesakes = [key for key in stems if stems[key] == stem]
        try:
            if any(has_it(key, old) for key in namesakes):  # which spares reading the recording
                continue
            journal = Journal(old)
            likely = [*namesakes, *_as_long(folder, journal.duration)]
            key = next((k for k in likely if checksum(folder.original(k))[:12] == wanted), None)
            if key and not folder.journal(key).exists():
                with replacing(folder.journal(key)) as temporary:
                    shutil.copyfile(old, temporary)
            elif journal.done and not key:
                advice = "to carry on with its corrections, put the recording there and start again"
                problems.skip(old, "its recording is not in the folder", advice)
            elif journal.done and key and not has_it(key, old):
                cause = (
                    f"its corrections are not shown, since {folder.journal(key).name} has others"
                )
                problems.skip(old, cause, "move away the one that you do not want, and start again")
        except (InputError, OSError) as error:
            problems.skip(old, f"it was not taken over ({error})", "mend that, and start again")
    return problems


def _as_long(folder: RecordingsFolder, seconds: float) -> Iterator[str]:
    slack = max(SAME_LENGTH, seconds / 100)
    return (key for key, one in folder.recordings.items() if abs(one.seconds - seconds) < slack)


def _lines(journal: Path) -> bytes:
    """Return all but the header, which a later format changes."""
    return journal.read_bytes().partition(b"\n")[2]
