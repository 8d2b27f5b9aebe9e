"""The index of a folder: one SQLite file, which is only a cache.

Models and recordings are known by their content, so a file that is renamed or copied is not heard
again. Each recording is committed on its own, so a kill loses only those that are being heard.
"""

import io
import math
import os
import sqlite3
import tempfile
import time
import zlib
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixphone import records
from mixphone.files import sha256
from mixphone.formats.marks import checksum
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.parallel import AHEAD, ordered_map
from mixphone.portability.platforms import cache_folder
from mixphone.problems import FileError, Problems
from mixphone.search.matching import Hit, Speech
from mixphone.search.queries import Labels, QueryReader
from mixphone.search.slots import SLOT

if TYPE_CHECKING:
    from mixphone.search.hearing import Hearing

NAME = ".mixphone-search"  # hidden, so that no command takes it for input
VERSION = 1  # raise it when `hearing` or `slots` would give anything else
MODELS = 3  # how many it is kept for, so that trying another does not cost the index
PATIENCE = 60  # the seconds to wait for another search that is writing
_TABLES = """
PRAGMA secure_delete = ON;
CREATE TABLE IF NOT EXISTS files (stamp PRIMARY KEY, content);
CREATE TABLE IF NOT EXISTS models (model PRIMARY KEY, lexicon, labels);
CREATE TABLE IF NOT EXISTS speech (model, content, slots, PRIMARY KEY (model, content));
"""


class Listener(NamedTuple):
    """A model's file, and how it is to read recordings."""

    model: Path
    encoder: str | None = None
    track: int | None = None
    segmenter: str = "silero"


class Found(NamedTuple):
    hits: dict[str, list[Hit]]  # for each text, the best first
    waiting: int  # the recordings that there was no time to index


def search(
    listener: Listener,
    folder: Path,
    recordings: Sequence[Path],
    texts: Sequence[str],
    problems: Problems,
    most: int | None = None,
    threads: int = 1,
    are_all: bool = True,
    seconds: float = math.inf,
) -> Found:
    """Index the recordings that are new, for about so many `seconds`, and seek each text.

    If they `are_all` that the folder has, the index forgets any others. A text or a recording
    that cannot be read is an error in `problems`, and the rest are still searched.
    """

    def attempt() -> Found:
        with closing(sqlite3.connect(path, PATIENCE, isolation_level=None)) as database:
            index = Index(database, listener, seconds)
            lexicon, labels = index.spelling()
            read = QueryReader(lexicon, labels)
            if not (queries := [query for text in texts if (query := read(text, problems))]):
                return Found({}, 0)
            speech = Speech(index.slots(recordings, problems, threads), labels)
            if are_all:
                index.forget_the_rest()
        found = ordered_map(lambda query: speech.find(query, most), queries, threads)
        return Found(
            dict(zip((query.text for query in queries), found, strict=True)), index.waiting
        )

    if not listener.model.is_file():
        raise FileError(listener.model, "no such file", "check the path")
    path = place_for(folder)
    try:
        return attempt()
    except sqlite3.OperationalError as error:
        advice = "check that its disk has room and that no other program holds it, or delete it"
        raise FileError(path, f"the index cannot be used ({error})", advice) from None
    except sqlite3.DatabaseError:  # it is damaged
        path.unlink()
        return attempt()


def place_for(folder: Path) -> Path:
    """Return the index's file: in the folder if it can be written there, or else in the cache."""
    path = folder / NAME
    with suppress(OSError):
        tempfile.TemporaryFile(dir=folder, prefix=NAME).close()
        if not path.is_symlink() and (os.access(path, os.W_OK) or not path.exists()):
            return path
    return cache_folder("search") / checksum(str(folder.resolve()), 32)


class Index:
    """What one model hears in some recordings. The model is opened only for what is new."""

    def __init__(self, database: sqlite3.Connection, listener: Listener, seconds: float) -> None:
        database.executescript(_TABLES)
        self._deadline, self.waiting = time.monotonic() + seconds, 0
        self._database, self._run, self._listener = database, database.execute, listener
        self._files: dict[str, str] = dict(self._run("SELECT stamp, content FROM files"))
        self._present: dict[str, str] = {}  # the part of `_files` that has been asked for
        model = self._content(listener.model)
        self._key = checksum([VERSION, model, listener.track, listener.segmenter], 32)

    def spelling(self) -> tuple[Lexicon, Labels]:
        """Return what is needed of the model to read a query."""
        asked = self._run("SELECT lexicon, labels FROM models WHERE model = ?", [self._key])
        if not (row := asked.fetchone()):
            np.savez(file := io.BytesIO(), **records.to_arrays(self._hearing.labels()))
            row = self._hearing.model.lexicon.to_json(), file.getvalue()
            self._run("REPLACE INTO models VALUES (?, ?, ?)", [self._key, *row])
            newest = f"SELECT rowid FROM models ORDER BY rowid DESC LIMIT {MODELS}"
            self._run(f"DELETE FROM models WHERE rowid NOT IN ({newest})")
            self._run("DELETE FROM speech WHERE model NOT IN (SELECT model FROM models)")
        return Lexicon.from_json(row[0]), records.from_arrays(Labels, np.load(io.BytesIO(row[1])))

    def slots(
        self, recordings: Sequence[Path], problems: Problems, threads: int
    ) -> dict[Path, np.ndarray]:
        """Return the slots of each recording that can be read."""
        contents = {}
        for audio in recordings:
            try:
                contents[audio] = self._content(audio)
            except OSError as error:
                problems.error(audio, str(error.strerror).lower(), "check the path")
        if unlisted := self._present.items() - self._files.items():
            with self._database:
                self._run("BEGIN")
                self._database.executemany("REPLACE INTO files VALUES (?, ?)", unlisted)
        kept = dict(self._run("SELECT content, slots FROM speech WHERE model = ?", [self._key]))
        if new := {content: audio for audio, content in contents.items() if content not in kept}:
            kept |= self._hear(new, problems, threads)
        return {
            audio: np.frombuffer(kept[content], SLOT)
            for audio, content in contents.items()
            if content in kept
        }

    def forget_the_rest(self) -> None:
        """Erase what was heard in any recording that `slots` was not given."""
        if gone := self._files.keys() - self._present.keys():
            with self._database:
                self._run("BEGIN")
                self._database.executemany("DELETE FROM files WHERE stamp = ?", zip(gone))
                self._run("DELETE FROM speech WHERE content NOT IN (SELECT content FROM files)")

    @cached_property
    def _hearing(self) -> "Hearing":
        from mixphone.search.hearing import Hearing

        return Hearing(self._listener.model, self._listener.encoder)

    def _hear(self, new: dict[str, Path], problems: Problems, threads: int) -> dict[str, bytes]:
        from mixphone.progress import progress

        def hear(audio: Path) -> bytes:
            try:
                return hearing.slots(audio, listener.track, listener.segmenter, threads).tobytes()
            except FileError as error:
                error.report(problems)
                return b""

        hearing, listener, added = self._hearing, self._listener, {}
        # A few long recordings each get all the cores, and many recordings get one each.
        each = ordered_map(hear, new.values(), threads if len(new) > AHEAD * threads else 1)
        heard = progress(each, "indexing", len(new), "file")
        for done, (content, slots) in enumerate(zip(new, heard, strict=True), start=1):
            if slots:
                self._run("REPLACE INTO speech VALUES (?, ?, ?)", [self._key, content, slots])
                added[content] = slots
                if time.monotonic() > self._deadline:
                    self.waiting = len(new) - done
                    break
        return added

    def _content(self, file: Path) -> str:
        """Return a file's checksum. It is read again only if its size or its times have changed."""
        status, place = file.stat(), zlib.crc32(os.fsencode(os.path.abspath(file)))
        stamp = f"{place} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        self._present[stamp] = self._files.get(stamp) or sha256(file)
        return self._present[stamp]
