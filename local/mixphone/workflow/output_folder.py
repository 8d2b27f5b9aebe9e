"""The output folder that a run gets by default: one for each recipe and corpus."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from mixphone.files import write_text
from mixphone.workflow import layout
from mixphone.workflow.fingerprints import sha256

SAMPLE = 20  # files, by which a corpus is known again after a move


def usual(recipe: Path) -> Path:
    return Path("exp", recipe.stem).absolute()


def default(recipe: Path, corpus: Path | None) -> Path:
    """`exp/RECIPE` for the corpus that first used it, and `exp/RECIPE-CORPUS` for any other.
    `corpus` is None for one that the run prepares itself."""
    first = usual(recipe)
    others = (path for path in sorted(first.parent.glob("*")) if _recipe_of(path) == recipe.stem)
    known = list(dict.fromkeys([first, *others]))
    for is_same in (_is_in_place, _has_moved):
        for folder in known:
            if is_same(folder, corpus or folder / layout.CORPUS):
                return folder.resolve()
    return next(filter(_is_free, _names(first, corpus))).resolve()


def claim(out: Path, recipe: Path, corpus: Path) -> None:
    """Record whose folder it is. The relative path serves when both are copied or moved as one."""
    owner = {"recipe": recipe.stem, "corpus": str(corpus)}
    with suppress(ValueError):  # they are on two of Windows's drives
        owner["corpus"] = Path(os.path.relpath(corpus, out)).as_posix()
    write_text(out / layout.OWNER, json.dumps(owner))
    write_text(out / layout.ROOT, json.dumps(str(corpus)))


def last_corpus(out: Path) -> Path | None:
    """Where the corpus was in the folder's last run."""
    with suppress(OSError, ValueError):
        return Path(json.loads((out / layout.ROOT).read_bytes()))
    return None


def last_checksums(out: Path) -> dict[str, str]:
    """The SHA-256 of each input of the folder's last run, by its path."""
    with suppress(OSError, ValueError):
        last = max((out / layout.RUNS).glob("[!.]*.json"))  # they are named by their times
        return dict(json.loads(last.read_bytes())["sha256"])
    return {}


def _names(first: Path, corpus: Path | None) -> Iterator[Path]:
    yield first
    yield (named := first.with_name(f"{first.name}-{(corpus or layout.CORPUS).name}"))
    yield from (named.with_name(f"{named.name}-{n}") for n in count(2))


def _owner(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):
        return dict(json.loads((folder / layout.OWNER).read_bytes()))
    return {}


def _recipe_of(folder: Path) -> str:
    """A folder that does not say is for the recipe of its own name."""
    return _owner(folder).get("recipe", folder.name)


def _is_in_place(folder: Path, corpus: Path) -> bool:
    relative = _owner(folder).get("corpus")
    return corpus.resolve() in (last_corpus(folder), relative and (folder / relative).resolve())


def _has_moved(folder: Path, corpus: Path) -> bool:
    """Whether the folder's corpus is gone, and this one has most of its files."""
    if not (before := last_corpus(folder)) or os.path.exists(before):
        return False
    files = {Path(name): checksum for name, checksum in last_checksums(folder).items() if checksum}
    sample = list(files)[:: len(files) // SAMPLE + 1]
    now = [corpus / f.relative_to(before) if f.is_relative_to(before) else f for f in sample]
    same = [
        new.is_file() and sha256(new) == files[old] for old, new in zip(sample, now, strict=True)
    ]
    return 2 * sum(same) > len(same)


def _is_free(folder: Path) -> bool:
    """It holds no model, and no run of a corpus that is still there."""
    corpus = last_corpus(folder)
    has_models = (folder / layout.MODEL).exists() or (folder / layout.EARLIER).exists()
    return not has_models and not (corpus and os.path.exists(corpus))
