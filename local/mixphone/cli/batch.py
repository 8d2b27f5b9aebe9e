"""Writing many transcripts, so that a second run does only what is left and loses no one's work."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.importers.unchecked import RECORDED, checksum_of_content
from mixphone.files import relative_path, replacing, says_full
from mixphone.formats import marks
from mixphone.problems import InputError

WRITTEN, REPLACED, DONE, KEPT, FAILED = "written", "replaced", "done before", "kept", "failed"


class Job(NamedTuple):
    sources: tuple[Path, ...]  # the recording, and then the ELAN file to fill, if there is one
    target: Path


class _Kept(Exception):
    """The file at a job's target is not ours to replace. The message says why."""


def run(jobs: Sequence[Job], settings: str, make: Callable[[Job], bytes]) -> int:
    """Write each transcript that is missing or out of date, and return the exit status.

    `settings` is a checksum of the model and flags, and `make` returns a transcript's content.
    """
    outcomes = Counter[str]()
    for number, job in enumerate(jobs, 1):
        try:
            outcome = _update(job, settings, make, f"[{number}/{len(jobs)}]")
        except _Kept as reason:
            _say(f"kept {job.target}: {reason}")
            outcome = KEPT
        except InputError as error:  # one bad file does not cost the others
            _say(str(error))
            outcome = FAILED
        except OSError as error:
            if says_full(str(error)) or isinstance(error, BrokenPipeError):
                raise
            cause = str(error.strerror).lower()
            _say(f"{job.target}: {cause}; make sure that you may write there, and run this again")
            outcome = FAILED
        outcomes[outcome] += 1
    order = WRITTEN, REPLACED, DONE, KEPT, FAILED
    _say("Transcripts: " + ", ".join(f"{outcomes[o]} {o}" for o in order if outcomes[o]))
    return 2 if outcomes[FAILED] else 0


def print_transcript(content: str, audio: Path, extension: str, settings: str) -> None:
    """Print it, and record it if the shell sends it to a new file that is named as the recording.

    Text and SRT hold no mark, so `init` would otherwise train on `transcribe talk.wav > talk.txt`.
    """
    beside = audio.with_suffix(extension)
    files = [file for file in (beside, Path(beside.name)) if _is_empty_standard_output(file)]
    print(content, end="", flush=True)
    if files and extension in RECORDED:
        job = Job((audio,), files[0])
        _record(job, job.target, _recording(job), settings)


def _is_empty_standard_output(file: Path) -> bool:
    try:
        return (
            os.path.samestat(status := file.stat(), os.fstat(sys.stdout.fileno()))
            and not status.st_size
        )
    except OSError:
        return False


def _update(job: Job, settings: str, make: Callable[[Job], bytes], counter: str) -> str:
    audio, target = job.sources[0], job.target
    recording, place = _recording(job), _place(job)
    found = _state(target)
    entries = marks.read(target.parent) if found else []
    if found and not audio.exists():
        raise InputError(f"{audio}: no such file; check the path")
    entries = [entry for entry in entries if entry.file == target.name]
    content = checksum_of_content(target) if entries else None
    unedited = [entry for entry in entries if entry.content == content]
    owners = unedited or entries[-1:]
    if owners and not any(e.recording == recording or e.place == place for e in owners):
        cause = f"it was made from another file than {job.sources[-1]}"
        raise InputError(f"{target}: {cause}; choose another `--out`")
    if found and not unedited:
        raise _Kept("it has been edited" if entries else "no batch in this folder wrote it")
    same_audio = [entry for entry in unedited if entry.recording == recording and recording]
    if any(entry.settings == settings for entry in same_audio):
        return DONE

    changed = "the model or the flags have" if same_audio else "its source has"
    _say(f"{counter} {audio}" + f" (again, since {changed} changed)" * bool(found))
    target.parent.mkdir(parents=True, exist_ok=True)  # first, so that a failure costs no work
    made = make(job)
    with replacing(target) as temporary:
        temporary.write_bytes(made)
        _record(job, temporary, recording, settings)
        if _state(target) not in (found, None):
            raise _Kept("someone else wrote it while its recording was being transcribed")
    print(target, flush=True)
    return REPLACED if found else WRITTEN


def _record(job: Job, written: Path, recording: str, settings: str) -> None:
    content = checksum_of_content(written) or ""
    beside = job.sources[0].with_suffix(job.target.suffix)
    is_new = beside.resolve() == job.target.resolve() or checksum_of_content(beside) != content
    time = int(written.stat().st_mtime) if is_new else None
    entry = marks.Entry(job.target.name, content, recording, _place(job), settings, time)
    marks.append(job.target.parent, entry)


def _recording(job: Job) -> str:
    return " ".join(map(marks.checksum_of_file, job.sources))


def _place(job: Job) -> str:
    """Tells a recording that has changed from another of the same name, such as ZOOM0001.wav."""
    stems = (source.with_suffix("") for source in job.sources)
    paths = [relative_path(stem, job.target.parent) or os.path.abspath(stem) for stem in stems]
    return marks.checksum(paths, 16)


def _state(path: Path) -> tuple[str] | None:
    """Return None if nothing is at the path, and otherwise a value that changes with its bytes."""
    return (marks.checksum_of_file(path),) if os.path.lexists(path) else None


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
