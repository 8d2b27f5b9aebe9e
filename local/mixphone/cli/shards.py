"""Sharing the recordings of `transcribe` among Snakemake's jobs, which may run on a cluster.

    python -m mixphone.cli.shards SHARE THREADS STATUS

That is one job. SHARE is a JSON file of its tasks, and it writes its exit status to STATUS.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from mixphone.cli import batch
from mixphone.cli.output import guarded
from mixphone.cli.writer import Writer
from mixphone.files import write_text
from mixphone.portability import platforms, processes


def share_out(
    writer: Writer, tasks: Sequence[batch.Task], out: Path, shards: int, options: Sequence[str]
) -> int:
    """Write the transcripts in so many jobs, with Snakemake's `options`, and return the status."""
    from mixphone.recipe.file import WORKFLOW

    out.mkdir(parents=True, exist_ok=True)
    # It is under `out`, which all nodes must share.
    with tempfile.TemporaryDirectory(prefix=".mixphone-shards-", dir=out.resolve()) as name:
        folder, shares = Path(name), even_shares(tasks, shards)
        for n, share in enumerate(shares):
            record = {"folder": Path.cwd(), "writer": writer, "tasks": [t[:2] for t in share]}
            record["is_model"] = isinstance(writer.source, Path)
            write_text(folder / f"{n}.json", json.dumps(record, default=os.fspath))
        command = [sys.executable, "-m", "snakemake", "--directory", name]
        command += ["--snakefile", str(WORKFLOW / "rules/transcribe.smk"), "--keep-going"]
        command += ["--scheduler", "greedy", "--cores", str(writer.cores), *options]
        environment = os.environ | processes.child_environment()
        statuses = [min(subprocess.call(command, stdout=sys.stderr, env=environment), 1)]
        for n in range(len(shares)):
            for suffix, stream in (("out", sys.stdout), ("err", sys.stderr)):
                if (log := folder / f"{n}.{suffix}").exists():
                    print(log.read_text("utf-8", "replace"), end="", file=stream)
        return max(*statuses, *(int(file.read_bytes()) for file in folder.glob("*.status")), 0)


def even_shares(tasks: Sequence[batch.Task], count: int) -> list[list[batch.Task]]:
    """Give each task, the largest first, to the share that has the fewest bytes so far."""
    sizes = {task: task.audio.stat().st_size if task.audio.exists() else 0 for task in tasks}
    shares, totals = [list[batch.Task]() for _ in range(count)], [0] * count
    for task in sorted(tasks, key=lambda task: -sizes[task]):
        shares[least := totals.index(min(totals))].append(task)
        totals[least] += sizes[task]
    return list(filter(None, shares))


def _job(share: Path, threads: int, status: Path) -> None:
    record: dict[str, Any] = json.loads(share.read_bytes())
    os.chdir(record["folder"])
    writer = Writer(*record["writer"])._replace(cores=threads)
    if record["is_model"]:
        writer = writer._replace(source=Path(str(writer.source)))
    tasks = [batch.Task(Path(audio), Path(target)) for audio, target in record["tasks"]]
    # On a network's disk, two machines that append to one record may overwrite each other.
    write = partial(writer.write_all, tasks, FileLock(share.with_name("lock")))
    write_text(status, str(guarded(write, tasks[0].target.parent)))


if __name__ == "__main__":
    processes.end_with_the_parent()
    platforms.use_utf8()
    _job(Path(sys.argv[1]).resolve(), int(sys.argv[2]), Path(sys.argv[3]).resolve())
