"""A network that trains in several processes, on synthetic speech and a tiny random encoder."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import encoders
from mixphone import records
from mixphone.decode.recogniser import unpack
from mixphone.formats.tables import read_tsv
from mixphone.recipe.file import WORKFLOW
from mixphone.workflow import layout
from running import NO_TEST, rerun, run, small_corpus

SYSTEMS = """\
encoder: {name: tiny, layers: [1, 2]}
systems:
  one: &ctc {step: ctc, epochs: 4, width: 32, blocks: 1}
  two: {<<: *ctc, processes: 2}
  three: {<<: *ctc, processes: 3}
"""


@pytest.fixture(scope="module")
def project(out, tmp_path_factory):
    folder = small_corpus(out, tmp_path_factory.mktemp("team") / "project", NO_TEST + SYSTEMS, 47)
    encoders.whisper(folder / "tiny")
    return folder


def trained(project, name):
    rerun("recipe.yaml", "exp", "--cores", 2, "--", layout.system(name), cwd=project)
    system = unpack(records.load_arrays(project / "exp" / layout.system(name)))
    return system.network.weights, read_tsv(project / "exp" / name / "passes.tsv").log_likelihood


def is_follower(process):
    with suppress(psutil.Error):
        has_rank = process.environ().get("MIXPHONE_RANK") == "1"
        return has_rank and str(layout.system("two")) in process.cmdline()


def test_two_processes_give_the_network_of_one_although_one_of_them_is_killed(project):
    expected, fits = trained(project, "one")
    command = ["mixphone", "run", "recipe.yaml", "--out", "exp", "--", str(layout.system("two"))]
    journal = project / "exp" / layout.journal("two")
    with psutil.Popen([sys.executable, "-m", *command], cwd=project, stderr=subprocess.PIPE) as top:
        while top.poll() is None and not list(journal.glob("[0-9]*.npz")):
            time.sleep(0.01)
        (follower,) = filter(is_follower, top.children(recursive=True))
        follower.kill()
        top.communicate()
    assert top.returncode
    with np.load(max(journal.glob("[0-9]*.npz"))) as checkpoint:
        seconds = checkpoint["history"][0, 1]
    found, shared_fits = trained(project, "two")
    # The first epoch is not done again.
    assert read_tsv(project / "exp/two/passes.tsv").seconds[0] == pytest.approx(seconds, abs=0.006)
    assert list(shared_fits) == list(fits)
    assert all(np.array_equal(found[name], expected[name]) for name in expected)
    assert not list(project.glob("exp/**/.*meeting"))
    assert not psutil.wait_procs(list(filter(is_follower, psutil.process_iter())), timeout=30)[1]


@pytest.mark.slow
def test_three_processes_learn_although_a_batch_leaves_one_idle(project):
    fits = trained(project, "three")[1]
    assert fits.iloc[-1] > 0.8 * fits[0]


def test_on_a_cluster_networks_and_the_encoder_ask_for_gpus_in_the_named_partition(project):
    command = ["snakemake", "-s", WORKFLOW / "Snakefile", "--dry-run", "--max-threads", 8]
    command += ["--cores", 64, "--default-resources", "slurm_partition=plain"]
    command += ["--config", "recipe=recipe.yaml", "out=dry", "only=three", "gpu=fast"]
    jobs = run(*command, cwd=project).stdout.split("rule ")[1:]
    jobs = {job.partition(":")[0]: job for job in jobs}
    on_gpus = {name for name in jobs if "slurm_partition=fast" in jobs[name]}
    assert on_gpus == {"train_ctc", "make_encoder_features"}
    assert "slurm_partition=plain" in jobs["make_mfcc"] and "gpu=" not in jobs["make_mfcc"]
    assert all(text in jobs["train_ctc"] for text in ("gpu=3", "tasks=3", "mpi=srun", "threads: 8"))
