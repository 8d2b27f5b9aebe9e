"""Errors on dev against CPU time, for each setting of an HMM system's search.

usage: python tests/benchmarks/beams.py OUT SYSTEM EVERY PLOT KEY=VALUE[,KEY=VALUE] ...

It decodes one in EVERY utterances on one core, with the weights that the run chose. The keys are
those of a recipe's `decode`. PLOT is the picture to write.
"""

import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
from kaldialign import edit_distance
from matplotlib.figure import Figure

from mixphone.audio.front_end import FRAME_STEP
from mixphone.decode.recogniser import Search
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.recipe.schema import Decode
from mixphone.workflow import stored


def error_rate(pairs):
    wrong = sum(edit_distance(list(said), list(found))["total"] for said, found in pairs)
    return 100 * wrong / sum(len(said) for said, _ in pairs)


def main(out, name, every, plot, *settings):
    plot = Path(plot).resolve()
    os.chdir(out)
    system, weights = stored.load_system(name), stored.load_tuning(name).weights
    words, said = (
        (stored.load_vocabulary(name), stored.load_ngrams(name)),
        stored.references("dev"),
    )
    inputs = stored.load_inputs(system, words[0], "dev")
    inputs, graph = {u: inputs[u] for u in list(inputs)[:: int(every)]}, system.graph(*words)
    seconds = FRAME_STEP * sum(len(one.features) for one in inputs.values())
    axes = Figure().subplots(subplot_kw={"xlabel": "CPU seconds a minute", "ylabel": "CER, %"})
    for setting in settings:
        keys = {key: float(value) for key, value in (one.split("=") for one in setting.split(","))}
        options = DecoderOptions(**Decode.model_validate(keys, strict=False).model_dump())
        decode = system.decoder(Search(*words, options, FRAME_STEP, graph))
        list(decode(dict([next(iter(inputs.items()))])))  # loads the kernels
        start, found = time.process_time(), dict(decode(inputs))
        cost = 60 * (time.process_time() - start) / seconds
        pairs = [
            [[word.spelling for word in side] for side in (said[u], found[u].words(weights))]
            for u in found
        ]
        wer, cer = error_rate(pairs), error_rate([list(map("".join, pair)) for pair in pairs])
        print(f"{setting}: {cost:.2f} s a minute, WER {wer:.1f}, CER {cer:.1f}", flush=True)
        axes.plot(cost, cer, "o")
        axes.annotate(setting, (cost, cer))
    axes.figure.savefig(plot, bbox_inches="tight")


if __name__ == "__main__":
    main(*sys.argv[1:])
