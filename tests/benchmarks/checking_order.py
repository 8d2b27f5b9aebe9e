"""Whether it pays to spread the first checked minutes over the speakers.

python tests/benchmarks/checking_order.py OUT [MINUTES]

OUT is a finished run on an encoder, whose train has a few speakers. A small network learns the
first MINUTES of each speaker alone, and then as much speech shared among them all. The table has
its CER, with no language model, on the last 60 utterances of each speaker and of dev.
"""

import os
import sys
from collections import defaultdict
from itertools import accumulate

import numpy as np
from rapidfuzz.distance import Levenshtein

from mixphone import records
from mixphone.audio.encoder import Encoder
from mixphone.gmm.training_set import Speech
from mixphone.lang.lexicon.lexicon import letters_of
from mixphone.training.networks import NetworkTrainer
from mixphone.workflow import layout, stored
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.language import load_lexicon

os.chdir(sys.argv[1])
frames = 6000 * float(sys.argv[2] if sys.argv[2:] else 6)
encoder, lexicon = records.load(layout.ENCODER, Encoder), load_lexicon(layout.LEXICON)
train, spoken = stored.transcribed(encoder, lexicon, "train"), defaultdict(list)
for utterance in load_utterances("train"):
    spoken[utterance.speaker].append(utterance.id)
features = {"train": train.features, "dev": stored.load_features("dev", encoder)}
said = {name: stored.references(name) for name in features}
tests = {speaker: ("train", ids[-60:]) for speaker, ids in spoken.items()}
tests["dev"] = "dev", list(said["dev"])[-60:]


def first(speaker, frames):
    ends = accumulate(map(train.features.length, spoken[speaker]))
    return [name for name, end in zip(spoken[speaker], ends, strict=True) if end <= frames]


def cer(ctc, set, names):
    errors = letters = 0
    for name in names:
        path = ctc.log_posteriors(features[set][name]).argmax(axis=1)
        read = (ctc.alphabet.symbols[n] for n in path[(np.diff(path, prepend=0) != 0) & (path > 0)])
        text = " ".join(letters_of(lexicon, word) for word in said[set][name])
        errors += Levenshtein.distance(text, "".join(read).replace("<space>", " ").strip())
        letters += len(text)
    return f"{100 * errors / letters:.1f}"


orders = {"spread": [name for speaker in spoken for name in first(speaker, frames / len(spoken))]}
orders |= {speaker: first(speaker, frames) for speaker in spoken}
print("learnt", *tests, sep="\t")
for order, names in orders.items():
    speech = Speech(train.features, lexicon, {name: train.transcripts[name] for name in names})
    ctc = NetworkTrainer(speech).new_ctc(encoder, 128, 2, 0.2, 20)
    print(order, *(cer(ctc, *test) for test in tests.values()), sep="\t", flush=True)
