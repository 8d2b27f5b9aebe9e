"""The output folder: which one a run gets, its lock, and the checksums that tell what changed."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

import filelock

from mixphone.files import PARTIAL, relative_path, sha256, write_text
from mixphone.formats.fields import files_named, is_command
from mixphone.problems import InputError
from mixphone.workflow import layout
from mixphone.workflow.job import Log

USUAL = "exp"
SAMPLE = 20  # files, by which a corpus is known again after a move
PATIENCE = 5  # seconds; a run that was just killed holds its lock until the system has ended it


def default(recipe: Path, corpus: Path | None) -> Path:
    """Return `exp/RECIPE` for the corpus that first used it, and `exp/RECIPE-CORPUS` for any other.

    A recipe that has been run in `exp` beside itself, as a `Project` does, goes on there.
    `corpus` is None for one that the run prepares itself.
    """
    first = Path(USUAL, recipe.stem).absolute()
    others = [*sorted(first.parent.glob("*")), recipe.with_name(USUAL)]
    known = [first, *(path for path in others if _owner(path).get("recipe") == recipe.stem)]
    for is_same in (_is_in_place, _has_moved):
        for folder in known:
            if is_same(folder, corpus or folder / layout.CORPUS):
                return folder.resolve()
    named = first.with_name(f"{first.name}-{(corpus or layout.CORPUS).name}")
    numbered = (named.with_name(f"{named.name}-{n}") for n in count(2))
    return next(filter(_is_free, chain([first, named], numbered))).resolve()


def claim(out: Path, recipe: Path, corpus: Path) -> None:
    """Record whose folder it is. The relative path serves when both are copied or moved as one."""
    owner = {"recipe": recipe.stem, "corpus": relative_path(corpus, out) or str(corpus)}
    write_text(out / layout.OWNER, json.dumps(owner))
    write_text(out / layout.ROOT, json.dumps(str(corpus)))


def last_checksums(out: Path) -> dict[str, str]:
    """Return the SHA-256 of each input of the folder's last run, by its path."""
    runs = sorted((out / layout.RUNS).glob("[!.]*.json"))  # they are named by their times
    return dict(_read_json(runs[-1], {}).get("sha256", {})) if runs else {}


def _owner(folder: Path) -> dict[str, str]:
    return dict(_read_json(folder / layout.OWNER, {}))


def _last_corpus(folder: Path) -> Path | None:
    return Path(path) if (path := _read_json(folder / layout.ROOT, "")) else None


def _is_in_place(folder: Path, corpus: Path) -> bool:
    relative = _owner(folder).get("corpus")
    return corpus.resolve() in (_last_corpus(folder), relative and (folder / relative).resolve())


def _has_moved(folder: Path, corpus: Path) -> bool:
    """Return whether the folder's corpus is gone, and this one has most of its files."""
    if not (before := _last_corpus(folder)) or os.path.exists(before):
        return False
    files = [
        (Path(name), checksum) for name, checksum in last_checksums(folder).items() if checksum
    ]
    same = []
    for file, checksum in files[:: len(files) // SAMPLE + 1]:
        moved = corpus / file.relative_to(before) if file.is_relative_to(before) else file
        same.append(moved.is_file() and sha256(moved) == checksum)
    return 2 * sum(same) > len(same)


def _is_free(folder: Path) -> bool:
    """Return whether it holds no model, and no run of a corpus that is still there."""
    corpus = _last_corpus(folder)
    has_models = (folder / layout.MODEL).exists() or (folder / layout.EARLIER).exists()
    return not has_models and not (corpus and os.path.exists(corpus))


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Hold a lock that a kill frees, in place of Snakemake's own, which would outlive a kill."""
    (out / layout.LOCK).parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(out / layout.LOCK).acquire(PATIENCE)
    except filelock.Timeout:
        advice = "wait for it to end, or choose another `--out`"
        raise InputError(f"{out}: another run is using this folder; {advice}") from None
    with lock:
        yield


def mend(out: Path) -> list[str]:
    """Set aside outputs that are no longer as their jobs left them, and return a message for each.

    Their jobs then run again. An output that was only touched or copied gets its date back, since
    Snakemake judges it by that.
    """
    for path in [*out.glob(f"**/.*{PARTIAL}*"), out / layout.REFUSAL]:
        path.unlink(missing_ok=True)
    if not (out / layout.METADATA).is_dir():  # then nothing tells what is up to date
        for log in _logs(out):
            log.unlink()
    noted, messages = _read_json(out / layout.OUTPUTS, {}), []
    for log in _logs(out):
        for path in list(_damaged(out, log, noted)):
            kept = path.replace(path.with_name(path.name + ".damaged"))
            log.unlink(missing_ok=True)
            messages.append(
                f"{path}: cut short or changed since it was made, so it will be made again; "
                f"what was there is now {kept.name}"
            )
    return messages


def note_outputs(out: Path) -> None:
    """Record the date and checksum of each output for `mend`, under the checksum of its log."""
    before, noted = _read_json(out / layout.OUTPUTS, {}), {}
    with suppress(OSError):  # on a full disk, the sizes in the logs will do
        for log in _logs(out):
            key = sha256(log)
            noted[key] = before.get(key) or {
                name: (path.stat().st_mtime_ns, sha256(path))
                for name in _sizes(out, log)
                if (path := out / name).is_file()
            }
        write_text(out / layout.OUTPUTS, json.dumps(noted))


def _damaged(out: Path, log: Path, noted: dict[str, dict]) -> Iterator[Path]:
    """Yield the damaged outputs of one job, and give the others their dates back."""
    try:
        sizes, known = _sizes(out, log), noted.get(sha256(log), {})
    except (ValueError, TypeError, KeyError):
        yield log
        return
    for name, size in sizes.items():
        if (path := out / name).is_file() and path.resolve().is_relative_to(out):
            date, checksum = known.get(name, (now := path.stat().st_mtime_ns, None))
            if path.stat().st_size != size or (date != now and sha256(path) != checksum):
                yield path
            elif date != now:
                os.utime(path, ns=(date, date))


def _logs(out: Path) -> list[Path]:
    found = [*out.glob("logs/[!.]*.json"), *out.glob("*/logs/[!.]*.json")]
    return [path for path in found if path.parent.parent.name != layout.CORPUS.name]


def _sizes(out: Path, log: Path) -> dict[str, int]:
    return Log.read(log).sizes | {log.relative_to(out).as_posix(): log.stat().st_size}


def _read_json(path: Path, otherwise: Any) -> Any:
    with suppress(OSError, ValueError):
        if isinstance(value := json.loads(path.read_bytes()), type(otherwise)):
            return value
    return otherwise


# Checksums of the user's files, which change with their content and not when they are touched.


def digest(value: object) -> str:
    """Return a checksum of a value, by how Python writes it."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()


class Fingerprints:
    """Remembers each file's SHA-256, in the file `memory`, until its size or its dates change."""

    def __init__(self, memory: Path) -> None:
        self._memory, self._known, self._changed = memory, {}, False
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(memory.read_bytes()))

    def of(self, path: Path) -> str:
        """Return "" for a file that cannot be read, since the job that needs it will say why."""
        try:
            status = os.stat(path)
            seen = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            if self._known.get(str(path), [])[1:] != seen:
                self._known[str(path)] = [sha256(path) if os.path.isfile(path) else "", *seen]
                self._changed = True
        except (OSError, ValueError):
            return ""
        return str(self._known[str(path)][0])

    def of_audio(self, audio: str) -> str:
        """Return that of an utterance's audio. A command counts with the files that it names."""
        if is_command(audio):
            return digest([audio, *(self.of(Path(file)) for file in files_named(audio))])
        return self.of(Path(audio)) or audio

    def save(self) -> None:
        if self._changed:
            with suppress(OSError):  # the files can be read again
                write_text(self._memory, json.dumps(self._known))
