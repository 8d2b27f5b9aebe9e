"""The encoder's matrix products, beside the best rate that ONNX Runtime reaches on this machine."""

import time
from timeit import repeat

import numpy as np
from against_release import OURS, out, trained
from onnx import numpy_helper, parser
from runs import RATE, Row, clips, kept

from mixphone.audio.encoder import GRAIN, STEP
from mixphone.model.file import ModelFile
from mixphone.nn.encoder import load
from mixphone.pretrained.runtime import session

SHAPES = [(128, 768, 3072), (256, 3072, 768), (512, 1024, 1024), (2048, 2048, 2048)]
PRODUCTS = {  # the operator, and the types of its inputs
    "int8": ("MatMulInteger", "uint8", np.uint8, np.int8, "int32"),
    "float32": ("MatMul", "float", np.float32, np.float32, "float"),
}


def rate(precision):
    """The most operations in a second, over some shapes."""
    operator, kind, of_frames, of_weights, result = PRODUCTS[precision]
    text = f"product ({kind}[n, k] x) => ({result}[n, m] y) {{ y = {operator}(x, w) }}"

    def at(n, k, m):
        model = parser.parse_model(f'<ir_version: 9, opset_import: ["" : 20]> {text}')
        model.graph.initializer.append(numpy_helper.from_array(np.ones((k, m), of_weights), "w"))
        graph, inputs = session(model.SerializeToString()), {"x": np.ones((n, k), of_frames)}
        return 2 * n * k * m / min(repeat(lambda: graph.run(None, inputs), number=1, repeat=12))

    return max(at(*shape) for shape in SHAPES)


def operations(whisper, frames):
    """Of Whisper's products on so many frames, in each precision. Dropped neurons do not count."""
    neurons, width = np.array([layer.weights.fc1.weight.shape for layer in whisper.model.layers]).T
    lengths = np.where(np.arange(len(neurons)) < whisper.at_full_rate, frames, frames // 2)
    linear = lengths @ (8 * width**2 + 4 * width * neurons) + 6 * frames * width[0] ** 2
    bands = 4 * frames * (400 * 402 + 402 * 80 + 240 * width[0])
    return {"int8": linear, "float32": bands + 4 * width @ lengths**2}


@kept
def encoding(options):
    """The seconds that the encoder takes on some clips, those that its products alone would take,
    and the rates."""
    trained(options, OURS, "killkan")
    model = ModelFile.load(out(options, OURS, "killkan") / "model.mixphone")
    graph, whisper = model.front_end.encoder, load(model.recogniser.encoder)
    sounds = [sound for _, sound in clips(options.corpora / "killkan/dev", 4)]
    rates = {precision: rate(precision) for precision in PRODUCTS}
    graph(sounds[0], RATE)  # which opens it
    start = time.process_time()
    for sound in sounds:
        graph(sound, RATE)
    seconds = time.process_time() - start
    padded = (-(-(len(sound) // STEP + 1) // GRAIN) * GRAIN for sound in sounds)
    counts = (operations(whisper, frames) for frames in padded)
    return seconds, sum(n / rates[p] for count in counts for p, n in count.items()), rates


def rows(options):
    seconds, least, rates = encoding(options)
    note = ", ".join(f"{rates[precision] / 1e9:.0f} G/s in {precision}" for precision in rates)
    yield Row("The encoder, against its matrix products alone", seconds, least, 0.75, note)
