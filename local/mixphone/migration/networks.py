"""Turning the networks of model formats 1 to 4 into ONNX graphs, with no torch.

Those formats hold each linear layer as one matrix of (inputs + 1, outputs), with the bias last.
"""

import numpy as np

from mixphone.decode.hypotheses import Arrays
from mixphone.nn.graph import Architecture, Head, OnnxNetwork

STRIDE = 2  # of every stored CTC network


def upgrade_networks(arrays: Arrays) -> Arrays:
    """Return a recogniser's members with its networks as graphs, and with a combined recogniser's
    HMM under `hmm.`. Members of the wrong shape raise ValueError, here or at validation."""
    members = dict(arrays)
    for prefix in ("network.", "ctc.network."):
        if prefix + "hidden" in members:
            members["log_prior"] = members.pop(prefix + "log_prior")
            layers = (members.pop(prefix + name) for name in ("hidden", "states", "languages"))
            members["network.onnx"] = _hybrid_graph(*layers)
        elif prefix + "entry" in members:
            layers = (members.pop(prefix + n) for n in ("entry", "filters", "up", "down", "exit"))
            members[prefix + "onnx"] = _ctc_graph(*layers)
    if "ctc.network.entry" not in arrays:
        return members
    return {
        name if name == "kind" or name.startswith("ctc.") else f"hmm.{name}": array
        for name, array in members.items()
    }


def _hybrid_graph(hidden: np.ndarray, states: np.ndarray, languages: np.ndarray) -> np.ndarray:
    heads: dict[Head, int] = {"state": states.shape[-1], "language": languages.shape[-1]}
    weights = _linear("entry", hidden)
    weights |= _linear("heads.state", states) | _linear("heads.language", languages)
    architecture = Architecture(len(hidden) - 1, hidden.shape[-1], 0, heads)
    return OnnxNetwork.build(architecture, weights).onnx


def _ctc_graph(
    entry: np.ndarray, filters: np.ndarray, ups: np.ndarray, downs: np.ndarray, output: np.ndarray
) -> np.ndarray:
    """`filters`, `ups` and `downs` have a first axis of blocks. Gates double the size of `up`."""
    weights = _linear("entry", entry) | _linear("heads.ctc", output)
    for n, (taps, up, down) in enumerate(zip(filters, ups, downs, strict=True)):
        weights[f"blocks.{n}.filters"] = taps[:, None]
        weights |= _linear(f"blocks.{n}.up", up) | _linear(f"blocks.{n}.down", down)
    sizes = (len(entry) - 1) // STRIDE, entry.shape[-1], len(filters)
    gated = ups.shape[-1] != downs.shape[-2] - 1
    architecture = Architecture(*sizes, {"ctc": output.shape[-1] // STRIDE}, STRIDE, gated)
    return OnnxNetwork.build(architecture, weights).onnx


def _linear(layer: str, matrix: np.ndarray) -> dict[str, np.ndarray]:
    matrix = matrix.astype(np.float32)
    return {f"{layer}.weight": matrix[:-1].T, f"{layer}.bias": matrix[-1]}
