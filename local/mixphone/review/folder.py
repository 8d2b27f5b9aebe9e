"""The folder of a review: each recording's copy and journal, and the corpus made from them."""

import hashlib
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import regex

from mixphone.audio.recording import header_rate
from mixphone.files import write_text
from mixphone.portability.locks import locked
from mixphone.problems import InputError
from mixphone.review import corpus
from mixphone.review.journal import Journal

CORPUS = "checked.tsv"
_JOURNAL = ".review.journal"  # no reader of `init` takes it, or pairs it with a recording
_OPEN = 4  # journals in memory
_THREADS = threading.Lock()  # the lock on a file is the whole process's


class _Summary(NamedTuple):
    """What is kept of a journal that is not open."""

    size: int = -1
    rows: str = ""
    finished: bool = False


class Folder:
    """A recording is known by its key: its name, and a checksum by which it is found again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read = lru_cache(_OPEN)(Journal)
        self._summaries: dict[str, _Summary] = {}

    def audio(self, key: str) -> Path:
        return self.path / "audio" / f"{key}.flac"

    def journal(self, key: str) -> Path:
        return self.path / "corrections" / f"{key}{_JOURNAL}"

    def keys(self) -> list[str]:
        names = (file.name for file in self.path.glob(f"corrections/[!.]*{_JOURNAL}"))
        return sorted(name.removesuffix(_JOURNAL) for name in names)

    def key_of(self, audio: Path, track: int | None = None) -> str:
        header_rate(str(audio))  # which refuses what is not sound, and says why
        if (own := self.audio(audio.stem)).exists() and own.samefile(audio):
            return audio.stem
        with audio.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        digest.update((other := f"_track{track}" if track and track > 1 else "").encode())
        checksum = digest.hexdigest()[:12]
        stem = regex.sub(r"\W+", "_", unicodedata.normalize("NFC", audio.stem))[:40] + other
        known = dict(key.rpartition("-")[::-2] for key in self.keys())
        if checksum not in known and stem in known.values():
            warnings.warn(
                f"{audio}: its content is not that of the `{stem}` in {self.path}, "
                "so it is a recording of its own; the other keeps its corrections",
                stacklevel=2,
            )
        return f"{known.get(checksum, stem)}-{checksum}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        with _THREADS, locked(self.path / ".lock", wait=True):
            yield

    @contextmanager
    def opened(self, key: str) -> Iterator[Journal]:
        """Up to date, and nobody else's until the block ends."""
        with self.locked():
            yield self._fresh(key)

    def write_corpus(self) -> None:
        """From every journal in the folder, also those of recordings that were not given."""
        with self.locked():
            text = corpus.HEADER + "".join(self._summary(key).rows for key in self.keys())
            table = self.path / CORPUS
            if not table.exists() or table.read_bytes() != text.encode():
                write_text(table, text)

    def is_finished(self, key: str) -> bool:
        with self.locked():
            return self._summary(key).finished

    def _fresh(self, key: str) -> Journal:
        (journal := self._read(self.journal(key))).refresh()
        return journal

    def _summary(self, key: str) -> _Summary:
        known, size = self._summaries.get(key, _Summary()), self.journal(key).stat().st_size
        if known.size != size:
            try:
                journal = self._fresh(key)
                rows = corpus.rows(key, self.audio(key).relative_to(self.path).as_posix(), journal)
                known = _Summary(size, rows, all(one.checked for one in journal.entries.values()))
            except InputError as error:
                warnings.warn(f"{error}. Until then, {CORPUS} lacks its segments", stacklevel=2)
                known = _Summary(size)
            self._summaries[key] = known
        return known
