"""A newcomer's run on `mlenspeech`, and the encoder, beside an earlier commit's."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from runs import clips, run, sample, watched, wer

# `init` writes a recipe with no encoder where the `neural` extra is missing.
INIT = """
import runpy, sys
sys.modules["transformers"] = None
runpy.run_module("mixphone", None, "__main__")
"""
ENCODE = """
import sys, time, numpy
try:
    from mixphone.audio.encoder import DEFAULT, Encoder, EncoderGraph
    from mixphone.nn.encoder import export, load
    graph = EncoderGraph(export(load(Encoder.choose(DEFAULT, None, [int(sys.argv[2])]))))
    encode = lambda sounds, rate: [graph(sound, rate) for sound in sounds]
except ImportError:  # a commit that runs its encoder in torch
    from mixphone.features.encoder import DEFAULT, Encoder
    from mixphone.features.transformer import Transformer
    encoder = Encoder.choose(DEFAULT, None, [int(sys.argv[2])])
    encode = Transformer(encoder.folder(), encoder.layers)
sounds = list(numpy.load(sys.argv[1]).values())
encode(sounds[:1], 16000)
start = time.process_time()
encode(sounds, 16000)
print(time.process_time() - start)
"""
WARM_UP = 60  # a first run, on one in so many utterances, compiles the kernels


def checkout(options):
    (code := options.work / "release").mkdir(exist_ok=True)
    command = ["git", "archive", options.release]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[3])
    subprocess.run(["tar", "x"], input=archive, cwd=code, check=True)
    return code


def newcomer(options):
    def whole(name, code, every):
        folder = sample(options.mlenspeech, options.work / f"{name}-{every}", every)
        languages = ["--language", "ml", "--language", "en", "--cores", 1]
        init = watched(["-c", INIT, "init", folder, *languages], code)[-1, 1]
        seconds, _ = run(folder / "recipe.yaml", out := folder / "out", code=code)
        decoding = sum(seconds["subwords", f"decode_{name}"] for name in ("dev", "test"))
        best = (out / "best.txt").read_text("utf-8").strip()
        return decoding, init + seconds["all"], wer(out, "subwords"), wer(out, best)

    found = []
    for name, code in [("ours", None), ("theirs", checkout(options))]:
        if not (options.work / f"warm-{name}-{WARM_UP}").exists():
            whole(f"warm-{name}", code, WARM_UP)
        found.append(whole(name, code, options.every))
    decoding, everything, pieces, best = zip(*found, strict=True)
    yield f"Decoding `mlenspeech` with `subwords`, against {options.release}", *decoding, *pieces
    yield f"`init` and its run with no encoder, against {options.release}", *everything, *best


def encoder(options):
    sounds = options.work / "sounds.npz"
    np.savez(sounds, *(one for _, one in clips(options.mlenspeech / "dev", 5 * options.every)))

    def seconds(layers, env):
        command = [sys.executable, "-c", ENCODE, sounds, str(layers)]
        return float(subprocess.check_output(command, env=os.environ | env))

    theirs = seconds(7, {"PYTHONPATH": str(checkout(options) / "local")})
    yield f"The encoder's 7 layers, against {options.release}", seconds(7, {}), theirs
    yield "The 12 that `init` asks for, against those 7", seconds(12, {}), theirs
