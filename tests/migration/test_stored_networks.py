"""Stored networks become graphs that follow their equations, and unsound graphs are refused."""

import numpy as np
import onnx
import pytest
from scipy.special import expit, log_softmax
from scipy.stats import zscore

from mixphone.migration import upgrade_networks
from mixphone.nn.graph import OnnxNetwork

RANDOM = np.random.default_rng(0)
FRAMES = RANDOM.normal(size=(22, 3))


def members(prefix, **shapes):
    return {prefix + n: RANDOM.normal(0, 0.5, shape).astype("f4") for n, shape in shapes.items()}


def stored_ctc(gated=True):
    up, down = ((2, 7, 24), (2, 13, 6)) if gated else ((2, 7, 18), (2, 19, 6))
    return members("network.", entry=(7, 6), filters=(2, 6, 7), up=up, down=down, exit=(7, 8))


def upgraded(arrays):
    return OnnxNetwork(upgrade_networks(arrays)["network.onnx"])


def affine(x, matrix):
    return x @ matrix[:-1] + matrix[-1]


@pytest.mark.parametrize("gated", [True, False])
def test_a_ctc_network_follows_its_equations(gated):
    entry, *blocks, output = (stored := stored_ctc(gated)).values()
    x = affine(FRAMES.reshape(11, 6), entry)
    for filters, up, down in zip(*blocks, strict=True):
        mixed = np.transpose([np.correlate(x[:, n], filters[n], "same") for n in range(6)])
        z = affine(zscore(mixed, axis=1), up)
        x = x + affine(z[:, :12] * z[:, 12:] * expit(z[:, 12:]) if gated else z.clip(0), down)
    wanted = log_softmax(affine(zscore(x, axis=1), output).reshape(22, 4), axis=1)
    network = upgraded(stored)
    np.testing.assert_allclose(network.log_posteriors(FRAMES, "ctc"), wanted, atol=1e-3)
    assert [len(network.log_posteriors(FRAMES[:n], "ctc")) for n in (0, 1, 3)] == [0, 1, 3]


def test_a_hybrid_network_follows_its_equations():
    stored = members("network.", hidden=(4, 6), states=(7, 5), languages=(7, 2), log_prior=5)
    assert upgrade_networks(stored).keys() == {"network.onnx", "log_prior"}
    hidden = affine(FRAMES, stored["network.hidden"]).clip(0)
    for head in ("state", "language"):
        wanted = log_softmax(affine(hidden, stored[f"network.{head}s"]), axis=1)
        np.testing.assert_allclose(upgraded(stored).log_posteriors(FRAMES, head), wanted, atol=1e-4)


@pytest.mark.parametrize("member", ["entry", "filters", "up", "down", "exit"])
def test_a_network_with_a_misshapen_or_undefined_layer_is_unsound(member, capfd):
    stored, name = stored_ctc(), f"network.{member}"
    assert upgraded(stored).is_sound({"ctc": 4}) and not upgraded(stored).is_sound({"ctc": 5})
    for array in (stored[name][..., 1:], stored[name] * np.nan):
        assert not upgraded(stored | {name: array}).is_sound({"ctc": 4})
    assert not capfd.readouterr().err


def test_a_graph_that_is_cut_short_or_names_a_file_or_another_operator_is_unsound():
    graph = upgraded(stored_ctc()).onnx
    external, foreign = (onnx.load_model_from_string(graph.tobytes()) for _ in range(2))
    onnx.external_data_helper.set_external_data(external.graph.initializer[0], "weights.bin")
    foreign.graph.node[-1].op_type = "Softmax"
    for data in (graph[:-9].tobytes(), external.SerializeToString(), foreign.SerializeToString()):
        assert not OnnxNetwork(np.frombuffer(data, np.uint8)).is_sound({"ctc": 4})
