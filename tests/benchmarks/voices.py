"""How often the name that the review page suggests by voice is right.

    python tests/benchmarks/voices.py CORPORA CACHE

The first and the last utterances of each speaker stand for two recordings. Ten speakers at a time
are named in the one (fewer, in a small corpus), and everyone is looked for in the other. The
threshold is chosen on the first three sets, and the others have none of their speakers.
"""

import pickle
import random
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from mixphone.corpus.sets import read_set
from mixphone.problems import Problems
from mixphone.review.voices import SAME, Speech, voice

DEV = {"an4 train": ["an4/train"], "Mandarin": ["zh-en-words/train_zh"]}
DEV |= {"mlenspeech train": ["mlenspeech/train"]}
TEST = {"an4 dev, test": ["an4/dev", "an4/test"], "English": ["zh-en-words/train_en"]}
TEST |= {"mlenspeech dev, test": ["mlenspeech/dev", "mlenspeech/test"]}
SPEAKERS, TURNS, NAMED, DRAWS = 40, 8, 10, 200
WRONG = 0.05  # the share of strangers who may be offered a name


def voices(folders):
    """Return unit vectors (speakers, 2 recordings, width)."""
    spoken = defaultdict(list)
    for one in read_set(folders, Problems()):
        spoken[one.speaker].append(one)

    def heard(utterances):
        audio = utterances[0].audio
        turns = tuple((one.start, one.end) for one in utterances if one.audio == audio)
        return voice(Speech(Path(audio), turns))

    enough = [(own, min(len(own) // 2, TURNS)) for own in spoken.values() if len(own) >= 4]
    return np.array([[heard(own[:n]), heard(own[-n:])] for own, n in enough[:SPEAKERS]])


def rates(vectors, threshold):
    """Return the shares of named speakers who get their name or another, and of strangers who
    get one."""
    cosines, chance, counts = vectors[:, 1] @ vectors[:, 0].T, random.Random(0), []
    everyone = np.arange(len(vectors))
    for _ in range(DRAWS):
        named = np.array(chance.sample(range(len(vectors)), min(NAMED, len(vectors) - 1)))
        offered = cosines[:, named].max(axis=1) >= threshold
        right = named[cosines[:, named].argmax(axis=1)] == everyone
        known = np.isin(everyone, named)
        shares = (offered & right)[known], (offered & ~right)[known], offered[~known]
        counts.append([share.mean() for share in shares])
    return np.mean(counts, axis=0)


def main(corpora, cache):
    if not cache.exists():
        sets = {name: voices([corpora / f for f in each]) for name, each in (DEV | TEST).items()}
        cache.write_bytes(pickle.dumps(sets))
    sets = pickle.loads(cache.read_bytes())
    safe = (t / 100 for t in range(100) if all(rates(sets[n], t / 100)[2] <= WRONG for n in DEV))
    print(f"threshold chosen: {next(safe)}; in use: {SAME}")
    for name, vectors in sets.items():
        shares = "own name {:.0%}, another's {:.0%}; strangers named {:.0%}"
        print(f"{name}, {len(vectors)} speakers:", shares.format(*rates(vectors, SAME)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
