"""Silero's voice activity detector: four convolutions on each window's spectra, and an LSTM.

ONNX Runtime would convolve the tiny windows one by one. Here each convolution is one matrix product
for them all, which is four times as fast, and only the rest of the published graph is run.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixphone.pretrained.runtime import parsed, session

RATE, HOP, CONTEXT = 16000, 512, 64  # in samples; a window is a hop after its context
STRIDES = 1, 2, 2, 1  # of the convolutions, which leave one step of a window's four spectra


class Silero:
    def __init__(self, graph: bytes) -> None:
        model = parsed(graph)
        self._weights = {
            tensor.name: np.frombuffer(tensor.raw_data, np.float32).reshape(tensor.dims)
            for tensor in model.graph.initializer
        }
        nodes, windows = model.graph.node, model.graph.input[0]
        del nodes[: [node.op_type for node in nodes].index("LSTM")]
        nodes[0].input[0] = windows.name
        windows.type.tensor_type.ClearField("shape")
        self._rest = session(model.SerializeToString())

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Return each window's probability of speech, for float32 (windows, CONTEXT + HOP)."""
        basis = self._weights["stft.forward_basis_buffer"][:, 0]  # the real rows, then imaginary
        length, count = basis.shape[1], len(windows)
        padded = np.pad(windows, ((0, 0), (0, CONTEXT)), "reflect")
        spans = sliding_window_view(padded, length, axis=1)[:, :: length // 2]
        real, imaginary = np.split(np.square(spans.reshape(-1, length) @ basis.T), 2, axis=1)
        x = np.sqrt(real + imaginary).reshape(count, -1, real.shape[1])
        for n, stride in enumerate(STRIDES):
            weight, bias = (self._weights[f"encoder.{n}.{part}"] for part in ("weight", "bias"))
            spans = sliding_window_view(np.pad(x, ((0, 0), (1, 1), (0, 0))), 3, axis=1)[:, ::stride]
            filters = weight.transpose(2, 1, 0).reshape(-1, len(bias))
            sums = spans.swapaxes(2, 3).reshape(-1, len(filters)) @ filters + bias
            x = np.maximum(sums, 0).reshape(count, -1, len(bias))
        state = np.zeros((1, 1, x.shape[2]), np.float32)
        return np.ravel(self._rest.run(["speech_probs"], {"input": x, "h": state, "c": state}))
