"""Transcribing many recordings: finding them, naming their transcripts, and writing those so that
a second run does only what is left and loses no one's work. docs/using.md gives the rules."""

import os
import re
import sys
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, TypeVar

from mixphone.audio.excerpts import begin_alike
from mixphone.corpus.folder import AUDIO, REVIEW
from mixphone.files import relative_path, replacing, says_full
from mixphone.formats import FORMATS, RECORDED, checksum_of_content, marks
from mixphone.formats.nist import recording_id
from mixphone.parallel import working_ahead
from mixphone.portability.platforms import as_compared
from mixphone.problems import InputError, Problems

Item = TypeVar("Item")

WRITTEN, REPLACED, DONE, KEPT, FAILED = "written", "replaced", "done before", "kept", "failed"
CLIP = 1_000_000  # bytes; half a minute of WAV, or some minutes of compressed speech
GROWING = 5  # seconds since a file was last written
# `review` keeps a copy of each recording in its own folder.
_PASSED_OVER = (REVIEW, "__MACOSX", "$RECYCLE.BIN", "System Volume Information")
NO_LOCK = nullcontext()


class Recording(NamedTuple):
    path: Path
    name: Path  # of its transcript below `--out`, with the recording's own extension


class Task(NamedTuple):
    """A transcript to write."""

    audio: Path
    target: Path
    into: Path | None = None  # the ELAN file to fill
    text: str = ""  # a checksum of the transcript to align

    @property
    def sources(self) -> list[Path]:
        return [self.audio, self.into] if self.into else [self.audio]


class _Kept(Exception):
    """The file at a task's target is not ours to replace. The message says why."""


def find_recordings(arguments: Sequence[Path], problems: Problems) -> list[Recording]:
    """Return the files, and the recordings in and below the folders.

    A lone folder's subfolders are mirrored directly under `--out`. Among several arguments, each
    folder keeps its name, and namesakes keep as many of their parents' names as tell them apart.
    """
    found, empty = list[Recording](), []
    for argument, label in zip(arguments, _labels(arguments), strict=True):
        if not argument.is_dir():
            found.append(Recording(argument, label))
            continue
        top = label if len(arguments) > 1 else Path()
        files = list(_walk(argument, problems, ()))
        depth = len(argument.parts)  # `relative_to` is several times as slow
        found += (Recording(file, top.joinpath(*file.parts[depth:])) for file in files)
        if not files:
            empty.append(argument)
    report = problems.warn if found else problems.error
    for folder in empty:
        advice = "give a folder of audio or video files, or name the files themselves"
        report(folder, "the folder holds no recordings", advice)
    if not found:
        problems.raise_errors()
    return found


def tasks(recordings: Sequence[Recording], out: Path, extension: str) -> list[Task]:
    """Return where each recording's transcript goes. A recording that is given twice gets one.

    Of talk.wav and talk.mp3 in one folder, the first gives talk.txt and the other talk.mp3.txt.
    """
    recordings = [same[0] for same in _groups(recordings, lambda item: os.path.abspath(item.path))]
    names = {}
    for namesakes in _groups(recordings, lambda item: as_compared(str(item.name.with_suffix("")))):
        best, *others = sorted(namesakes, key=lambda item: _rank(item.path))
        names[best] = best.name.with_suffix("")
        names |= {other: other.name for other in others}
    found = [Task(item.path, out / f"{names[item]}{extension}") for item in recordings]
    _refuse_namesakes({task.audio: as_compared(str(task.target)) for task in found})
    return found


def unwritten(tasks: Iterable[Task]) -> list[Path]:
    return [task.audio for task in tasks if not os.path.lexists(task.target)]


def reading_ahead(
    read: Callable[[Path], Item], expected: Iterable[Path], threads: int
) -> AbstractContextManager[Callable[[Path], Item]]:
    """Give `read`, which begins ahead of their turn on the files that are too short to keep several
    cores busy by themselves. One that may still be growing must wait for its checksum."""
    files = {path: path.stat() for path in expected if os.path.isfile(path)}
    settled = time.time() - GROWING
    clips = [path for path, s in files.items() if s.st_size < CLIP and s.st_mtime < settled]
    return working_ahead(read, clips, threads)


def told_apart(audio: Sequence[Path]) -> list[Path]:
    """Return names for CTM and RTTM, which know no folders: namesakes take their folders' too."""
    names = {}
    for namesakes in _groups(audio, recording_id):
        for path, parts in zip(namesakes, _distinct_ends(namesakes), strict=True):
            names[path] = Path("_".join(parts))
    _refuse_namesakes({path: repr(recording_id(names[path])) for path in audio})
    for path in audio:
        if (name := recording_id(names[path])) != recording_id(path):
            warnings.warn(f"{path}: another has its name, so it is called {name}", stacklevel=2)
    return [names[path] for path in audio]


def _labels(arguments: Sequence[Path]) -> list[Path]:
    """Return each argument's name, with as many parents as tell it from its namesakes."""

    def name(argument: Path) -> str:
        whole = Path(os.path.abspath(argument))
        return as_compared(f"{whole.name}/" if whole.is_dir() else whole.stem)

    labels = {}
    for namesakes in _groups(arguments, name):
        for argument, parts in zip(namesakes, _distinct_ends(namesakes), strict=True):
            labels[argument] = Path(*parts)
    return [labels[argument] for argument in arguments]


def _distinct_ends(paths: Sequence[Path]) -> list[list[str]]:
    """Return each path's names from below the deepest folder that holds them all."""
    whole = [Path(os.path.abspath(path)).parts for path in paths]
    shared = min(map(len, whole)) - 1
    while len({parts[:shared] for parts in whole}) > 1:
        shared -= 1
    # A Windows drive, as in C:\, becomes a plain name.
    return [
        [re.sub(r"[:\\/]", "", part) if n == 0 else part for n, part in enumerate(parts)][shared:]
        for parts in whole
    ]


def _walk(folder: Path, problems: Problems, above: tuple[str, ...]) -> Iterator[Path]:
    if (real := os.path.realpath(folder)) in above:  # links may lead in a circle
        return
    try:
        entries = sorted(folder.iterdir(), key=str)
    except OSError as error:
        problems.error(folder, str(error.strerror).lower(), "make the folder readable")
        return
    entries = [e for e in entries if not e.name.startswith(".") and e.name not in _PASSED_OVER]
    files = [e for e in entries if e.suffix.lower() in AUDIO and not os.path.isdir(e)]
    for namesakes in _groups(files, lambda file: file.stem):
        best, *others = sorted(namesakes, key=_rank)
        yield best
        for other in others:
            if begin_alike(best, other):
                advice = "a recording that is kept in two formats is transcribed once"
                problems.skip(other, f"it sounds the same as {best.name}", advice)
            else:
                yield other
    for subfolder in filter(os.path.isdir, entries):
        yield from _walk(subfolder, problems, (*above, real))


def _rank(file: Path) -> int:
    """Return a sort key by which uncompressed audio comes first, and video last."""
    return [*AUDIO, file.suffix.lower()].index(file.suffix.lower())


def _groups(items: Iterable[Item], key: Callable[[Item], Hashable]) -> Iterable[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups.values()


def _refuse_namesakes(names: dict[Path, str]) -> None:
    for first, *others in _groups(names, names.__getitem__):
        if others:
            raise InputError(f"{first} and {others[0]} would both be {names[first]}; rename one")


def write_all(
    tasks: Sequence[Task],
    settings: str,
    make: Callable[[Task], bytes],
    lock: AbstractContextManager = NO_LOCK,
) -> int:
    """Write each transcript that is missing or out of date, and return the exit status.

    `settings` is a checksum of the model and flags, and `make` returns a transcript's content.
    `lock` is held while a folder's record grows.
    """
    outcomes = Counter[str]()
    for number, task in enumerate(tasks, 1):
        try:
            outcome = _update(task, settings, make, lock, f"[{number}/{len(tasks)}]")
        except _Kept as reason:
            _say(f"kept {task.target}: {reason}")
            outcome = KEPT
        except InputError as error:  # one bad file does not cost the others
            _say(str(error))
            outcome = FAILED
        except OSError as error:
            if says_full(str(error)) or isinstance(error, BrokenPipeError):
                raise
            cause = str(error.strerror).lower()
            _say(f"{task.target}: {cause}; make sure that you may write there, and run this again")
            outcome = FAILED
        outcomes[outcome] += 1
    order = WRITTEN, REPLACED, DONE, KEPT, FAILED
    _say("Transcripts: " + ", ".join(f"{outcomes[o]} {o}" for o in order if outcomes[o]))
    return 2 if outcomes[FAILED] else 0


def print_all(
    audio: Sequence[Path], format: str, settings: str, make: Callable[[Path, Path], bytes]
) -> int:
    """Print each transcript, and return the exit status. `make` takes a recording and its name.

    If the shell sends one to a new file named as its recording, that is recorded as unchecked. Text
    and SRT hold no mark, so `init` would otherwise train on `transcribe talk.wav > talk.txt`.
    """
    names, status = told_apart(audio) if format in ("ctm", "rttm") else audio, 0
    has_header = False
    for number, (path, name) in enumerate(zip(audio, names, strict=True), 1):
        if len(audio) > 1:
            _say(f"[{number}/{len(audio)}] {path}")
        try:
            content = make(path, name)
        except InputError as error:  # one bad file does not cost the others
            _say(str(error))
            status = 2
            continue
        beside = path.with_suffix(FORMATS[format])
        target = next(filter(_is_empty_standard_output, (beside, Path(beside.name))), None)
        text = content.decode("utf-8-sig")  # only a file needs a byte-order mark
        print(text.partition("\n")[2] if has_header else text, end="", flush=True)
        has_header = format == "csv"
        if target and target.suffix in RECORDED:
            _record(task := Task(path, target), target, _checksums(task), settings)
    return status


def _is_empty_standard_output(file: Path) -> bool:
    try:
        return (
            os.path.samestat(status := file.stat(), os.fstat(sys.stdout.fileno()))
            and not status.st_size
        )
    except OSError:
        return False


def _update(
    task: Task,
    settings: str,
    make: Callable[[Task], bytes],
    lock: AbstractContextManager,
    counter: str,
) -> str:
    """Write one transcript unless it is up to date, and return what became of it."""
    audio, target = task.audio, task.target
    recording, place = _checksums(task), _place(task)
    found = _state(target)
    entries = marks.read_record(target.parent) if found else []
    if found and not audio.exists():
        raise InputError(f"{audio}: no such file; check the path")
    entries = [entry for entry in entries if entry.file == target.name]
    content = checksum_of_content(target) if entries else None
    unedited = [entry for entry in entries if entry.content == content]
    owners = unedited or entries[-1:]
    if owners and not any(e.recording == recording or e.place == place for e in owners):
        cause = f"it was made from another file than {task.sources[-1]}"
        raise InputError(f"{target}: {cause}; choose another `--out`")
    if found and not unedited:
        raise _Kept("it has been edited" if entries else "no batch in this folder wrote it")
    same_audio = [entry for entry in unedited if entry.recording == recording and recording]
    if any(entry.settings == settings for entry in same_audio):
        return DONE

    changed = "the model or the flags have" if same_audio else "its source has"
    _say(f"{counter} {audio}" + f" (again, since {changed} changed)" * bool(found))
    target.parent.mkdir(parents=True, exist_ok=True)  # first, so that a failure costs no work
    made = make(task)
    with replacing(target) as temporary:
        temporary.write_bytes(made)
        with lock:
            _record(task, temporary, recording, settings)
        if _state(target) not in (found, None):
            raise _Kept("someone else wrote it while its recording was being transcribed")
    print(target, flush=True)
    return REPLACED if found else WRITTEN


def _record(task: Task, written: Path, recording: str, settings: str) -> None:
    """Add the transcript, now at `written`, to its folder's record of unchecked text."""
    content = checksum_of_content(written) or ""
    beside = task.audio.with_suffix(task.target.suffix)
    is_new = beside.resolve() == task.target.resolve() or checksum_of_content(beside) != content
    stamp = int(written.stat().st_mtime) if is_new else None
    entry = marks.BatchEntry(task.target.name, content, recording, _place(task), settings, stamp)
    marks.append_to_record(task.target.parent, entry)


def _checksums(task: Task) -> str:
    return " ".join([*map(marks.checksum_of_file, task.sources), *filter(None, [task.text])])


def _place(task: Task) -> str:
    """Return a checksum of where the sources lie. It tells a recording that has changed from
    another of the same name, such as ZOOM0001.wav."""
    stems = (source.with_suffix("") for source in task.sources)
    paths = [relative_path(stem, task.target.parent) or os.path.abspath(stem) for stem in stems]
    return marks.checksum(paths, 16)


def _state(path: Path) -> tuple[str] | None:
    """Return None if nothing is at the path, and otherwise a value that changes with its bytes."""
    return (marks.checksum_of_file(path),) if os.path.lexists(path) else None


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
