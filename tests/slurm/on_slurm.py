"""Run by run.sh, which starts the cluster. The speech is synthetic."""

import os
import subprocess
import sys
import time
from pathlib import Path

from mixphone.recipe.file import WORKFLOW

RECIPE = (WORKFLOW / "recipes/synthetic.yaml").read_text("utf-8").partition("systems:")[0]
RECIPE += """\
systems:
  mono: {step: mono, iterations: 1}
  sat: {step: sat, from: mono, iterations: 2, states: 200}
"""


def squeue(*options):
    return subprocess.check_output(["squeue", "--noheader", *options], text=True).splitlines()


def test_a_sharded_run_survives_a_cancelled_job_and_gives_the_local_hypotheses(tmp_path):
    (tmp_path / "recipe.yaml").write_text(RECIPE, "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    how = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    command = ["snakemake", "-s", WORKFLOW / "Snakefile", "--config", "recipe=recipe.yaml"]
    subprocess.run([*command, "out=local", "--cores", "2"], check=True, **how)

    # This cluster keeps no accounts, so its jobs are polled with squeue.
    quickly = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "1"]
    quickly += ["--slurm-no-account", "--seconds-between-status-checks", "1"]
    sharded = [*command, "out=sharded", "shards=2", "--profile", WORKFLOW / "envs/slurm", *quickly]
    cancelled = None
    with subprocess.Popen(sharded, **how) as run:
        while run.poll() is None and not cancelled:
            running = (line.split() for line in squeue("--states=running", "--format=%i %k"))
            if cancelled := next((job for job, name in running if "accumulate" in name), None):
                subprocess.run(["scancel", cancelled], check=True)
            time.sleep(0.5)
    assert run.returncode == 0

    jobs = [line.split() for line in squeue("--states=all", "--format=%i %T %k")]
    assert [job for job, state, _ in jobs if state != "COMPLETED"] == [cancelled]
    assert sum("accumulate" in name for *_, name in jobs) == 2 * (10 + 6) + 1
    texts = sorted((tmp_path / "local").glob("*/decode/*/text"))
    assert len(texts) == 4
    for text in texts:
        theirs = tmp_path / "sharded" / text.relative_to(tmp_path / "local")
        assert theirs.read_bytes() == text.read_bytes()
    print(f"{len(jobs)} jobs ran under SLURM")
