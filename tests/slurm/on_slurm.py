"""Run by run.sh, which starts the cluster. The speech is synthetic, and the encoder a tiny random
one. The cluster's GPUs exist only in its books, so the jobs that get them use the processor."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import encoders
from mixphone.recipe.file import WORKFLOW

CORPUS = (WORKFLOW / "recipes/synthetic.yaml").read_text("utf-8").partition("systems:")[0]
GMMS = """\
systems:
  mono: {step: mono, iterations: 1}
  sat: {step: sat, from: mono, iterations: 2, states: 200}
"""
NETWORK = """\
encoder: {name: TINY, layers: [1, 2]}
systems:
  ctc: {step: ctc, epochs: 8, width: 32, blocks: 1, processes: 2}
"""
SNAKEMAKE = ["snakemake", "-s", WORKFLOW / "Snakefile", "--config", "recipe=recipe.yaml"]
# This cluster keeps no accounts, so its jobs are polled with squeue.
ON_SLURM = ["--profile", WORKFLOW / "envs/slurm", "--slurm-status-command", "squeue"]
ON_SLURM += ["--slurm-init-seconds-before-status-checks", "1", "--slurm-no-account"]
ON_SLURM += ["--seconds-between-status-checks", "1"]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def jobs(states="all"):
    """Each job's rule with its wildcards, state, processors and partition, by its number."""
    command = ["squeue", "--noheader", f"--states={states}", "--format=%i %k %T %C %P"]
    rows = map(str.split, subprocess.check_output(command, text=True).splitlines())
    return {number: rest for number, *rest in rows}


def surviving(folder, options, rule, is_due=lambda: True):
    """Run a recipe here and on the cluster, where one job of `rule` is cancelled. Check that they
    give the same hypotheses, and return the cluster's jobs."""
    how, earlier, cancelled = {"cwd": folder, "env": ENVIRONMENT}, jobs(), None
    subprocess.run([*SNAKEMAKE, "out=local", "--cores", "2"], check=True, **how)
    with subprocess.Popen([*SNAKEMAKE, "out=cluster", *options, *ON_SLURM], **how) as run:
        while run.poll() is None and not cancelled:
            running = (number for number, job in jobs("running").items() if rule in job[0])
            if cancelled := is_due() and next(running, None):
                subprocess.run(["scancel", cancelled], check=True)
            time.sleep(0.3)
    assert run.returncode == 0
    own = {number: job for number, job in jobs().items() if number not in earlier}
    assert [number for number in own if own[number][1] != "COMPLETED"] == [cancelled]
    texts = sorted((folder / "local").glob("*/decode/*/text"))
    assert len(texts) >= 2
    for text in texts:
        theirs = folder / "cluster" / text.relative_to(folder / "local")
        assert theirs.read_bytes() == text.read_bytes()
    return list(own.values())


def test_a_sharded_run_survives_a_cancelled_job_and_gives_the_local_hypotheses(tmp_path):
    (tmp_path / "recipe.yaml").write_text(CORPUS + GMMS, "utf-8")
    ran = surviving(tmp_path, ["shards=2"], "acc_stats")
    assert sum("acc_stats" in rule for rule, *_ in ran) == 2 * (10 + 6) + 1


def test_so_does_a_network_in_two_tasks_with_a_gpu_each(tmp_path):
    def has_an_epoch():
        return any((tmp_path / "cluster/ctc").glob("**/[0-9].npz"))

    tiny = encoders.whisper(tmp_path / "tiny")
    (tmp_path / "recipe.yaml").write_text(CORPUS + NETWORK.replace("TINY", str(tiny)), "utf-8")
    ran = surviving(tmp_path, ["gpu=gpus"], "train_ctc", has_an_epoch)
    assert [job[2:] for job in ran if "train_ctc" in job[0]] == [["16", "gpus"]] * 2
    assert {tuple(job[2:]) for job in ran if "encoder_features" in job[0]} == {("8", "gpus")}
    assert {tuple(job[2:]) for job in ran if "make_mfcc" in job[0]} == {("8", "all")}


def test_a_folder_is_transcribed_in_jobs(tmp_path):
    fixtures = WORKFLOW / "tests/fixtures"
    for name in "abc":
        shutil.copy(fixtures / "synthetic.flac", tmp_path / f"{name}.flac")
    command = ["mixphone", "transcribe", fixtures / "format-3/model.mixphone", ".", "--out", "out"]
    subprocess.run(
        [*command, "--shards=2", "--", *ON_SLURM], check=True, cwd=tmp_path, env=ENVIRONMENT
    )
    texts = [file.read_text("utf-8") for file in (tmp_path / "out").glob("*.txt")]
    assert texts[0].strip() and texts == texts[:1] * 3
    assert [job[1] for job in jobs().values() if "transcribe" in job[0]] == ["COMPLETED"] * 2
