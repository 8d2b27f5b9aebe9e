"""The encoder that `init` chooses, on one core, in torch and as an ONNX graph in each precision.

usage: python tests/benchmarks/encoder_speed.py AUDIO

The audio is cut into clips of 3.6 seconds.
"""

import os
import sys
import time

import numpy as np
import torch

from mixphone.audio.encoder import DEFAULT, RATE, Encoder, EncoderGraph, in_windows
from mixphone.audio.samples import read_audio
from mixphone.nn.encoder import export, load


def main(audio):
    torch.set_num_threads(1)
    clips = read_audio(audio, RATE)[: 8 * 57600].reshape(8, -1)
    network = load(Encoder.choose(DEFAULT, None, [9, 12]))
    ways, found = {"torch": network.run}, []
    for precision in ("float32", "int8"):
        os.environ["MIXPHONE_PRECISION"] = precision
        ways[precision] = EncoderGraph(export(network)).forward
    for name, forward in ways.items():
        in_windows(forward, clips[0], RATE)
        start = time.process_time()
        found.append(np.vstack([in_windows(forward, clip, RATE) for clip in clips], dtype="f4"))
        speed = clips.size / RATE / (time.process_time() - start)
        error = np.sqrt(np.mean(((found[-1] - found[0]) / found[0].std(axis=0)) ** 2))
        print(f"{name}: {speed:.1f} times real time, off by {error:.3f} of a deviation", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
