"""Dev errors of small tandem systems on an encoder's layers, on one core.

usage: python tests/benchmarks/layers.py OUT ENCODER LAYERS ...

OUT is a finished run with a system `tri`. Each of LAYERS is a number, or several joined by `+`.
To be quick, it learns from a quarter of train and scores half of dev.
"""

import os
import sys
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np
import torch

from mixphone.audio.encoder import RATE, Encoder, doubled, in_windows
from mixphone.audio.samples import map_utterances
from mixphone.audio.store import Derived
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import DecodeInput
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.tuning import choose_weights
from mixphone.gmm.checkpoint import StepJournal
from mixphone.nn.encoder import load
from mixphone.problems import Problems
from mixphone.recipe import schema
from mixphone.recipe.steps.gmm import Tandem
from mixphone.workflow.context import StepContext, StepSettings
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.stored import load_features, load_search, references

STEP_KEYS = {"from": "tri", "states": 600, "gaussians": 3000, "iterations": 10}
TANDEM = Tandem.model_validate({"step": "tandem", **STEP_KEYS})


def every_layer(encoder):
    network = load(encoder).requires_grad_(False)

    def forward(samples):
        """Shaped (1, frames, layers, width)."""
        states = network.hidden_states(torch.from_numpy(samples))
        used = torch.stack([states[n] for n in encoder.layers], dim=2)
        return torch.nn.functional.layer_norm(used, used.shape[-1:]).numpy()

    def layers(_, sound):
        frames = in_windows(forward, sound, RATE)
        return dict(zip(encoder.layers, frames.swapaxes(0, 1), strict=True))

    said = load_utterances("train")[::4] + load_utterances("dev")[::2]
    return {one.id: found for one, found in map_utterances(layers, said, RATE, Problems())}


def layer_features(stored, set, layers):
    plain = load_features(set, None)

    @cache
    def mixed(name):
        return np.mean([stored[name][n] for n in layers], axis=0, dtype=np.float32)

    spans = {name: span for name, span in plain.spans.items() if name in stored}
    return Derived(lambda name: doubled(mixed(name), plain.length(name)), spans)


def dev_errors(system, dev):
    decode = system.decoder(load_search("tri", schema.Decode(), 1)._replace(graph=None))
    found, words = dict(decode({u: DecodeInput(dev[u]) for u in dev.spans})), references("dev")
    weights, errors = choose_weights(found, words, Tokens(), Weights(14))
    return f"{errors} errors in {sum(len(words[name]) for name in found)} words, {weights}"


def main(out, name, *choices):
    os.chdir(out)
    mixes = [list(map(int, one.split("+"))) for one in choices]
    encoder = Encoder.choose(name, None, [n for mix in mixes for n in mix])
    stored, whole = (
        every_layer(encoder),
        StepContext(Job(), "tandem", TANDEM, StepSettings()),
    )
    speech = whole.speech()
    quarter = {u: words for u, words in speech.transcripts.items() if u in stored}
    speech = replace(speech, features=speech.features.only(quarter), transcripts=quarter)
    context = SimpleNamespace(
        name="tandem", threads=1, unit=None, journal=StepJournal, encoder=encoder
    )
    context.built, context.speech = whole.built, lambda *_: speech
    for mix in mixes:
        context.features = lambda set, _, mix=mix: layer_features(stored, set, mix)
        system = TANDEM.run(context).recogniser
        print(name, mix, dev_errors(system, layer_features(stored, "dev", mix)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
