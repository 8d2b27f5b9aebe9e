"""The recordings of a user's folder, listed without decoding them, and where their work is kept."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import NamedTuple

import soundfile
from pydantic import TypeAdapter

from mixphone.audio.decoding.parts import FilePart, size_of
from mixphone.audio.excerpts import begin_alike
from mixphone.corpus.folder import AUDIO, REVIEW, Folder, Reading
from mixphone.corpus.reviewed import fingerprint
from mixphone.files import write_text
from mixphone.problems import InputError, Problems
from mixphone.review.folder import ReviewFolder, Summary, stem_of
from mixphone.review.journal import StoredSegment

_BY_LIBSNDFILE = AUDIO[: AUDIO.index(".oga") + 1]
_SAME_LENGTH = 0.25  # seconds by which converting a recording may change its length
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
        files = Folder(self.home, Reading(confined=True), problems := Problems()).files
        namesakes, others = defaultdict(list), {}
        for file in files:
            try:
                stamp = stamp_of(file)
                if file.suffix.lower() in AUDIO and file.is_file():
                    namesakes[file.with_suffix("")].append(self._listed(file, stamp))
                else:
                    others[file] = stamp
            except OSError as error:
                problems.skip(file, str(error.strerror).lower(), "make the file readable")
        found = [one for same in namesakes.values() for one in self._distinct(same, problems)]
        self.recordings = self._with_keys(found, problems)
        for above in (above for above in self.home.parents if os.path.isdir(above / REVIEW)):
            cause = "it has a review of its own, whose corrections are not shown here"
            problems.warn(above, cause, "to carry on with those, review that folder")
        self.others, self.problems = others, problems

    def _listed(self, file: Path, stamp: Stamp) -> Recording:
        if not (known := self._seen.get(file)) or known.stamp != stamp:
            name = file.relative_to(self.home).as_posix()
            self._seen[file] = Recording(file, name, _seconds(file), fingerprint(file), stamp)
        return self._seen[file]

    def _distinct(self, namesakes: list[Recording], problems: Problems) -> Iterator[Recording]:
        """Of talk.wav and talk.mp4, yield only the better if they are as long as each other."""
        best, *others = sorted(namesakes, key=lambda one: AUDIO.index(one.path.suffix.lower()))
        for other in others:
            if abs(other.seconds - best.seconds) < max(_SAME_LENGTH, best.seconds / 100):
                advice = "if it is another recording, give it another name"
                problems.skip(other.path, f"it is taken for a copy of {best.path.name}", advice)
                best = best._replace(copies=(*best.copies, other.path))
            else:
                yield other
        yield best

    def _with_keys(self, found: list[Recording], problems: Problems) -> dict[str, Recording]:
        """A recording keeps its key if it is renamed, or if it is converted or given new tags."""
        begun = super().keys()
        keys = {key.rpartition("-")[2]: key for key in begun}
        present = {one.checksum for one in found}
        gone = [key for checksum, key in keys.items() if checksum not in present]
        keys = {one.checksum: key for key, one in self.recordings.items()} | keys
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
                cause = "it is no longer in the folder, so its corrections are kept but not used"
                problems.skip(summary.audio.removeprefix("../") or key, cause, "put it back")
        return recordings

    def _formerly(self, new: Recording, gone: list[str]) -> str | None:
        """Return the key of a recording that has gone, and had this one's name and sound."""
        for key in gone:
            if key.rpartition("-")[0] == stem_of(new.path):
                is_as_long = abs(self.summary(key).duration - new.seconds) < _SAME_LENGTH
                if is_as_long and begin_alike(self.audio(key), new.path):
                    return key
        return None

    # The corpus names the recordings themselves, so that `init` can tell which they are.

    def _source(self, key: str) -> str:
        if one := self.recordings.get(key):
            return f"../{one.name}"
        return self._summaries[key].audio if key in self._summaries else ""

    def _text(self, segment: StoredSegment) -> str:
        """Only a person's tags are trained on. The other words' languages are guessed anew."""
        return segment.text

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
        return super()._locked()


def stamp_of(file: Path) -> Stamp:
    return (status := file.stat()).st_size, status.st_mtime_ns


def _seconds(file: Path) -> float:
    if file.suffix.lower() in _BY_LIBSNDFILE:
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(file) as sound:
            if (seconds := sound.frames / sound.samplerate) < 1e6:  # or the header does not know
                return float(seconds)
    from mixphone.audio.decoding.media import open_media  # slow to import

    with (
        suppress(InputError),
        file.open("rb", buffering=0) as stream,
        open_media(stream, FilePart([range(size_of(stream))]), str(file)) as decoder,
    ):
        return decoder.seconds if decoder else 0.0
    return 0.0
