"""Samples of a corpus, and the CPU time of commands and of a run's jobs."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import soundfile

from mixphone.audio.samples import map_utterances
from mixphone.corpus.sets import read_set
from mixphone.formats.tables import read_tsv
from mixphone.problems import Problems

RATE = 16000
SETS = ("train", "dev", "test")


def clips(folder, every):
    utterances = sorted(read_set([folder], Problems()), key=lambda one: one.id)[::every]
    return map_utterances(lambda _, samples: samples, utterances, RATE, Problems())


def sample(root, into, every):
    """Kaldi folders of one in `every` utterances, each in a WAV file."""
    for name in SETS:
        (folder := into / name).mkdir(parents=True, exist_ok=True)
        rows = {"wav.scp": [], "text": [], "utt2spk": []}
        for one, samples in clips(root / name, every):
            soundfile.write(path := folder / f"{one.id}.wav", samples, RATE)
            for own, value in zip(rows.values(), (path, one.text, one.speaker), strict=True):
                own.append(f"{one.id} {value}\n")
        for file, own in rows.items():
            (folder / file).write_text("".join(sorted(own)), "utf-8")
    return into


def watched(arguments, code=None):
    """Rows of the time of day, the CPU seconds so far, and the most megabytes that one process
    holds apart from mapped files, for Python with these arguments.

    Nothing waits for a forked job, so the system's own sum would leave those out. `code` is another
    checkout to import from.
    """
    env = os.environ | ({"PYTHONPATH": str(code / "local")} if code else {})
    process = psutil.Popen([sys.executable, *map(str, arguments)], env=env, stdout=sys.stderr)
    used, curve = {}, [(time.time(), 0.0, 0)]
    while process.poll() is None:
        held = 0
        for one in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                used[one] = sum(one.cpu_times()[:2])
                held = max(held, (memory := one.memory_info()).rss - memory.shared)
        curve.append((time.time(), sum(used.values()), held >> 20))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return np.array(curve)


def run(recipe, out, *options, code=None):
    """The CPU seconds and the megabytes of each (system, stage) of a fresh run, and of "all"."""
    if out.exists():
        sys.exit(f"{out} holds an unfinished measurement; remove it")
    curve = watched(["-m", "mixphone", "run", recipe, "--out", out, "--cores", 1, *options], code)
    clock, used, held = curve.T
    seconds, megabytes = {"all": used[-1]}, {"all": held.max()}
    for path in out.glob("**/logs/*.json"):
        log, end = json.loads(path.read_bytes()), path.stat().st_mtime
        if "stage" in log:
            key, start = (log["system"], log["stage"]), end - log["seconds"]
            seconds[key] = np.ptp(np.interp([start, end], clock, used))
            megabytes[key] = held[(start <= clock) & (clock <= end)].max(initial=0)
    return seconds, megabytes


def wer(out, system):
    results = read_tsv(out / "results.tsv").set_index(["system", "set", "language"])
    return float(results.error_rate[system, "test", "all"])
