"""Which recordings a command's arguments mean, and what their transcripts are called."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from mixphone.audio.excerpts import begin_alike
from mixphone.corpus.importers.folder import AUDIO
from mixphone.formats.labels import recording_id
from mixphone.portability.platforms import as_compared
from mixphone.problems import InputError, Problems

Item = TypeVar("Item")

_SYSTEM_FOLDERS = ("__MACOSX", "$RECYCLE.BIN", "System Volume Information")


class Recording(NamedTuple):
    path: Path
    name: Path  # of its transcript below `--out`, with the recording's own extension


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
        found += (Recording(file, top / file.relative_to(argument)) for file in files)
        if not files:
            empty.append(argument)
    report = problems.warn if found else problems.error
    for folder in empty:
        advice = "give a folder of audio or video files, or name the files themselves"
        report(folder, "the folder holds no recordings", advice)
    if not found:
        problems.raise_errors()
    return found


def transcript_paths(
    recordings: Sequence[Recording], out: Path, extension: str
) -> dict[Path, Path]:
    """Return where each recording's transcript goes. A recording that is given twice gets one.

    Of talk.wav and talk.mp3 in one folder, the first gives talk.txt and the other talk.mp3.txt.
    """
    recordings = [same[0] for same in _groups(recordings, lambda item: os.path.abspath(item.path))]
    names = {}
    for namesakes in _groups(recordings, lambda item: as_compared(str(item.name.with_suffix("")))):
        best, *others = sorted(namesakes, key=lambda item: _rank(item.path))
        names[best] = best.name.with_suffix("")
        names |= {other: other.name for other in others}
    paths = {recording.path: out / f"{names[recording]}{extension}" for recording in recordings}
    _refuse_namesakes(list(paths), (as_compared(str(path)) for path in paths.values()))
    return paths


def told_apart(audio: Sequence[Path]) -> list[Path]:
    """CTM and RTTM know a recording by its name alone, so namesakes take their folders' too."""
    names = {}
    for namesakes in _groups(audio, recording_id):
        for path, parts in zip(namesakes, _distinct_ends(namesakes), strict=True):
            names[path] = Path("_".join(parts))
    _refuse_namesakes(audio, (repr(recording_id(names[path])) for path in audio))
    for path in audio:
        if (name := recording_id(names[path])) != recording_id(path):
            warnings.warn(f"{path}: another has its name, so it is called {name}", stacklevel=2)
    return [names[path] for path in audio]


def _labels(arguments: Sequence[Path]) -> list[Path]:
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
    entries = [e for e in entries if not e.name.startswith(".") and e.name not in _SYSTEM_FOLDERS]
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
    """Uncompressed audio comes first, and video last."""
    return [*AUDIO, file.suffix.lower()].index(file.suffix.lower())


def _groups(items: Iterable[Item], key: Callable[[Item], Hashable]) -> Iterable[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups.values()


def _refuse_namesakes(audio: Sequence[Path], names: Iterable[str]) -> None:
    taken: dict[str, Path] = {}
    for path, name in zip(audio, names, strict=True):
        if name in taken:
            raise InputError(f"{taken[name]} and {path} would both be {name}; rename one")
        taken[name] = path
