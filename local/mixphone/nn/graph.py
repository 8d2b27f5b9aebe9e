"""A trained network as an ONNX graph: how it is written, run and checked. It needs no torch.

The graph is written here directly, in milliseconds, where torch's exporter takes many seconds. That
also lets a stored model be migrated in an install with no torch. `nn.network.export` checks every
new graph against torch.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from mixphone.pretrained.runtime import Unavailable, parsed, session

if TYPE_CHECKING:
    from onnx import GraphProto

# What a network can tell of each frame. The phone head only helps training, and is never exported.
Head = Literal["ctc", "phone", "state", "language"]

KERNEL = 7  # the steps that a block's filters span
# A model may come from a stranger, so its graph may hold no loop and no operator but these.
OPERATORS = {
    *("Add", "Constant", "Conv", "Gemm", "LayerNormalization", "LogSoftmax", "Mul", "Relu"),
    *("Reshape", "Sigmoid", "Split", "Transpose"),
}


class Architecture(NamedTuple):
    """The sizes of a network. With no blocks, it is one hidden layer of ReLUs."""

    inputs: int  # values in a frame
    width: int  # channels between blocks
    blocks: int
    heads: Mapping[Head, int]  # the number of classes of each
    stride: int = 1  # the frames that one step reads and labels
    gated: bool = True  # whether a block's activation is SwiGLU, or else ReLU


@dataclass(frozen=True)
class OnnxNetwork:
    """A network that maps frames to the log posteriors of each head. Threads may share it."""

    onnx: np.ndarray  # the serialised model, as uint8

    @classmethod
    def build(cls, architecture: Architecture, weights: Mapping[str, np.ndarray]) -> Self:
        """Write the graph of `nn.network.Network`. The weights are named as in its state dict."""
        from onnx import numpy_helper, parser

        model = parser.parse_model(_graph_text(architecture))
        for name, array in weights.items():
            model.graph.initializer.append(numpy_helper.from_array(array, name))
        return cls(np.frombuffer(model.SerializeToString(), np.uint8))

    def log_posteriors(self, frames: np.ndarray, head: Head) -> np.ndarray:
        """Return log P(class | frame) as (frames, classes), for `frames` of (frames, inputs)."""
        if not len(frames):
            return np.zeros((0, self.architecture.heads[head]), np.float32)
        padded = np.pad(frames, ((0, -len(frames) % self.architecture.stride), (0, 0)), "edge")
        (scores,) = self._session.run([head], {"frames": padded.astype(np.float32, copy=False)})
        return np.asarray(scores[: len(frames)])

    @property
    def weights(self) -> dict[str, np.ndarray]:
        from onnx import numpy_helper

        return {tensor.name: numpy_helper.to_array(tensor) for tensor in self._graph().initializer}

    @property
    def parameters(self) -> int:
        return sum(math.prod(tensor.dims) for tensor in self._graph().initializer)

    @cached_property
    def architecture(self) -> Architecture:
        graph = self._graph()
        shapes = {tensor.name: tensor.dims for tensor in graph.initializer}
        widths: dict[Any, int] = {
            value.name: value.type.tensor_type.shape.dim[1].dim_value
            for value in (*graph.input, *graph.output)
        }
        inputs, (width, stacked) = widths.pop("frames"), shapes["entry.weight"]
        blocks = sum(name.endswith(".up.weight") for name in shapes)
        gated = not blocks or shapes["blocks.0.up.weight"][0] != shapes["blocks.0.down.weight"][1]
        return Architecture(inputs, width, blocks, widths, stacked // inputs, gated)

    def is_sound(self, heads: Mapping[Head, int]) -> bool:
        """Return whether the graph is safe to run, and scores these numbers of classes."""
        try:
            graph = self._graph()
            constants = (attribute.t for node in graph.node for attribute in node.attribute)
            if (
                any(node.domain or node.op_type not in OPERATORS for node in graph.node)
                or any(tensor.external_data for tensor in (*graph.initializer, *constants))
                or graph.sparse_initializer
                or self.architecture.heads != heads
            ):
                return False
            frames = np.ones((3, self.architecture.inputs), np.float32)
            scores = {head: self.log_posteriors(frames, head) for head in heads}
        except Unavailable:
            raise
        except Exception:  # protobuf and ONNX Runtime raise many kinds, with no common base
            return False
        return all(s.shape == (3, heads[h]) and np.isfinite(s).all() for h, s in scores.items())

    def _graph(self) -> "GraphProto":
        return parsed(self.onnx.tobytes()).graph

    @cached_property
    def _session(self) -> Any:
        return session(self.onnx.tobytes())


def _graph_text(architecture: Architecture) -> str:
    """Return the graph without its weights, in ONNX's text syntax."""
    inputs, width, blocks, heads, stride, gated = architecture

    def linear(layer: str, x: str) -> str:
        return f'Gemm <transB = 1> ({x}, "{layer}.weight", "{layer}.bias")'

    lines = [
        f"ones = Constant <value = float[{width}] {{{', '.join('1' * width)}}}> ()",
        f"stacking = Constant <value_ints = [-1, {stride * inputs}]> ()",
        f"as_image = Constant <value_ints = [1, {width}, -1]> ()",
        f"as_rows = Constant <value_ints = [{width}, -1]> ()",
        "steps = Reshape (frames, stacking)",
        f"x0 = {linear('entry', 'steps')}",
    ]
    for n in range(blocks):
        swiglu = f"""
            value{n}, gate{n} = Split <axis = 1> (up{n})
            sigmoid{n} = Sigmoid (gate{n})
            swish{n} = Mul (gate{n}, sigmoid{n})
            active{n} = Mul (value{n}, swish{n})"""
        lines += [
            f"channels{n} = Transpose (x{n})",
            f"image{n} = Reshape (channels{n}, as_image)",
            f"filtered{n} = Conv <group = {width}, pads = [{KERNEL // 2}, {KERNEL // 2}]>"
            f' (image{n}, "blocks.{n}.filters")',
            f"rows{n} = Reshape (filtered{n}, as_rows)",
            f"mixed{n} = Transpose (rows{n})",
            f"normal{n} = LayerNormalization (mixed{n}, ones)",
            f"up{n} = {linear(f'blocks.{n}.up', f'normal{n}')}",
            swiglu if gated else f"active{n} = Relu (up{n})",
            f"down{n} = {linear(f'blocks.{n}.down', f'active{n}')}",
            f"x{n + 1} = Add (x{n}, down{n})",
        ]
    lines += [f"top = LayerNormalization (x{blocks}, ones)" if blocks else "top = Relu (x0)"]
    for head, classes in heads.items():
        lines += [
            f"{head}_steps = {linear(f'heads.{head}', 'top')}",
            f"{head}_shape = Constant <value_ints = [-1, {classes}]> ()",
            f"{head}_scores = Reshape ({head}_steps, {head}_shape)",
            f"{head} = LogSoftmax ({head}_scores)",
        ]
    outputs = ", ".join(f"float[time, {classes}] {head}" for head, classes in heads.items())
    header = '<ir_version: 8, opset_import: ["" : 17]>'
    return "\n".join(
        [header, f"network (float[time, {inputs}] frames) => ({outputs}) {{", *lines, "}"]
    )
