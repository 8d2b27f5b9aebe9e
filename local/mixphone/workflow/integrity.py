"""What a run does to its output folder before and after its jobs."""

import json
import os
import platform
import sys
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from mixphone import __version__
from mixphone.files import PARTIAL, write_text
from mixphone.formats.text_files import read_text
from mixphone.workflow import layout
from mixphone.workflow.fingerprints import sha256
from mixphone.workflow.job import Log
from mixphone.workflow.plan import Plan

OUTPUTS = Path(".snakemake/mixphone.outputs.json")  # each one's date and checksum, by its log
SETTINGS = Path(".snakemake/metadata")  # Snakemake's record of what each output was made with


def mend(out: Path) -> None:
    """Set aside outputs that are no longer as their jobs left them, so that those jobs run again.
    One that was only touched or copied gets its date back, by which Snakemake judges it."""
    for path in out.glob(f"**/.*{PARTIAL}*"):
        path.unlink(missing_ok=True)
    if not (out / SETTINGS).is_dir():  # then nothing tells whether the outputs are up to date
        for log in _logs(out):
            log.unlink()
    ledger = _ledger(out)
    for log in _logs(out):
        try:
            sizes, known = Log.read(log).sizes, ledger.get(sha256(log), {})
        except (ValueError, TypeError, KeyError):
            _set_aside(log, log)
            continue
        for name, size in {**sizes, _name(log, out): log.stat().st_size}.items():
            if not (path := out / name).is_file() or not path.resolve().is_relative_to(out):
                continue
            date, checksum = known.get(name, (now := path.stat().st_mtime_ns, None))
            if path.stat().st_size != size or (date != now and sha256(path) != checksum):
                _set_aside(path, log)
            elif date != now:
                os.utime(path, ns=(date, date))


def note_outputs(out: Path) -> None:
    old, ledger = _ledger(out), {}
    with suppress(OSError):  # on a full disk, the sizes in the logs will do
        for log in _logs(out):
            names = [*Log.read(log).sizes, _name(log, out)]
            key = sha256(log)
            ledger[key] = old.get(key) or {
                name: (path.stat().st_mtime_ns, sha256(path))
                for name in names
                if (path := out / name).is_file()
            }
        write_text(out / OUTPUTS, json.dumps(ledger))


def record_run(plan: Plan) -> None:
    """The recipe, the versions and the inputs' checksums, in a file that no later run replaces."""
    packages = {one.name: one.version for one in metadata.distributions()}
    record = {
        "mixphone": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": dict(sorted(packages.items(), key=str)),
        "recipe": {"path": str(plan.path), "text": read_text(plan.path)},
        "settings": plan.recipe.model_dump(mode="json", by_alias=True),
        "systems": plan.systems,
        "sha256": {str(path): plan.fingerprints.of(path) for path in plan.inputs()},
    }
    name = time.strftime("%Y-%m-%dT%H-%M-%S") + f".{os.getpid()}.json"
    write_text(plan.out / layout.RUNS / name, json.dumps(record, indent=1))


def _logs(out: Path) -> list[Path]:
    found = [*out.glob("logs/[!.]*.json"), *out.glob("*/logs/[!.]*.json")]
    return [path for path in found if path.parent.parent.name != layout.CORPUS.name]


def _name(path: Path, out: Path) -> str:
    return path.relative_to(out).as_posix()  # so that the folder can move to another system


def _ledger(out: Path) -> dict[str, dict[str, tuple[int, str]]]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((out / OUTPUTS).read_bytes()))
    return {}


def _set_aside(path: Path, log: Path) -> None:
    kept = path.replace(path.with_name(path.name + ".damaged"))
    log.unlink(missing_ok=True)
    print(
        f"{path}: cut short or changed since it was made, so it will be made again; "
        f"what was there is now {kept.name}",
        file=sys.stderr,
    )
