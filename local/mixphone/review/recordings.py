"""The recordings of a user's folder, listed without decoding them, and where their work is kept."""

import os
from collections import defaultdict
from collections.abc import Container, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from mixphone.corpus.folder import AUDIO, REVIEW, Folder, Reading
from mixphone.corpus.identity import SAME_LENGTH, fingerprint, header_seconds, is_conversion
from mixphone.corpus.reviewed import hide_earlier_reviews
from mixphone.files import write_text
from mixphone.problems import InputError, Problems
from mixphone.review.folder import ReviewFolder, Summary, stem_of, table_text
from mixphone.review.journal import Journal, StoredSegment

_COARSE = 2  # seconds, of the times that a memory card keeps
_SUMMARY = TypeAdapter(Summary)

Stamp = tuple[int, int]  # a file's size and time


class Recording(NamedTuple):
    path: Path
    name: str  # its path within the folder, as the disk spells it
    seconds: float  # by its header, which may be a little off; 0 if it has none
    checksum: str
    stamp: Stamp
    copies: tuple[Path, ...] = ()  # the other files that hold it, which a transcript may name

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.path, *self.copies


class RecordingsFolder(ReviewFolder):
    """A user's folder, `home`, with the review of all its recordings inside it.

    Nothing here leads out of it, or depends on where it is. Call `scan` first.
    """

    columns = (*ReviewFolder.columns, "edited")

    def __init__(self, home: Path) -> None:
        if not home.is_dir():
            raise InputError(f"{home}: not a folder; name the one that holds the recordings")
        self.home = home.resolve()
        super().__init__(self.inside(self.home / REVIEW))
        self.recordings: dict[str, Recording] = {}  # by key, in the order of their names
        self.others: dict[Path, Stamp] = {}  # the files that may be transcripts
        self.earlier: list[Path] = []  # the journals that `review MODEL AUDIO` left in it
        self.problems = Problems()
        self._seen: dict[Path, Recording] = {}
        for entry in (*self.path.glob("*"), *self.path.glob("*/*")):
            if entry.is_symlink():
                self.inside(entry)

    def inside(self, path: Path) -> Path:
        """Return the path, unless a link takes it out of the folder."""
        if not Path(os.path.realpath(path)).is_relative_to(self.home):
            raise InputError(f"{path}: it is a link that leads out of the folder; remove it")
        return path

    def audio(self, key: str) -> Path:
        return self.inside(super().audio(key))

    def original(self, key: str) -> Path:
        return self.inside(self.recordings[key].path)

    def is_ready(self, key: str) -> bool:
        return self.journal(key).exists() and not self.lacks_copy(key)

    def lacks_copy(self, key: str) -> bool:
        """A copy has the time of its recording, and so is made again if that is edited."""
        try:
            time = os.stat(f"{self.path}/audio/{key}.flac").st_mtime
            return time + _COARSE < self.recordings[key].stamp[1] / 1e9
        except OSError:
            return True

    def keys(self) -> list[str]:
        """Return the recordings that have a journal. One that has left the folder is not used."""
        begun = set(super().keys())
        return [key for key in self.recordings if key in begun]

    def scan(self) -> None:
        """Look through the folder again. Only new and changed files are opened."""
        folder = Folder(self.home, Reading(reviewed=False, confined=True), problems := Problems())
        self.earlier = hide_earlier_reviews(folder)
        namesakes, others = defaultdict(list), {}
        for file in folder.files:
            try:
                stamp = stamp_of(file)
                if file.suffix.lower() in AUDIO and file.is_file():
                    namesakes[file.with_suffix("")].append(self._listed(file, stamp))
                else:
                    others[file] = stamp
            except OSError as error:
                problems.skip(file, str(error.strerror).lower(), "make the file readable")
        keys = super().keys()
        begun = {key.rpartition("-")[2]: key for key in keys}  # by checksum
        found = [one for same in namesakes.values() for one in _distinct(same, begun, problems)]
        self.recordings = self._with_keys(found, begun, problems)
        for above in (above for above in self.home.parents if os.path.isdir(above / REVIEW)):
            cause = "it has a review of its own, whose corrections are not shown here"
            problems.warn(above, cause, "to carry on with those, review that folder")
        self.others, self.problems = others, problems

    def _listed(self, file: Path, stamp: Stamp) -> Recording:
        if not (known := self._seen.get(file)) or known.stamp != stamp:
            name = file.relative_to(self.home).as_posix()
            self._seen[file] = Recording(file, name, header_seconds(file), fingerprint(file), stamp)
        return self._seen[file]

    def _with_keys(
        self, found: list[Recording], begun: dict[str, str], problems: Problems
    ) -> dict[str, Recording]:
        """A recording keeps its key if it is renamed, or if it is converted or given new tags."""
        present = {one.checksum for one in found}
        gone = [key for checksum, key in begun.items() if checksum not in present]
        keys = {one.checksum: key for key, one in self.recordings.items()} | begun
        recordings: dict[str, Recording] = {}
        for one in found:
            key = keys.get(one.checksum) or self._formerly(one, gone)
            key = keys[one.checksum] = key or f"{stem_of(one.path)}-{one.checksum}"
            if recordings.setdefault(key, one) is not one:
                cause = f"it is the same as {recordings[key].name}"
                problems.skip(one.path, cause, "a recording is listed once")
                copies = *recordings[key].copies, *one.paths
                recordings[key] = recordings[key]._replace(copies=copies)
        for key in gone:
            if key not in recordings and (summary := self.summary(key)).edited:
                cause = "it has left the folder or been replaced, so its corrections are not used"
                problems.skip(summary.audio.removeprefix("../") or key, cause, "put it back")
        return recordings

    def _formerly(self, new: Recording, gone: list[str]) -> str | None:
        """Return the key of a recording that has gone, and had this one's name and sound."""
        namesakes = (key for key in gone if key.rpartition("-")[0] == stem_of(new.path))
        return next((key for key in namesakes if is_conversion(self.audio(key), new.path)), None)

    # The corpus names the recordings themselves, so that `init` can tell which they are.

    def _source(self, key: str) -> str:
        if one := self.recordings.get(key):
            return f"../{one.name}"
        return self._summaries[key].audio if key in self._summaries else ""

    def _text(self, segment: StoredSegment) -> str:
        """Only a person's tags are trained on. The other words' languages are guessed anew."""
        return segment.text

    def _rows(self, key: str, journal: Journal) -> str:
        """If a person has unchecked or deleted all that was checked, a row with no text says so.
        `init` would otherwise fall back on the very transcript that they found wrong."""
        rows, before = super()._rows(key, journal), (step.before for step in journal.done)
        if rows or not any(s and s.checked for segments in before for s in segments.values()):
            return rows
        return table_text([[f"{key}-none", self._source(key), 0, journal.duration, "", "", "yes"]])

    def _summary(self, key: str) -> Summary:
        """Summaries are cached on the disk too, since to read every journal would be slow."""
        if key not in self._summaries:
            with suppress(OSError, ValueError):
                self._summaries[key] = _SUMMARY.validate_json(self._cache(key).read_bytes())
        before = self._summaries.get(key)
        if (summary := super()._summary(key)) is not before and not summary.error:
            with suppress(OSError):
                write_text(self._cache(key), _SUMMARY.dump_json(summary).decode())
        return summary

    def _cache(self, key: str) -> Path:
        return self.path / "summaries" / f"{key}.json"

    def _locked(self) -> AbstractContextManager[object]:
        if not self.home.is_dir():  # the lock would make it again
            raise InputError(f"{self.home}: it has been moved; start `review` on its new place")
        if self.path.is_dir() and not os.access(self.path, os.W_OK):  # it can only be exported
            return nullcontext()
        return super()._locked()


def _distinct(
    namesakes: list[Recording], begun: Container[str], problems: Problems
) -> Iterator[Recording]:
    """Of talk.wav and talk.mp4, yield only the better if they are as long as each other. One whose
    checksum has `begun` a journal is always yielded."""
    best, *others = sorted(
        namesakes, key=lambda one: (one.checksum not in begun, AUDIO.index(one.path.suffix.lower()))
    )
    for other in others:
        is_as_long = abs(other.seconds - best.seconds) < max(SAME_LENGTH, best.seconds / 100)
        if is_as_long and other.checksum not in begun:
            advice = "if it is another recording, give it another name"
            problems.skip(other.path, f"it is taken for a copy of {best.path.name}", advice)
            best = best._replace(copies=(*best.copies, other.path))
        else:
            yield other
    yield best


def stamp_of(file: Path) -> Stamp:
    return (status := file.stat()).st_size, status.st_mtime_ns
