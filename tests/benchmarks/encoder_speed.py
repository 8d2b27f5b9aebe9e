"""The encoder that `init` chooses, on one core, in each precision that this processor has.

usage: python tests/benchmarks/encoder_speed.py AUDIO

The audio is cut into clips of 3.6 seconds.
"""

import sys
import time

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.audio.samples import read_audio
from mixphone.nn import devices
from mixphone.nn.encoder import RATE, Transformer
from mixphone.recipe.efforts import SMALL


def main(audio):
    clips = list(read_audio(audio, RATE)[: 8 * 57600].reshape(8, -1))
    encoder, found = Encoder.choose(revision=None, **SMALL["encoder"]), []
    offered = {"float32": True, "bfloat16": devices.HALF, "int8": devices.INT8}
    for name in filter(offered.get, offered):
        devices.HALF, devices.INT8 = name == "bfloat16", name == "int8"
        forward = Transformer(encoder.folder(), encoder.layers).forward
        forward(clips[:2])
        start = time.process_time()
        found.append(np.vstack([forward(clips[n : n + 2]) for n in range(0, 8, 2)]))
        speed = sum(map(len, clips)) / RATE / (time.process_time() - start)
        error = np.sqrt(np.mean(((found[-1] - found[0]) / found[0].std(axis=(0, 1))) ** 2))
        print(f"{name}: {speed:.1f} times real time, off by {error:.3f} of a deviation", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
