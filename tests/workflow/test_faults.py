"""A fault or a change costs only the jobs that it touches. The speech is synthetic."""

import errno
import json
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile

import mixphone
from mixphone import cli, files
from mixphone.corpus.leaks import Leak
from mixphone.files import sha256
from mixphone.formats.tables import read_tsv
from mixphone.recipe.file import WORKFLOW
from mixphone.workflow import earlier_models, layout, runner
from mixphone.workflow.plan import Plan
from mixphone.workflow.project import why_it_failed
from mixphone.workflow.summary import results
from running import (
    CLOSING,
    NO_REPORT,
    NO_TEST,
    RECIPE,
    hypotheses,
    rerun,
    small_corpus,
    stamps,
)

SYSTEMS = "systems: {mono: {step: mono, iterations: 12}}"


@pytest.fixture(scope="module")
def finished(out, tmp_path_factory):
    folder = small_corpus(out, tmp_path_factory.mktemp("finished") / "project", RECIPE + SYSTEMS)
    again(folder)
    return folder


@pytest.fixture
def project(finished, tmp_path):
    """A copy of the corpus and of its run, with new dates in any order."""
    return shutil.copytree(finished, tmp_path / "copy", copy_function=shutil.copy)


def again(project, *options):
    return rerun(project / "recipe.yaml", project / "exp", *options, *NO_REPORT)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_run_records_its_recipe_versions_and_checksums(finished):
    (path,) = (finished / "exp/logs/runs").iterdir()
    record = json.loads(path.read_bytes())
    assert record["recipe"]["text"] == RECIPE + SYSTEMS
    assert record["packages"]["numpy"] == np.__version__
    for name in ("train.tsv", "words_en.txt", "audio/f4-001.wav"):
        assert record["sha256"][str(finished / name)] == sha256(finished / name)


def test_a_copy_reruns_nothing_and_a_change_only_what_depends_on_it(project, capfd):
    assert again(project) == set()
    text = (project / "test.tsv").read_text("utf-8")
    (project / "test.tsv").write_text(text.replace("su madre", "mi madre"), "utf-8")
    assert again(project) == {"logs/data_test", "mono/logs/rescore_test", *CLOSING}
    samples, rate = soundfile.read(project / "audio/f4-001.wav")
    soundfile.write(project / "audio/f4-001.wav", samples / 2, rate)  # of the same size
    ran = rerun(project / "recipe.yaml", project / "exp", "--", "--dry-run", "--quiet", "rules")
    stale = set(re.findall(r"(?m)^(\w+) +1$", capfd.readouterr().out))
    assert {"list_recordings", "make_mfcc", "decode_mixed", "best_path"} <= stale and not ran
    assert not {"prepare_data", "train_mono", "tune_weights"} & stale


def test_a_worse_model_is_compared_with_the_earlier_one_which_is_kept(project):
    first, out = (project / "exp/model.mixphone").read_bytes(), project / "exp"
    before = read_tsv(out / "results.tsv").query("language == 'all'").set_index("set")
    worse = "systems: {mono: {step: mono, iterations: 1, minutes: 0.2}}"
    (project / "recipe.yaml").write_text(RECIPE + worse)
    home = Path.cwd()
    with mixphone.Project(project / "recipe.yaml", out=out).train() as training:
        assert not training.done
        events = list(training)
    said, trained = str(events[-1]), [e for e in events if e.job == "mono train"]
    assert training.wait() is events[-1] and Path.cwd() == home and events[-1].best == "mono"
    assert (type(trained[0]), type(trained[-1])) == (mixphone.Started, mixphone.Finished)
    assert any(isinstance(e, mixphone.Progress) and e.done == e.total > 0 for e in trained)
    jobs = [event for event in events if isinstance(event, mixphone.JobsDone)]
    assert jobs[0].done < jobs[-1].done == jobs[-1].total
    (kept,) = (out / "earlier-models").glob("*.mixphone")
    assert kept.read_bytes() == first != (out / "model.mixphone").read_bytes()
    assert f"kept as {kept}" in said and "worse on dev, beyond chance" in said
    now = read_tsv(out / "results.tsv").query("language == 'all'").set_index("set")
    for name in ("dev", "test"):
        for measure, column in {"WER": "error_rate", "CER": "character_error_rate"}.items():
            figures = f"{before[column][name]:.2f} before, {now[column][name]:.2f} now"
            assert re.search(rf"{name}, \d+ utterances: .*{measure} {figures} \(p = 0.0002\)", said)

    # Other speech under the same ids is not taken for what the earlier model heard.
    heard = json.loads(kept.with_suffix(".json").read_bytes())
    heard["dev"] = {f"other {audio}": words for audio, words in heard["dev"].items()}
    kept.with_suffix(".json").write_text(json.dumps(heard))
    plan = Plan.make(str(project / "recipe.yaml"), out=str(out))
    assert "their errors do not compare" in str(results(plan))


def test_an_earlier_model_is_not_judged_on_speech_that_it_learnt(project):
    out = project / "exp"
    train, dev = (json.loads((out / f"data/{name}.json").read_bytes()) for name in ("train", "dev"))
    (out / "data/train.json").write_text(json.dumps([*train, dev[0] | {"id": "copy"}]))
    for file in (*out.glob("data/*.json"), *out.glob("mono/decode/*/words.json")):
        os.utime(file, ns=(0, 0))
    leaks = [Leak(row, 0, None, "dev", dev[n]["id"]) for n, row in ((1, "copy"), (2, "new row"))]
    earlier_models.keep(out, leaks)
    (kept,) = (out / "earlier-models").glob("*.mixphone")
    names = earlier_models.stretches(out, "dev")
    assert list(earlier_models.recognised_by(kept)["dev"]) == [names[row["id"]] for row in dev[2:]]


def test_without_snakemakes_records_every_job_runs_again(project, capfd):
    jobs = len(stamps(project / "exp"))
    shutil.rmtree(project / "exp/.snakemake")
    rerun(project / "recipe.yaml", project / "exp", *NO_REPORT, "--dry-run")
    assert re.search(rf"total +{jobs}\b", "".join(capfd.readouterr()))


def test_ctrl_c_ends_a_run_with_no_traceback(project):
    shutil.rmtree(project / "exp/mono")
    command = [sys.executable, "-m", "mixphone", "run", "recipe.yaml", "--out", "exp"]
    how = {"cwd": project, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background shell ignores it
    with subprocess.Popen(command, preexec_fn=heed, **how) as first:
        while not (project / "exp/mono/journal/2.npz").exists() and first.poll() is None:
            time.sleep(0.005)
        os.killpg(first.pid, signal.SIGINT)
        said = first.communicate()[1]
    assert first.returncode == 130 and "Stopped" in said and "Traceback" not in said


def test_the_order_of_lines_and_the_number_of_cores_change_nothing(project, finished):
    names = ("mono/system.npz", "mono/decode/test/lattices.npz")
    for name in ("train.tsv", "test.tsv", "words_es.txt"):
        first, *rest = (project / name).read_text("utf-8").splitlines(keepends=True)
        random.Random(0).shuffle(rest)
        (project / name).write_text("".join([first, *rest]), "utf-8")
    ran = rerun(project / "recipe.yaml", project / "exp", "--cores", 1, "--", *names)
    assert "mono/logs/train" in ran and not any("features" in name for name in ran)
    for name in names:
        with np.load(project / "exp" / name) as ours, np.load(finished / "exp" / name) as theirs:
            np.testing.assert_equal(dict(ours), dict(theirs))


def test_damaged_outputs_are_named_kept_and_made_again(project, finished, capfd):
    cut, changed = project / "exp/features/test.npy", project / "exp/mono/decode/dev/text"
    cut.write_bytes(cut.read_bytes()[:5000])
    changed.write_bytes(changed.read_bytes().upper())
    (project / "exp/mono/logs/tune.json").write_text("{")
    (stray := project / f"exp/mono/.0{files.PARTIAL}graph.npz").touch()
    trained = stamps(project / "exp")["mono/logs/train.json"]
    rerun(
        project / "recipe.yaml", project / "exp", "--", "features/test.npy", "mono/decode/dev/text"
    )
    assert f"{cut}: cut short" in capfd.readouterr().err
    assert stamps(project / "exp")["mono/logs/train.json"] == trained
    for path in (cut, changed):
        assert path.read_bytes() == (finished / path.relative_to(project)).read_bytes()
    assert changed.with_name("text.damaged").exists() and not stray.exists()


def test_a_busy_folder_is_refused_and_cancelled_or_killed_training_resumes(project, finished):
    shutil.rmtree(project / "exp/mono")
    entry = project / "exp/mono/journal/2.npz"
    ours = mixphone.Project(project / "recipe.yaml", out=project / "exp")
    before = set(psutil.Process().children(recursive=True))
    with ours.train() as training:
        while not entry.exists() and not training.done:
            time.sleep(0.005)
        started = set(psutil.Process().children(recursive=True)) - before
    with pytest.raises(CancelledError):
        training.wait(0)
    assert len(started) > 2 and not any(map(is_alive, started))
    assert not any(isinstance(event, mixphone.Failed) for event in training)

    # Snakemake by itself needs no flag and no unlocking either.
    command = [sys.executable, "-m", "snakemake", "-s", WORKFLOW / "Snakefile", "--cores", "1"]
    command += ["--config", "recipe=recipe.yaml", "out=exp"]
    with subprocess.Popen(command, cwd=project, start_new_session=True) as first:
        while not entry.with_stem("6").exists() and first.poll() is None:
            time.sleep(0.005)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            with pytest.raises(mixphone.InputError, match="another run is using this folder"):
                ours.train().wait()
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    with np.load(entry) as recorded:  # a mark that only a resumed run would keep
        np.savez(entry, **dict(recorded) | {"report.seconds": 1234.5})
    again(project)
    assert "1234.5" in (project / "exp/mono/passes.tsv").read_text() and not entry.parent.exists()
    texts = [folder / "exp/mono/decode/test/text" for folder in (project, finished)]
    assert hypotheses(texts[0]) == hypotheses(texts[1])


def test_a_full_disk_is_named_and_leaves_no_half_file(project, monkeypatch, capsys):
    def full(path, **_):
        Path(path).write_bytes(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(project / "exp")
    monkeypatch.setattr(np, "savez", full)
    Path("arguments").write_text('{"system": "mono"}')
    before, log = sorted(Path("mono").iterdir()), str(layout.log("graph", "mono"))
    assert runner.main("decode.make_graph", "1", "1", "arguments", log) == 2
    assert "no room to write" in capsys.readouterr().err
    assert sorted(Path("mono").iterdir()) == before


@contextmanager
def room_for(size):
    """The system itself refuses a larger file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "write", [np.save, lambda file, sound: soundfile.write(file, sound, 8000, format="WAV")]
)
def test_a_writer_in_c_reports_a_full_disk_as_one(write, tmp_path):
    with (
        pytest.raises(OSError) as caught,
        room_for(999),
        files.through_memory(tmp_path / "a") as file,
    ):
        write(file, np.zeros(99_999))
    assert files.says_full(str(caught.value)) and not any(tmp_path.iterdir())


def test_a_disk_that_is_full_from_the_start_is_named(project, capsys, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", None)  # or it would remember a folder with room
    with room_for(0):
        with pytest.raises(OSError) as caught:
            tempfile.gettempdir()
        assert files.says_full(str(caught.value))
        status = cli.main(["run", str(project / "recipe.yaml"), "--out", str(project / "new")])
    assert status == 2 and f"free some space in {project / 'new'}" in capsys.readouterr().err


def test_a_disk_that_fills_under_snakemake_is_named(tmp_path):
    full = why_it_failed(tmp_path, "Error recording metadata ([Errno 28] No space left)")
    assert full.bad_input and full.message.startswith("no room to write")
    assert why_it_failed(tmp_path, "another cause").message.startswith("another cause")


@pytest.mark.slow
def test_a_sharded_run_gives_the_same_model_and_hypotheses(project):
    """tests/slurm/run.sh does this on a cluster."""
    (project / "recipe.yaml").write_text(NO_TEST + "systems: {mono: {step: mono, iterations: 1}}")
    names = ("mono/system.npz", "mono/decode/dev/lattices.npz")
    rerun(project / "recipe.yaml", project / "exp", "--", *names)
    rerun(project / "recipe.yaml", project / "sharded", "--shards", 2, "--", *names)
    for name in names:
        with np.load(project / "exp" / name) as ours, np.load(project / "sharded" / name) as theirs:
            np.testing.assert_equal(dict(ours), dict(theirs))
