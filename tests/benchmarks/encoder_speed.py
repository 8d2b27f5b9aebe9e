"""The default encoder on one core, by each way of running it, and how far each is from float32.

usage: python tests/benchmarks/encoder_speed.py AUDIO

It needs `pip install onnx onnxruntime`. The audio is cut into clips of 3.6 seconds.
"""

import sys
import tempfile
import time
import warnings

import numpy as np
import onnxruntime
import torch
from onnxruntime.quantization import quantize_dynamic

from mixphone import processor
from mixphone.corpus.audio import read_audio
from mixphone.features.encoder import DEFAULT, Encoder
from mixphone.features.transformer import RATE, Transformer, _load


class Layers(torch.nn.Module):
    def __init__(self, model):
        super().__init__()
        self.model = model

    def forward(self, mel):
        x = torch.nn.functional.gelu(
            self.model.conv2(torch.nn.functional.gelu(self.model.conv1(mel)))
        )
        x = x.transpose(1, 2) + self.model.embed_positions.weight[: x.shape[2]]
        for layer in self.model.layers:
            x = layer(x, None)
        return torch.nn.functional.layer_norm(x, [self.model.config.d_model])


def main(audio):
    warnings.simplefilter("ignore")
    clips = list(read_audio(audio, RATE)[: 8 * 57600].reshape(8, -1))
    encoder, found = Encoder.choose(DEFAULT, None, None), []

    def measure(name, forward, size=1):
        forward(clips[:size])
        start = time.process_time()
        found.append(np.vstack([forward(clips[n : n + size]) for n in range(0, 8, size)]))
        speed = sum(map(len, clips)) / RATE / (time.process_time() - start)
        error = np.sqrt(np.mean((found[-1] - found[0]) ** 2))
        print(f"{name}: {speed:.1f} times real time, off by {error:.3f} of a deviation", flush=True)

    for half in dict.fromkeys([False, processor.HALF]):
        processor.HALF, name = half, "bfloat16" if half else "float32"
        run = Transformer(encoder.folder(), encoder.layers)
        measure(name, run.forward), measure(f"{name}, in fours", run.forward, 4)

    processor.HALF = False
    run, options = Transformer(encoder.folder(), encoder.layers), onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    run.model = _load(encoder.folder(), max(encoder.layers))[1].eval()  # with torch's own layers

    def mel(sounds):
        return run.extractor(sounds, sampling_rate=RATE, padding="longest", return_tensors="pt")[
            "input_features"
        ]

    with tempfile.TemporaryDirectory() as folder:
        plain, small = f"{folder}/float32.onnx", f"{folder}/int8.onnx"
        torch.onnx.export(
            Layers(run.model), (mel(clips[:1]),), plain, input_names=["mel"], dynamo=False
        )
        quantize_dynamic(plain, small, op_types_to_quantize=["MatMul"], per_channel=True)
        for name, path in [("ONNX Runtime, float32", plain), ("ONNX Runtime, int8", small)]:
            session = onnxruntime.InferenceSession(path, options)
            measure(name, lambda x, session=session: session.run(None, {"mel": mel(x).numpy()})[0])
    run.model = torch.ao.quantization.quantize_dynamic(run.model, {torch.nn.Linear}, torch.qint8)
    measure("torch, int8", run.forward)


if __name__ == "__main__":
    main(*sys.argv[1:])
