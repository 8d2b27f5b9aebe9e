"""Samples of a corpus, the time of commands and of a run's jobs, and keeping what is measured."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from functools import wraps
from typing import NamedTuple

import kaldialign
import numpy as np
import psutil
import soundfile

from mixphone.audio.samples import map_utterances
from mixphone.corpus.sets import read_set
from mixphone.evaluate.results import p_value
from mixphone.problems import Problems

RATE = 16000
SETS = ("train", "dev", "test")


class Row(NamedTuple):
    name: str
    ours: float  # seconds
    theirs: float
    target: float | None = None  # for their ratio
    note: str = ""


def kept(measure):
    """Keep the results of `measure(options, *names)` in the work folder, as JSON."""

    @wraps(measure)
    def recalling(options, *names):
        path = options.work / ("-".join([measure.__name__, *map(str, names)]) + ".json")
        if not path.exists():
            path.write_text(json.dumps(measure(options, *names)))
        return json.loads(path.read_text())

    return recalling


def clips(folder, every):
    utterances = sorted(read_set([folder], Problems()), key=lambda one: one.id)[::every]
    return map_utterances(lambda _, samples: samples, utterances, RATE, Problems())


def sample(root, into, every, **others):
    """Kaldi folders of one in `every` utterances, each in a WAV file. A set may have its own."""
    for name in SETS:
        (folder := into / name).mkdir(parents=True, exist_ok=True)
        rows = {"wav.scp": [], "text": [], "utt2spk": []}
        for one, samples in clips(root / name, others.get(name, every)):
            soundfile.write(path := folder / f"{one.id}.wav", samples, RATE)
            for own, value in zip(rows.values(), (path, one.text, one.speaker), strict=True):
                own.append(f"{one.id} {value}\n")
        for file, own in rows.items():
            (folder / file).write_text("".join(sorted(own)), "utf-8")
    return into


def watched(arguments, code=None, every=0.1):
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
        with suppress(psutil.TimeoutExpired):
            process.wait(every)
    curve.append((time.time(), *curve[-1][1:]))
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


def _by_utterance(path):
    return dict(line.partition(" ")[::2] for line in path.read_text("utf-8").splitlines())


def said_in(folder):
    return _by_utterance(folder / "text")


def heard_by(out, system, set):
    return _by_utterance(out / system / f"decode/{set}/text")


def compared(said, ours, theirs):
    """Both sides' WER, and the p of their difference by the paired bootstrap over utterances.

    Each of `said` is a list of utterances, of which either side has one text for them all.
    """

    def words(text):
        return re.sub(r"@\w+|[.,;:!?¿¡\u200c]", "", text.lower()).split()

    def errors(utterances, text):
        lengths = [len(words(one)) for one in utterances]
        pairs = kaldialign.align(words(" ".join(utterances)), words(text), "")
        places = np.cumsum([bool(reference) for reference, _ in pairs])
        owners, wrong = np.searchsorted(np.cumsum(lengths), places), [a != b for a, b in pairs]
        return np.bincount(owners, wrong, len(lengths))

    own, other = (np.concatenate(list(map(errors, said, texts))) for texts in (ours, theirs))
    draws = np.random.default_rng(0).choice(own - other, (2000, len(own))).sum(axis=1)
    total = sum(len(words(one)) for utterances in said for one in utterances)
    rates = 100 * own.sum() / total, 100 * other.sum() / total
    return "WER {:.1f}, {:.1f} (*p* = {:.2g})".format(*rates, p_value(draws))
