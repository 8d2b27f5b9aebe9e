"""A newcomer's `init`, `run` and `transcribe`, in ways that every system allows."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

from mixphone.corpus.sets import read_set
from mixphone.problems import Problems

FOLDER = "мои записи 录音 R&D 100%PATH% (é)"
LANGUAGES = ("--language", "es", "--language", "en")


def mixphone(*words, status=0):
    command = [sys.executable, "-m", "mixphone", *map(str, words)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == status, done.stderr
    return done


def record(folder, corpus, count):
    """A folder for each speaker, with a text file beside each recording."""
    for one in read_set([corpus / "train.tsv"], Problems())[:: 240 // count]:
        (own := folder / f"голос {one.speaker}").mkdir(parents=True, exist_ok=True)
        (own / f"{one.id}.wav").write_bytes((corpus / one.audio).read_bytes())
        (own / f"{one.id}.txt").write_text(one.text, "utf-8")
    return folder


def hypotheses(out):
    return {p.relative_to(out).as_posix(): p.read_bytes() for p in out.glob("*/decode/*/text")}


def interrupt(recipe, out):
    """Start a run. In its training, see a second refused; then kill the launcher alone."""
    words = ["run", recipe, "--out", out, "--cores", "2"]
    with subprocess.Popen([sys.executable, "-m", "mixphone", *words]) as first:
        while not (out / "mono/journal/2.npz").exists():
            assert first.poll() is None
            time.sleep(0.005)
        children = psutil.Process(first.pid).children(recursive=True)
        try:
            _each(psutil.Process.suspend, children)
            assert "another run is using this folder" in mixphone(*words, status=2).stderr
        finally:
            first.kill()
            _each(psutil.Process.resume, children)
    deadline = time.monotonic() + 60
    while any(_each(lambda one: one.status() != psutil.STATUS_ZOMBIE, children)):
        assert time.monotonic() < deadline, "the killed run left orphans"
        time.sleep(0.05)
    assert not (out / "mono/system.npz").exists(), "its job went on training"


def _each(action, processes):
    results = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            results.append(action(process))
    return results
