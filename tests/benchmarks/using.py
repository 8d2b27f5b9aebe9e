"""A finished run's model, through the Python API and the command, on its test set.

usage: python tests/benchmarks/using.py OUT together|alone|start
       python tests/benchmarks/using.py OUT whole RECORDING

together  all the clips with their speakers, which must give the recipe's own words
alone     each clip by itself, with no speaker known
whole     one recording uncut, beside the recipe's errors on its segments
start     the seconds that `--help` and a five-second clip take, process start included
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import kaldialign
import soundfile

import mixphone
from mixphone.audio.samples import map_utterances
from mixphone.parallel import ordered_map
from mixphone.problems import Problems
from mixphone.workflow.jobs.data import load_utterances

RATE = 16000


def error_rate(pairs):
    found = [kaldialign.edit_distance(a.lower().split(), b.lower().split()) for a, b in pairs]
    return f"{100 * sum(one['total'] for one in found) / sum(one['ref_len'] for one in found):.2f}"


def fastest(*arguments):
    def once():
        start = time.perf_counter()
        command = [sys.executable, "-m", "mixphone", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    return f"{min(once() for _ in range(3)):.2f} s"


def main(out, what, recording=None):
    model, best = mixphone.load(out / "model.mixphone"), (out / "best.txt").read_text().strip()
    with contextlib.chdir(out):
        utterances = load_utterances("test")
    found = json.loads((out / best / "decode/test/words.json").read_bytes())
    recipe = {name: " ".join(word for word, *_ in words) for name, words in found.items()}
    if what == "whole":
        own = sorted((u for u in utterances if recording.samefile(u.audio)), key=lambda u: u.start)
        whole = error_rate([(" ".join(u.text for u in own), model.transcribe(recording).text)])
        return print(f"cut: {error_rate((u.text, recipe[u.id]) for u in own)}, whole: {whole}")
    chosen = utterances[:40] if what == "start" else utterances
    clips = dict(map_utterances(lambda _, samples: samples, chosen, RATE, Problems()))
    if what == "start":
        with tempfile.NamedTemporaryFile(suffix=".wav") as file:
            soundfile.write(file.name, max(clips.values(), key=len)[: 5 * RATE], RATE)
            clip = fastest("transcribe", out / "model.mixphone", file.name)
        return print(f"--help: {fastest('--help')}, clip: {clip}")
    if what == "together":
        transcripts = model.transcribe_utterances(
            list(clips.values()), RATE, [u.known_speaker for u in clips]
        )
    else:
        transcripts = list(
            ordered_map(lambda samples: model.transcribe(samples, RATE), clips.values(), 2)
        )
    texts = {u: " ".join(one.text.split()) for u, one in zip(clips, transcripts, strict=True)}
    differ = sum(text != recipe[u.id] for u, text in texts.items())
    rate = error_rate((u.text, text) for u, text in texts.items())
    print(f"{what}: {rate}; {differ} clips differ from the recipe")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], *map(Path, sys.argv[3:]))
