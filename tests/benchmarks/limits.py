"""Readers on input of a usual size, of ten times that, and past each limit, under a cap of 1.5 GB.

usage: python tests/benchmarks/limits.py

Each case runs in a process of its own. The input is made up.
"""

import gzip
import io
import os
import resource
import sys
import tempfile
import time
import zipfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1]))
import numpy as np

from mixphone.audio.store import Features
from mixphone.gmm.em import Trainer, flat_start
from mixphone.gmm.training_set import Speech
from parsers import LEXICON, NEXT, parse

GRID = '"ooTextFile" "TextGrid" 0 9 <exists> 1 "IntervalTier" "a" 0 9 '
USUAL = {
    "kaldi": (3000, lambda n: lines("u{0} la", n) + NEXT.decode() + lines("u{0} a.wav", n)),
    "manifest": (3000, lambda n: "audio,text\n" + lines("{0}.wav,la", n)),
    "lexicon": (20_000, lambda n: lines("w{0} l a", n)),
    "arpa": (100_000, lambda n: "\\data\\\n\\1-grams:\n-1 </s>\n" + lines("-5 w{0}", n)),
    "praat": (3000, lambda n: f"{GRID}{n}\n" + lines('{0} {0}.5 "la"', n)),
    "srt": (3000, lambda n: lines("{0}:00,0 --> {0}:01,0\nla\n", n)),
    "tokeniser": (3000, lambda n: "你好吗" * n),
}


def lines(form, count):
    return "".join(form.format(n) + "\n" for n in range(count))


def bomb():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as model:
        model.writestr("manifest.json", bytes(300 << 20))
    return b"\xff" + file.getvalue()


HOSTILE = [
    ("text", "a gzip file of 20 GB", lambda: gzip.compress(b"a\n" * (5 << 20)) * 2000),
    ("manifest", "a line of 50 MB", lambda: b'"a' * (25 << 20)),
    ("recipe", "100,000 levels", lambda: b"[" * 100_000),
    (
        "recipe",
        "aliases for 10^40 values",
        lambda: (
            "a: &a0 x\n" + "".join(f"a{n}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(40))
        ).encode(),
    ),
    ("eaf", "entities", lambda: b'<!DOCTYPE a [<!ENTITY b "&b;&b;">]><a>&b;</a>'),
    ("model", "300 MB of zeros", bomb),
]


def train_on(seconds):
    frames = np.random.default_rng(0).normal(size=(100 * seconds, 39)).astype("f4")
    flat_start(
        Trainer(
            Speech(Features.of({"u": frames}), LEXICON, {"u": [2] * 10 * seconds}), "baum-welch"
        )
    )


def measure(label, work):
    if os.fork():
        assert os.wait()[1] == 0, label
        return
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + (1500 << 20),) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    work()
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before >> 10
    print(f"{label}: {time.process_time() - start:.2f} s, {grown} MB", flush=True)
    os._exit(0)


def main():
    def read(name, what, data):
        with tempfile.TemporaryDirectory() as folder:
            measure(f"{name}, {what}", lambda: parse(name, data, Path(folder)))

    for name, (size, make) in USUAL.items():
        for count in (size, 10 * size):
            read(name, count, make(count).encode())
    for name, what, make in HOSTILE:
        read(name, what, make())
    train_on(1)  # loads the kernels
    for seconds in (6, 60):
        measure(f"a flat start on one utterance of {seconds} s", lambda s=seconds: train_on(s))


if __name__ == "__main__":
    main()
