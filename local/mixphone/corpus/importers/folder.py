"""The files of a user's folder, and which recording each transcript means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mixphone.audio.recording import header_rate
from mixphone.problems import FileError, Problems

DATA = "mixphone-data"
# Best first, for a recording that is kept in several formats.
AUDIO = re.findall(
    r"\S+",
    """.wav .flac .aiff .aif .aifc .sph .nist .au .caf .w64 .rf64 .opus .ogg .oga .m4a .aac .mp3
    .mp2 .wma .amr .mka .3gp .mp4 .m4v .mov .mkv .webm .avi .mpg .mpeg .mts .wmv""",
)
PLAIN = (".txt", ".lab", ".trn", ".trans", ".text", ".transcript")
_TRANSCRIPTS = (*PLAIN, ".textgrid", ".eaf", ".srt", ".vtt")
_NOT_INPUT = (DATA, "exp", "__MACOSX")


class TierNote(NamedTuple):
    """What became of one tier of one file."""

    name: str
    outcome: str
    reason: str
    sample: str
    size: int  # annotations


class Folder:
    def __init__(
        self,
        path: Path,
        languages: Sequence[str],
        encoding: str | None,
        problems: Problems,
        tiers: Sequence[str] = (),
        allow_commands: bool = False,
    ) -> None:
        self.path = Path(os.path.realpath(path))
        self.codes, self.languages = languages, [code.lower() for code in languages]
        self.encoding, self.problems = encoding, problems
        self.asked_tiers, self.allow_commands = tiers, allow_commands
        self.tiers: list[TierNote] = []
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)  # heading -> ordered set
        self.directories: list[Path] = []  # the folder, and all below it that were looked through
        self.files = list(self._walk(self.path, set()))
        self._inside = {_real(file): file for file in self.files}
        self._namesakes: dict[str, list[Path]] = defaultdict(list)
        for file in self.files:
            self._namesakes[_fold(file.stem)].append(file)
        self._outside: dict[str, list[Path]] = defaultdict(list)
        self._taken: set[Path] = set()

    def untaken(self, *suffixes: str) -> list[Path]:
        """The files that no reader has taken, with these extensions in any letter case."""
        return [f for f in self.files if f.name.lower().endswith(suffixes) and f not in self._taken]

    def take(self, *files: Path) -> None:
        self._taken.update(files)

    def hide(self, files: Collection[Path]) -> None:
        """Go on as if these transcripts were not there, so that none is another's rival."""
        self.files = [file for file in self.files if file not in files]
        for file in files:
            self._namesakes[_fold(file.stem)].remove(file)

    def is_taken(self, file: Path) -> bool:
        return file in self._taken

    def parts(self, file: Path) -> tuple[str, ...]:
        """The names that lead from the folder to a file; of one outside it, its own alone."""
        top = self.path.parts
        return file.parts[len(top) :] if file.parts[: len(top)] == top else (file.name,)

    def locate(self, entry: str) -> Path | None:
        """The recording at a path, even one written on another computer or without extension."""
        if os.path.isfile(entry):
            return self._inside.get(_real(Path(entry))) or self._as_listed(Path(entry))
        path = PurePosixPath(entry.replace("\\", "/"))
        if path.is_relative_to(top := self.path.as_posix()):
            path = path.relative_to(top)
        stem = path.stem if path.suffix.lower() in AUDIO else path.name
        folders = path.parent.parts[::-1]
        # One path must end as the other does, or another speaker's 001.wav could stand in.
        found = [
            file
            for file in self._recordings(stem)
            if all(a == b for a, b in zip(folders, self.parts(file)[-2::-1], strict=False))
        ]
        return found[0] if len({file.parent for file in found}) == 1 else None

    def named(self, entry: str, listing: Path) -> Path | None:
        """The recording that a list means by an id, a file's name or a path."""
        path = PurePosixPath(entry.strip("\"'").replace("\\", "/"))
        files = self._recordings(path.stem if path.suffix.lower() in AUDIO else path.name)
        folders = set(map(_fold, path.parent.parts))
        shared = {file: len(folders & set(map(_fold, self.parts(file)[:-1]))) for file in files}
        most = max(shared.values(), default=0)
        return _nearest(listing, [file for file in files if shared[file] == most])

    def language_rank(self, file: Path) -> int:
        """talk.qu.srt comes before its translation, talk.es.srt."""
        code = re.split(r"[._-]", file.stem)[-1].lower()
        return self.languages.index(code) if code in self.languages else 0

    def recording_of(self, transcript: Path) -> Path | None:
        """The recording named as a transcript is: beside it, or in a parallel folder."""
        audio = _nearest(transcript, self.recordings_named_as(transcript))
        if audio is None or audio.parent == transcript.parent:
            return audio
        rivals = self._namesakes[_fold(transcript.stem)]
        rivals = [file for file in rivals if file.suffix.lower() in _TRANSCRIPTS]
        alike = [f for f in rivals if f.suffix == transcript.suffix or f.parent == audio.parent]
        return audio if _nearest(audio, alike) == transcript else None

    def recordings_named_as(self, transcript: Path) -> list[Path]:
        """Those in any folder, best first. talk.mp3.txt means talk.mp3 before talk.wav."""
        stems = [transcript.stem]
        inner = Path(transcript.stem)  # talk.wav.txt, talk.es.srt
        if inner.suffix.lower() in AUDIO or inner.suffix[1:].lower() in self.languages:
            stems.append(inner.stem)
        recordings = [file for stem in stems for file in self._recordings(stem)]
        return sorted(recordings, key=lambda file: file.name != inner.name)

    def _as_listed(self, file: Path) -> Path:
        """A disk that ignores letter case opens a file by many names. One must stand for all."""
        listed = [*self._namesakes[_fold(file.stem)], *self._outside[_fold(file.stem)]]
        if same := [other for other in listed if _is_respelt(file, other)]:
            return same[0]
        self._outside[_fold(file.stem)].append(file)
        return file

    def _recordings(self, stem: str) -> list[Path]:
        files = self._namesakes.get(_fold(stem), [])
        usual = [file for file in files if file.suffix.lower() in AUDIO]
        usual.sort(key=lambda file: (file.stem != stem, AUDIO.index(file.suffix.lower())))
        return usual or [f for f in files if f.suffix.lower() not in _TRANSCRIPTS and _sounds(f)]

    def _walk(self, folder: Path, seen: set[str]) -> Iterator[Path]:
        seen.add(os.path.realpath(folder))  # links may lead in a circle
        try:
            entries = sorted(folder.iterdir(), key=str)  # Windows would ignore letter case
        except OSError as error:
            self.problems.skip(folder, str(error.strerror).lower(), "make the folder readable")
            return
        self.directories.append(folder)
        for entry in entries:
            if entry.name.startswith((".", "~$")) or entry.name in _NOT_INPUT:  # ~$ is Excel's lock
                continue
            if re.search("[\t\n\r\ud800-\udfff]", entry.name):
                cause = f"the name {entry.name!r} cannot be written in a table"
                self.problems.skip(folder, cause, "rename it")
            elif not entry.is_dir():
                yield entry
            elif os.path.realpath(entry) not in seen:
                yield from self._walk(entry, seen)


def _nearest(file: Path, others: list[Path]) -> Path | None:
    """The first of `others` in the folder most like that of `file`; None if folders tie."""
    if beside := [other for other in others if other.parent == file.parent]:
        return beside[0]
    shared = {other: len(set(file.parent.parts) & set(other.parent.parts)) for other in others}
    most = max(shared.values(), default=0)
    best = [other for other in others if shared[other] == most]
    return best[0] if len({other.parent for other in best}) == 1 else None


def _sounds(file: Path) -> bool:
    try:
        return bool(header_rate(str(file)))
    except FileError:
        return False


def _is_respelt(file: Path, other: Path) -> bool:
    return _fold(_real(file)) == _fold(_real(other)) and other.exists() and file.samefile(other)


def _real(file: Path) -> str:
    return os.path.join(os.path.realpath(file.parent), file.name)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
