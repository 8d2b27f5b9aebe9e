"""Silero's voice activity detector: four convolutions on each window's spectra, and an LSTM.

ONNX Runtime would convolve the tiny windows one by one. Here each convolution is one matrix product
for many of them, and only the rest of the published graph is run.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.pretrained.runtime import parsed, session

RATE, HOP, CONTEXT = 16000, 512, 64  # in samples; a window is a hop after its context
STRIDES = 1, 2, 2, 1  # of the convolutions, which leave one step of a window's four spectra
TOGETHER = 128  # windows, whose products then stay in the processor's cache


class Silero:
    def __init__(self, graph: bytes) -> None:
        model = parsed(graph)
        weights = {
            tensor.name: np.frombuffer(tensor.raw_data, np.float32).reshape(tensor.dims)
            for tensor in model.graph.initializer
        }
        self._basis = weights["stft.forward_basis_buffer"][:, 0].T  # real columns, then imaginary
        layers = [f"encoder.{n}." for n in range(len(STRIDES))]
        self._filters = [np.concatenate(weights[layer + "weight"].T) for layer in layers]
        self._biases = [weights[layer + "bias"] for layer in layers]
        nodes, windows = model.graph.node, model.graph.input[0]
        del nodes[: [node.op_type for node in nodes].index("LSTM")]
        nodes[0].input[0] = windows.name
        windows.type.tensor_type.ClearField("shape")
        self._rest = session(model.SerializeToString())

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Return each window's probability of speech, for float32 (windows, CONTEXT + HOP)."""
        parts = np.split(windows, range(TOGETHER, len(windows), TOGETHER))
        x = np.concatenate(list(map(self._convolved, parts)))
        state = np.zeros((1, 1, x.shape[2]), np.float32)
        return np.ravel(self._rest.run(["speech_probs"], {"input": x, "h": state, "c": state}))

    def _convolved(self, windows: np.ndarray) -> np.ndarray:
        length, count = len(self._basis), len(windows)
        padded = np.pad(windows, ((0, 0), (0, CONTEXT)), "reflect")
        spans = sliding_window_view(padded, length, axis=1)[:, :: length // 2].reshape(-1, length)
        real, imaginary = np.split(np.square(spans @ self._basis), 2, axis=1)
        x = np.sqrt(real + imaginary).reshape(count, -1, real.shape[1])
        for filters, bias, stride in zip(self._filters, self._biases, STRIDES, strict=True):
            spans = sliding_window_view(np.pad(x, ((0, 0), (1, 1), (0, 0))), 3, axis=1)[:, ::stride]
            sums = spans.swapaxes(2, 3).reshape(-1, len(filters)) @ filters + bias
            x = np.maximum(sums, 0).reshape(count, -1, len(bias))
        return x
