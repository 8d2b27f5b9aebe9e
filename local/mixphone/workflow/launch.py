"""Running the Snakefile for `mixphone run`."""

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mixphone.files import no_room, says_full, write_text
from mixphone.portability import lifeline, platforms
from mixphone.recipe.file import WORKFLOW
from mixphone.workflow import integrity, layout, lock, messages
from mixphone.workflow.plan import Plan


def launch(plan: Plan, root: str | None, cores: int, options: Sequence[str]) -> int:
    """The exit status: 0, or 2 if a job refused its input, or 1."""
    config = {"recipe": str(plan.path), "out": str(plan.out), "only": ",".join(plan.only)}
    config["shards"] = str(plan.shards)
    if root is not None:
        config["root"] = str(Path(root).expanduser().resolve())
    if not options:  # whoever gives Snakemake options wants its answer
        config["launcher"] = "mixphone"
    refusal, log = plan.out / layout.REFUSAL, plan.out / layout.SNAKEMAKE_LOG
    with lock.held(plan.out):  # so as not to touch the files of another run
        integrity.mend(plan.out)  # here, where its messages are seen
        for name in plan.recipe.learnt:
            plan.leaks(name, cores)  # here, where its progress is seen
        plan.fingerprints.save()
        # In a file, since Snakemake would read `--config` values as YAML.
        write_text(plan.out / layout.CONFIG, json.dumps(config))
        refusal.unlink(missing_ok=True)
    began = (plan.out / layout.CONFIG).stat().st_mtime  # by the file system's clock
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    command += ["--configfile", str(plan.out / layout.CONFIG), "--directory", str(plan.out)]
    # The default scheduler starts an outside solver for each job, which not every system can run.
    command += ["--cores", str(cores), "--scheduler", "greedy", "--rerun-incomplete", *options]
    if options:
        failed = _call(command)
    else:
        log.parent.mkdir(exist_ok=True)
        with log.open("wb") as file:
            failed = _call(command, stdout=2, stderr=file)
        if failed and not refusal.exists():
            print(why_it_failed(plan.out, log, began), file=sys.stderr)
    return 0 if not failed else 2 if refusal.exists() else 1


def _call(command: list[str], **files: Any) -> int:
    platforms.use_utf8_in_children()
    with lifeline.offered():  # an orphan would keep the folder locked
        return subprocess.call(command, **files)


def why_it_failed(out: Path, log: Path, began: float = 0) -> str:
    """A disk may fill under Snakemake's own files, and then under its log too."""
    last = "\n".join(log.read_text("utf-8", errors="replace").splitlines()[-12:])
    if not shutil.disk_usage(out).free or says_full(last):
        return no_room(out)
    jobs = [f"The messages of a job that failed are in {p}" for p in messages.failed(out, began)]
    return "\n".join([last, f"The run failed. Snakemake's messages are in {log}", *jobs])
