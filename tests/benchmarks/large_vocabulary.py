"""Decode real speech with a model whose vocabulary is padded to 60,000 words, on one core.

usage: python tests/benchmarks/large_vocabulary.py OUT

OUT is a finished run. The added words are made up, from the halves of its own. The trigram comes
from its training text and 600,000 random words, so this measures time and memory, not errors.
"""

import json
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixphone.audio.front_end import FRAME_STEP
from mixphone.audio.store import Features
from mixphone.decode.hmm.graph import build_graph
from mixphone.decode.hmm.search import LatticeDecoder
from mixphone.lang.lexicon.lexicon import Pronunciation, Word
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.model.file import ModelFile

WORDS = 60_000


def padded(lexicon, rng):
    real = [ways[0].phones for ways in lexicon.pronunciations[1:]]
    made = set()
    while len(made) + len(real) < WORDS:
        a, b = (real[i] for i in rng.integers(len(real), size=2))
        made.add(a[: len(a) // 2] + b[len(b) // 2 :])
    words = tuple(Word(f"made{i}", lexicon.languages[0]) for i in range(len(made)))
    ways = tuple((Pronunciation(phones),) for phones in sorted(made))
    return replace(
        lexicon, words=lexicon.words + words, pronunciations=lexicon.pronunciations + ways
    )


def main(out):
    rng, model = np.random.default_rng(0), ModelFile.load(out / "model.mixphone")
    lexicon = padded(model.lexicon, rng)
    spellings = [word.spelling for word in lexicon.words[1:]]
    zipf = 1 / rng.permutation(np.arange(1, WORDS + 1))
    text = rng.choice(spellings, (60_000, 10), p=zipf / zipf.sum()).tolist()
    text += [one["text"].split() for one in json.loads((out / "data/train.json").read_bytes())]
    ngrams = estimate(text, spellings, 3)

    start = time.perf_counter()
    decoder = LatticeDecoder(
        build_graph(model.recogniser.acoustic.tree, lexicon, ngrams),
        model.recogniser.acoustic.transitions,
        model.options,
    )
    size = sum(len(grams.words) for grams in ngrams.orders)
    print(f"graph: {time.perf_counter() - start:.1f} s for {size} n-grams")
    features = Features.load(out / "features/dev.npy")
    utterances = [features[name] for name in list(features.spans)[:100]]
    decoder.decode(model.recogniser.acoustic.score(utterances[0]))  # loads the kernels
    start = time.perf_counter()
    for frames in utterances:
        decoder.decode(model.recogniser.acoustic.score(frames))
    speed = sum(map(len, utterances)) * FRAME_STEP / (time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"decoding: {speed:.0f} times real time; peak memory {peak} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
