"""Putting weights into an ONNX graph, with its linear layers in 8-bit integers.

A transformer's activations have a few huge values, which would leave the others no bits. So each
frame is first rotated, which spreads them out (Ashkboos et al., "QuaRot", 2024), and then gets a
scale of its own, unless all the frames are of like size. Rotating both sides of a product leaves
it as it was: (x H) · (w H) = x · w.

Only standard operators are stored, and ONNX Runtime fuses them as it opens the graph.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from scipy.linalg import hadamard

from mixphone.problems import InputError

BLOCK, SHARED_BLOCK = 16, 64  # values that are rotated together, where a shared scale needs more
SMALLEST = 128  # a layer with fewer inputs or outputs is not worth quantising
LARGEST = 2_100_000_000  # bytes of weights; an ONNX file cannot reach 2 GiB


def with_weights(traced: onnx.ModelProto, weights: Mapping[str, np.ndarray], int8: bool) -> bytes:
    """Return a graph in which the inputs that `weights` names have become constants."""
    builder = _Builder(weights)
    # torch writes a linear layer as a product with the transpose of its weights.
    layers = {
        node.output[0]: node.input[0]
        for node in traced.graph.node
        if int8 and node.op_type == "Transpose" and _is_large(weights.get(node.input[0]))
    }
    even = _even(traced.graph.node)
    for node in traced.graph.node:
        if node.op_type == "MatMul" and (name := layers.get(node.input[1])):
            add = builder.add_even_linear if node.input[0] in even else builder.add_linear
            add(node.input[0], weights[name], node.output[0])
        else:
            builder.nodes.append(node)
    nodes, needed = [], {output.name for output in traced.graph.output}
    for node in reversed(builder.nodes):
        if needed.intersection(node.output):
            nodes.append(node)
            needed.update(node.input)
    constants = {name: array for name, array in builder.constants.items() if name in needed}
    if (size := sum(array.nbytes for array in constants.values())) > LARGEST:
        raise InputError(
            f"the encoder's used layers take {size / 1e9:.1f} GB, and a model holds at most 2 GB; "
            "lower the recipe's `encoder.layers`, or choose a smaller `encoder.name`"
        )
    inputs = [value for value in traced.graph.input if value.name not in weights]
    graph = helper.make_graph(nodes[::-1], "encoder", inputs, traced.graph.output)
    model = helper.make_model(
        graph, opset_imports=traced.opset_import, ir_version=traced.ir_version
    )
    model.graph.initializer.extend(map(numpy_helper.from_array, constants.values(), constants))
    return bytes(model.SerializeToString())


def rotation(block: int) -> np.ndarray:
    return np.asarray(hadamard(block) / block**0.5, np.float32)


def quantised(weights: np.ndarray, block: int) -> tuple[np.ndarray, np.ndarray]:
    """Return int8 (inputs, outputs) and a scale for each output, of weights (outputs, inputs).

    AVX2 adds the products of two neighbouring inputs in 16 bits, which hold 255 × 128 and no more.
    So the scale bounds the sum of each such pair of weights as well as each weight.
    """
    rotated = (weights.reshape(-1, block) @ rotation(block)).reshape(weights.shape)
    pairs = rotated[:, ::2] + rotated[:, 1::2]
    scales = np.maximum(np.abs(rotated).max(axis=1), np.abs(pairs).max(axis=1)).clip(1e-20) / 127
    return np.rint(rotated / scales[:, None]).astype(np.int8).T, scales


def _even(nodes: Iterable[onnx.NodeProto]) -> set[str]:
    """Return the values whose frames are of like size, and so can share one scale: those that are
    normalised, and attention's weighted means."""
    even, shares = set[str](), set[str]()
    for node in nodes:
        if node.op_type == "Softmax":
            shares.update(node.output)
        elif (
            node.op_type == "LayerNormalization"
            or (node.op_type == "MatMul" and node.input[0] in shares)
            or (node.op_type in ("Transpose", "Reshape") and node.input[0] in even)
        ):
            even.add(node.output[0])
    return even


def _is_large(weights: np.ndarray | None) -> bool:
    if weights is None or weights.ndim != 2:
        return False
    return min(weights.shape) >= SMALLEST and weights.shape[1] % SHARED_BLOCK == 0


class _Builder:
    """Collects a graph's nodes and constants. A string is the name of one of the graph's values."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.nodes, self.constants = list[onnx.NodeProto](), dict(weights)
        # Queries, keys and values share their input, which is quantised once.
        self._quantised = dict[str, list[str]]()

    def add_linear(self, frames: str, weights: np.ndarray, output: str) -> None:
        """Add a layer that gives each frame a scale of its own."""
        if frames not in self._quantised:
            self._quantised[frames] = self._by_frame(frames, weights.shape[1])
        codes, scales, zero = self._quantised[frames]
        # ONNX Runtime applies one scale within the product, where it saves two passes.
        widest, last = self._add("ReduceMax", scales, keepdims=0), np.array([-1])
        product = self._add("Mul", *self._factors(codes, widest, zero, weights, BLOCK))
        shares = self._add("Unsqueeze", self._add("Div", scales, widest), last)
        shape = self._add("Concat", self._add("Shape", frames, end=-1), last, axis=0)
        product = self._add("Mul", product, shares)
        self.nodes.append(helper.make_node("Reshape", [product, shape], [output]))

    def add_even_linear(self, frames: str, weights: np.ndarray, output: str) -> None:
        """Add a layer for frames that share one scale."""
        if frames not in self._quantised:
            rotated = self._rotated(frames, SHARED_BLOCK, self._add("Shape", frames))
            outputs = [f"{frames}.{part}" for part in ("codes", "scale", "zero")]
            self.nodes.append(helper.make_node("DynamicQuantizeLinear", [rotated], outputs))
            self._quantised[frames] = outputs
        codes, scale, zero = self._quantised[frames]
        factors = self._factors(codes, scale, zero, weights, SHARED_BLOCK)
        self.nodes.append(helper.make_node("Mul", factors, [output]))

    def _by_frame(self, frames: str, width: int) -> list[str]:
        """Return the rotated frames as rows of bytes, each row's scale, and their zero point."""
        rows, last = self._rotated(frames, BLOCK, np.array([-1, width])), np.array([-1])
        low, high = (self._add(end, rows, last, keepdims=0) for end in ("ReduceMin", "ReduceMax"))
        peaks = self._add("Max", self._add("Neg", low), high, np.array(1e-20, np.float32))
        scales = self._add("Div", peaks, np.array(127, np.float32))
        zero = self._add("Identity", np.array(128, np.uint8))
        zeros = self._add("Expand", zero, self._add("Shape", scales))
        return [self._add("QuantizeLinear", rows, scales, zeros, axis=0), scales, zero]

    def _rotated(self, frames: str, block: int, shape: str | np.ndarray) -> str:
        blocks = self._add("Reshape", frames, np.array([-1, block]))
        return self._add("Reshape", self._add("MatMul", blocks, rotation(block)), shape)

    def _factors(
        self, codes: str, scale: str, zero: str, weights: np.ndarray, block: int
    ) -> tuple[str, str]:
        """Return the product with the weights' codes in float32, and each output's scale."""
        weight_codes, scales = quantised(weights, block)
        sums = self._add("MatMulInteger", codes, weight_codes, zero, np.zeros((), np.int8))
        return self._add("Cast", sums, to=onnx.TensorProto.FLOAT), self._add("Mul", scale, scales)

    def _add(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Add a node, and return the name of its output."""
        output, names = f"int8.{len(self.nodes)}", list[str]()
        for value in inputs:
            names.append(value if isinstance(value, str) else f"{output}.{len(names)}")
            if not isinstance(value, str):
                self.constants[names[-1]] = value
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output
