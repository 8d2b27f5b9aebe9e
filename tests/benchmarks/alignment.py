"""Alignment's cost against length, and its word boundaries.

usage: python tests/benchmarks/alignment.py length MODEL KALDI_FOLDER HOURS ...
       python tests/benchmarks/alignment.py boundaries MODEL WAV_FOLDER TIMES_FOLDER [odd|even]

length      repeats the folder's recordings to each length, leaves a tenth of the lines out, and
            gives the CPU time and peak memory of `mixphone align`
boundaries  aligns each NAME.wav with the words of NAME.words, whose lines are `word start end` in
            hundredths of a second. `odd` or `even` takes half of the names, which are numbers.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import warnings
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile

import mixphone
from mixphone.audio.samples import map_utterances
from mixphone.corpus.sets import read_set
from mixphone.problems import Problems

RATE = 16000


def length(model, folder, *hours):
    read = map_utterances(lambda _, x: x, read_set([Path(folder)], Problems()), RATE, Problems())
    clips, rng = list(read), random.Random(0)
    for wanted in map(float, hours):
        with tempfile.TemporaryDirectory() as scratch:
            audio, text, result = (Path(scratch, name) for name in ("a.wav", "a.txt", "a.json"))
            lines = []
            with soundfile.SoundFile(audio, "w", RATE, 1) as file:
                for one, samples in cycle(clips):
                    if (start := file.frames / RATE) > 3600 * wanted:
                        break
                    file.write(samples)
                    lines += [(one.text, start, file.frames / RATE)] * (rng.random() > 0.1)
            text.write_text("\n".join(line for line, *_ in lines), "utf-8")
            command = [sys.executable, "-m", "mixphone", "align", model, audio, text]
            with result.open("wb") as file:
                run = subprocess.Popen([*command, "--format", "json"], stdout=file)
                used = os.wait4(run.pid, 0)[2]
            found = json.loads(result.read_bytes())["segments"]
        right = sum(
            any(
                s["text"] == line and start - 0.2 < s["start"] < s["end"] < end + 0.2 for s in found
            )
            for line, start, end in lines
        )
        print(
            f"{wanted:g} h: {used.ru_utime + used.ru_stime:.0f} s, {used.ru_maxrss // 1024} MB; "
            f"{right} of {len(lines)} lines lie in their own clips"
        )


def boundaries(model, sounds, times, half=None):
    warnings.simplefilter("ignore")
    model, shifts = mixphone.load(model), []
    for audio in sorted(Path(sounds).glob("*.wav")):
        if half and ("even", "odd")[int(audio.stem) % 2] != half:
            continue
        rows = Path(times, f"{audio.stem}.words").read_text("utf-8").splitlines()
        rows = [row for row in map(str.split, rows) if len(row) == 3]
        try:
            found = list(model.align(audio, " ".join(row[0] for row in rows)).words)
        except mixphone.InputError:
            found = []
        for word, start, end in rows:
            own = found.pop(0) if found and found[0].text == word else None
            edges = np.array([own.start, own.end] if own else [np.inf] * 2)
            shifts += list(edges - [int(start) / 100, int(end) / 100])
    within = (
        f"{ms} ms: {np.mean(np.abs(shifts) <= ms / 1000 + 1e-6):.1%}" for ms in (20, 50, 100, 500)
    )
    print(
        f"{len(shifts)} boundaries, {np.isinf(shifts).sum()} not found; within {', '.join(within)}"
    )


if __name__ == "__main__":
    {"length": length, "boundaries": boundaries}[sys.argv[1]](*sys.argv[2:])
