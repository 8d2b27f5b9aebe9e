"""The encoder that `init` chooses, on one core, in each precision that this processor has.

usage: python tests/benchmarks/encoder_speed.py AUDIO

The audio is cut into clips of 3.6 seconds.
"""

import sys
import time

import numpy as np

from mixphone import processor
from mixphone.corpus.audio import read_audio
from mixphone.features.encoder import Encoder
from mixphone.features.transformer import RATE, Transformer
from mixphone.pipeline.efforts import SMALL


def main(audio):
    clips = list(read_audio(audio, RATE)[: 8 * 57600].reshape(8, -1))
    encoder, found = Encoder.choose(revision=None, **SMALL["encoder"]), []
    offered = {"float32": True, "bfloat16": processor.HALF, "int8": processor.INT8}
    for name in filter(offered.get, offered):
        processor.HALF, processor.INT8 = name == "bfloat16", name == "int8"
        forward = Transformer(encoder.folder(), encoder.layers).forward
        forward(clips[:2])
        start = time.process_time()
        found.append(np.vstack([forward(clips[n : n + 2]) for n in range(0, 8, 2)]))
        speed = sum(map(len, clips)) / RATE / (time.process_time() - start)
        error = np.sqrt(np.mean(((found[-1] - found[0]) / found[0].std(axis=(0, 1))) ** 2))
        print(f"{name}: {speed:.1f} times real time, off by {error:.3f} of a deviation", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
