"""A model's ONNX graphs may come from a stranger. test_parsers.py damages its other members."""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import onnx
import pytest

import mixphone

MODEL = Path(__file__).parents[1] / "fixtures/format-5-ctc/model.mixphone"
GRAPHS = ["encoder.onnx", "network.onnx.npy"]


def graph_of(member):
    with np.load(MODEL) as members:
        return bytes(members[member.removesuffix(".npy")])


def with_graph(path, member, graph):
    """A copy of the model with another graph, or with none."""
    if graph is not None and member.endswith(".npy"):
        np.save(content := io.BytesIO(), np.frombuffer(graph, np.uint8))
        graph = content.getvalue()
    with zipfile.ZipFile(MODEL) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            if (content := graph if name == member else old.read(name)) is not None:
                new.writestr(name, content)
    return path


@pytest.mark.parametrize("member", GRAPHS)
def test_a_missing_cut_or_foreign_graph_is_refused(member, tmp_path):
    whole, (other,) = graph_of(member), set(GRAPHS) - {member}
    assert mixphone.load(with_graph(tmp_path / "model", member, whole)).languages
    for graph in (None, b"", whole[: len(whole) // 2], graph_of(other)):
        with pytest.raises(mixphone.InputError, match=r"model: .*damaged"):
            mixphone.load(with_graph(tmp_path / "model", member, graph))


@pytest.mark.parametrize("member", GRAPHS)
def test_a_graph_cannot_read_a_file_outside_the_model(member, tmp_path, monkeypatch):
    """The weights are the right ones, and lie beside the model and in the working folder."""
    monkeypatch.chdir(tmp_path)
    graph = onnx.load_from_string(graph_of(member))
    onnx.save(graph, "graph.onnx", save_as_external_data=True, location="weights")
    assert Path("weights").stat().st_size
    with pytest.raises(mixphone.InputError, match=r"model: .*damaged"):
        mixphone.load(with_graph(tmp_path / "model", member, Path("graph.onnx").read_bytes()))


def test_a_broken_runtime_is_not_taken_for_a_damaged_model(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(mixphone.InputError, match="its network cannot run: ONNX Runtime"):
        mixphone.load(MODEL)
