"""The sets that a listing names only by its own place, or by the paths of its recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from mixphone.corpus.folder import Folder, Found, set_named
from mixphone.formats.fields import files_named, is_command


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


def sets_in_paths(paths: Sequence[str]) -> dict[str, str]:
    """Return the set that each path names, or "". The folders that all have in common name none.

    The files' own names count only if each begins with a set's, since `train` may be what is said.
    """
    parts = [re.split(r"[/\\]", path) for path in paths]
    levels = enumerate(zip(*parts, strict=False))
    common = next((depth for depth, names in levels if len(set(names)) > 1), -1)
    prefixes = [re.split(r"[\W\d_]", name)[0] for *_, name in parts]
    if not all(map(is_set_name, prefixes)) or len(set(prefixes)) == 1:
        prefixes = [""] * len(paths)
    return {
        path: set_named([prefix, *names[common:-1]])
        for path, names, prefix in zip(paths, parts, prefixes, strict=True)
    }


def is_set_name(cell: str) -> bool:
    return cell.isalpha() and bool(set_named([cell]))


def _path_of(audio: str) -> str:
    return next(iter(files_named(audio)), "") if is_command(audio) else audio
