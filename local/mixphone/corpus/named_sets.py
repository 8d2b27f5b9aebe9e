"""The sets that only a listing's place, its recordings' paths or a list of their names give."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mixphone.corpus.folder import Folder, Found, set_named
from mixphone.formats.fields import files_named, is_command
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError

_NAME_LISTS = (".txt", ".lst", ".list", ".fileids", ".csv", ".tsv")


def in_named_sets(folder: Folder, listing: Path, found: Sequence[Found]) -> Iterator[Found]:
    """Yield a listing's utterances with their sets. Each comes with what its row says of that.

    Where the row names no set, the listing's name does, or else the innermost folder. A listing's
    folder outweighs those of recordings elsewhere, since data/dev may list part of audio/train.
    """
    paths = [_path_of(entry.utterance.audio) for entry in found]
    in_paths, home = sets_in_paths(paths), folder.parts(listing)[:-1]
    for entry, path in zip(found, paths, strict=True):
        folders = folder.parts(folder.locate(path) or Path(path))[:-1]
        is_below = folders[: len(home)] == home
        names = [in_paths[path], *folders, *(() if is_below else home), listing.name, entry.set]
        yield entry._replace(set=set_named(names))


def sets_in_lists(folder: Folder) -> dict[str, str]:
    """Take files such as test.txt that only name recordings, and return each recording's set."""
    sets: dict[str, str] = {}
    for file in folder.untaken(*_NAME_LISTS):
        if not (name := set_named([file.stem])) or folder.recording_of(file):
            continue
        with suppress(FileError):  # it may be any file, and is reported as one that is not read
            lines = (line for _, line in read_lines(file, folder.encoding))
            named = [None if re.search("[\t,;|]", x) else folder.named(x, file) for x in lines]
            if sum(map(bool, named)) > len(named) / 2:
                folder.take(file)
                sets |= {str(audio): name for audio in named if audio}
                folder.notes["Lists of a set's recordings"][file.name] = None
    return sets


def sets_in_paths(paths: Sequence[str]) -> dict[str, str]:
    """Return the set that each path names, or "". The folders that all have in common name none.

    The files' own names count only if each has a set's in it, since `train` may be what is said.
    """
    parts = [re.split(r"[/\\]", path) for path in paths]
    levels = enumerate(zip(*parts, strict=False))
    common = next((depth for depth, names in levels if len(set(names)) > 1), -1)
    in_names = [set_named([name]) for *_, name in parts]
    if not all(in_names) or len(set(in_names)) == 1:
        in_names = [""] * len(paths)
    return {
        path: set_named([in_name, *names[common:-1]])
        for path, names, in_name in zip(paths, parts, in_names, strict=True)
    }


def is_set_name(cell: str) -> bool:
    return cell.isalpha() and bool(set_named([cell]))


def _path_of(audio: str) -> str:
    return next(iter(files_named(audio)), "") if is_command(audio) else audio
