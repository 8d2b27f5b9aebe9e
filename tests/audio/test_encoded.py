"""An encoder's frames, where its graph is a stand-in, so that no torch is needed."""

import json
from pathlib import Path

import numpy as np
import onnx
import pytest
import soundfile

from mixphone.audio.encoder import WINDOW, EncoderGraph, windows
from mixphone.audio.front_end import FrontEnd
from mixphone.audio.store import encode_all, load_encoded, temporary_features
from mixphone.problems import InputError, Problems
from mixphone.utterance import Utterance

NOISE = np.random.default_rng(0).normal(0, 0.1, 48000).astype(np.float32)
# A frame is its own first 320 samples, times `gain`.
FRAMING = """<ir_version: 9, opset_import: ["" : 20]>
framing (float[1, n] samples) => (float[1, t, 320] frames)
<int64[1] first = {0}, int64[1] last = {-400}, int64[1] axis = {1},
 int64[3] shape = {1, -1, 320}, float gain = {1}>
{ kept = Slice(samples, first, last, axis) rows = Reshape(kept, shape) frames = Mul(rows, gain) }
"""


@pytest.fixture
def utterances(tmp_path):
    soundfile.write(audio := tmp_path / "a.wav", NOISE, 16000, "FLOAT")
    return [Utterance(f"u{n}", str(audio), "", "s", n, n + 1) for n in range(3)]


@pytest.mark.parametrize("frames", [1, 200, 1500, 1501, 2800, 2801, 9000])
def test_windows_give_each_frame_once(frames):
    each = windows(frames)
    assert [n for _, kept in each for n in range(frames)[kept]] == list(range(frames))
    assert all(start <= kept.start and kept.stop <= start + WINDOW for start, kept in each)


@pytest.mark.parametrize("encoded", [False, True])
def test_the_store_holds_what_the_front_end_computes(encoded, utterances):
    graph = EncoderGraph(onnx.parser.parse_model(FRAMING).SerializeToString())
    front_end = FrontEnd(encoder=graph if encoded else None)
    computed = front_end.features(np.split(NOISE, 3), ["s"] * 3)
    with temporary_features(utterances, front_end, Problems()) as features:
        assert all(np.array_equal(features[f"u{n}"], computed[n]) for n in range(3))
        assert np.array_equal(features.only(["u1"]).stored("u1"), computed[1][:: 1 + encoded])
    assert graph.width == 320


def test_a_graph_that_is_damaged_or_names_a_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.float32(2).tofile("gain.bin")
    model = onnx.parser.parse_model(FRAMING)
    whole, gain = model.SerializeToString(), model.graph.initializer[-1]
    gain.ClearField("float_data")
    gain.data_location = onnx.TensorProto.EXTERNAL
    gain.external_data.add(key="location", value="gain.bin")
    for graph in (b"", whole[:-40], model.SerializeToString()):
        with pytest.raises(ValueError, match="its encoder does not run"):
            assert EncoderGraph(graph).width


def test_extraction_computes_only_what_is_new_or_damaged(utterances, tmp_path):
    calls = []

    def encode(sound, _):
        calls.append(sound)
        return sound[::320, None].astype(np.float16)

    encode_all(tmp_path, utterances[:2], 16000, encode)
    files = encode_all(tmp_path, utterances, 16000, encode)
    assert len(calls) == 3
    (index := tmp_path / "index.json").write_text(json.dumps(files))
    Path(files["u1"]).write_bytes(Path(files["u1"]).read_bytes()[:-2])
    features = load_encoded(index, {"u0": (0, 99), "u1": (99, 198)})
    assert features["u0"].shape == (99, 1)
    with pytest.raises(InputError, match="cut short; run the same command again"):
        features["u1"]
    assert encode_all(tmp_path, utterances, 16000, encode) == files
    assert len(calls) == 4 and not index.exists()
