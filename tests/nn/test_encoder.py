"""Exporting an encoder, and running its graph."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import encoders
from encoders import torch, transformers
from mixphone import migration, nn, records
from mixphone.audio.encoder import Encoder, EncoderGraph, in_windows
from mixphone.audio.front_end import FrontEnd
from mixphone.nn import encoder, quantisation
from mixphone.nn.encoder import export, load
from mixphone.nn.layers import WhisperLayer
from mixphone.pretrained import hub
from mixphone.problems import InputError
from mixphone.workflow.plan import Plan

NOISE = np.random.default_rng(0).normal(0, 0.1, 31 * 16000).astype(np.float32)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return encoders.whisper(tmp_path_factory.mktemp("whisper"))


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Its attention is large enough to be quantised."""
    return encoders.whisper(tmp_path_factory.mktemp("wide"), width=128)


def chosen(folder, *layers):
    return Encoder.choose(str(folder), None, list(layers))


def in_torch(encoder):
    return in_windows(load(encoder).run, NOISE[:4000], 16000)


def standardised(states):
    return torch.nn.functional.layer_norm(states, states.shape[-1:])


def test_whispers_graph_gives_what_the_library_does(tiny):
    clip = NOISE[: 30 * 16000 + 400]
    extractor = transformers.WhisperFeatureExtractor.from_pretrained(tiny)
    inputs = extractor(clip[200:-200], sampling_rate=16000, return_tensors="pt")
    whole = transformers.WhisperModel.from_pretrained(tiny, dtype=torch.float32).encoder
    with torch.no_grad():
        expected = whole(inputs.input_features, output_hidden_states=True).hidden_states[1]
    network = load(chosen(tiny, 1))
    assert len(network.model.layers) == 1
    found = EncoderGraph(export(network)).forward(clip[None])
    np.testing.assert_allclose(found, standardised(expected), atol=2e-3)


def test_the_halved_layers_read_the_means_of_pairs_and_add_the_same_to_both(tiny):
    clip = NOISE[None, :6800]
    whole, halved = load(chosen(tiny, 2)), load(Encoder.choose(str(tiny), None, [2], 1))
    with torch.no_grad():
        lower = whole.hidden_states(torch.from_numpy(clip))[1]
        means = (lower[:, ::2] + lower[:, 1::2]) / 2
        added = (whole.model.layers[1](means) - means).repeat_interleave(2, dim=1)
    found = EncoderGraph(export(halved)).forward(clip)
    np.testing.assert_allclose(found, standardised(lower + added), atol=2e-3)
    assert abs(found - whole.run(clip)).max() > 0.01


def test_decayed_neurons_are_left_out_and_the_frames_stay_the_librarys():
    sizes = {"d_model": 16, "encoder_attention_heads": 2, "encoder_ffn_dim": 256}
    config = transformers.WhisperConfig(**sizes, attn_implementation="eager")
    with torch.random.fork_rng(), torch.no_grad():
        torch.manual_seed(0)
        whole = transformers.models.whisper.modeling_whisper.WhisperEncoderLayer(config).eval()
        whole.fc2.weight[:, :200:2] *= 1e-4
        expected = whole(frames := torch.randn(2, 9, 16), None)
        (layer := WhisperLayer(whole)).drop_decayed_neurons()
        torch.testing.assert_close(layer(frames), expected, atol=1e-3, rtol=0)
    assert len(whole.fc1.weight) == 192  # 156 are alive


def test_only_whisper_is_halved(tmp_path):
    with pytest.raises(InputError, match="remove `halve_after`"):
        load(Encoder.choose(str(encoders.wav2vec2(tmp_path)), None, [2], 1))


def test_an_encoder_that_was_stored_with_no_word_of_halving_runs_at_the_full_rate():
    arrays = records.to_arrays(halved := Encoder("name", "", "sum", (9, 12), halve_after=3))
    assert records.from_arrays(Encoder, arrays) == halved
    del arrays["halve_after"]
    assert records.from_arrays(Encoder, arrays) == replace(halved, halve_after=None)


@pytest.mark.parametrize(
    ("kind", "stable"),
    [("Wav2Vec2", False), ("Wav2Vec2", True), ("Hubert", True), ("WavLM", False)],
)
def test_so_does_the_graph_of_the_wav2vec2_family(kind, stable, tmp_path):
    folder, clip = encoders.wav2vec2(tmp_path, kind, stable), NOISE[:96400]
    extractor = transformers.Wav2Vec2FeatureExtractor()
    values = extractor(clip[:-320], sampling_rate=16000, return_tensors="pt").input_values
    with torch.no_grad():
        whole = transformers.AutoModel.from_pretrained(folder)
        expected = whole(values, output_hidden_states=True).hidden_states[2]
    graph = EncoderGraph(export(load(chosen(folder, 2))))
    np.testing.assert_allclose(graph.forward(clip[None]), standardised(expected), atol=1e-3)
    assert [graph(clip[:size], 8000).shape for size in (1, 801)] == [(1, 16), (6, 16)]


def test_so_does_the_graph_of_w2v_bert_and_padding_leaves_its_input_as_it_was(tmp_path):
    folder, clip = encoders.w2v_bert(tmp_path), NOISE[:32400] * np.hamming(32400).astype("f4")
    extractor = transformers.SeamlessM4TFeatureExtractor()
    inputs = extractor(clip[:-160], sampling_rate=16000, return_tensors="pt").input_features
    with torch.no_grad():
        whole = transformers.AutoModel.from_pretrained(folder)
        expected = whole(inputs, output_hidden_states=True).hidden_states[2]
    graph = EncoderGraph(export(network := load(chosen(folder, 2))))
    np.testing.assert_allclose(graph.forward(clip[None]), standardised(expected), atol=2e-3)
    assert np.isfinite(graph(np.zeros(4000), 16000)).all()
    plain, padded = (
        network.hidden_states(torch.from_numpy(np.pad(clip, (0, more))[None]))[0][0, :100]
        for more in (0, 3200)
    )
    assert (plain - padded).std() < 0.1 * plain.std()


def test_a_graph_is_in_int8_is_always_the_same_and_holds_no_path(wide, monkeypatch):
    graph = export(network := load(chosen(wide, 1, 2)))
    assert graph == export(load(chosen(wide, 1, 2)))
    assert b"DynamicQuantizeLinear" in graph  # for the frames that share a scale
    assert b"MatMulInteger" in graph and b"com.microsoft" not in graph
    assert not any(text.encode() in graph for text in (wide.name, ".py"))
    monkeypatch.setenv("MIXPHONE_PRECISION", "float32")
    assert b"MatMulInteger" not in (exact := export(network))
    monkeypatch.delenv("MIXPHONE_PRECISION")
    monkeypatch.setattr(encoder, "INT8_ERROR", 0)
    assert export(network) == exact
    monkeypatch.setattr(encoder, "FLOAT_ERROR", 0)
    with pytest.raises(InputError, match="differ from torch's"):
        export(network)
    monkeypatch.setattr(quantisation, "LARGEST", 1000)
    with pytest.raises(InputError, match=r"lower the recipe's `encoder\.layers`"):
        export(network)


def test_wavlm_is_quantised_although_its_attention_reads_its_own_weights(tmp_path):
    graph = export(load(chosen(encoders.wav2vec2(tmp_path, "WavLM", width=128))))
    assert b"MatMulInteger" in graph


def int8_error(weights, frames, before="Identity(samples)"):
    """Of one linear layer, for each frame, as a share of the exact output's size."""
    from onnx import parser

    traced = parser.parse_model(
        '<ir_version: 9, opset_import: ["" : 20]> layer (float[n, k] samples, float[m, k] w, '
        f"float[k] ones) => (float[n, m] y) {{ t = Transpose(w) x = {before} y = MatMul(x, t) }}"
    )
    weights, frames = weights.astype("f4"), frames.astype("f4")
    constants = {"w": weights, "ones": np.ones(frames.shape[1], "f4")}
    graph = EncoderGraph(quantisation.with_weights(traced, constants, True))
    found, exact = graph.forward(frames), frames @ weights.T
    return np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)


def test_int8_is_close_despite_a_huge_value_and_a_loud_frame():
    random = np.random.default_rng(0)
    weights, frames = random.normal(size=(128, 768)), random.normal(size=(30, 768))
    frames[:, 5], weights[:, 5] = 100, 0
    frames[0] *= 1000
    assert 0 < int8_error(weights, frames).max() < 0.1  # unrotated, it would be 0.23


def test_normalised_frames_share_a_scale_and_are_as_close():
    random = np.random.default_rng(0)
    weights, frames = random.normal(size=(128, 768)), random.normal(size=(30, 768))
    frames[0, 5] = 1000
    frames = standardised(torch.from_numpy(frames)).numpy()
    assert 0 < int8_error(weights, frames, "LayerNormalization(samples, ones)").max() < 0.04


def test_the_largest_codes_do_not_overflow_the_processors_sums():
    flat = (np.ones((128 * 8, 16)) @ quantisation.rotation(16)).reshape(
        128, 128
    )  # all 1 once rotated
    assert int8_error(flat, flat[:20]).max() < 0.02


def test_a_click_falls_in_the_frame_where_the_mfccs_have_it(tiny):
    sound = np.zeros(33 * 16000, np.float32)
    sound[[16000 + 200, 32 * 16000 + 200]] = 1
    front_end = FrontEnd(encoder=EncoderGraph(export(load(chosen(tiny, 1, 2)))))
    (features,) = front_end.features([sound], [None])
    change, energy = np.abs(features - features[500]).sum(axis=1), front_end.cepstra(sound)[:, 0]
    assert len(change) == len(energy)
    for around in (slice(80, 120), slice(3180, 3220)):
        assert abs(change[around].argmax() - energy[around].argmax()) <= 2


def test_weights_in_torchs_format_are_read_and_run_nothing(tmp_path):
    from safetensors.torch import load_file

    class Planted:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    folder = encoders.wav2vec2(tmp_path / "model")
    expected, weights = in_torch(chosen(folder, 1)), folder / "pytorch_model.bin"
    torch.save(load_file(folder / "model.safetensors"), weights)
    (folder / "model.safetensors").unlink()
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((folder / "config.json").read_text())
    config["auto_map"] = {"AutoModel": "own.Model", "AutoConfig": "own.Config"}
    (folder / "config.json").write_text(json.dumps(config))
    assert np.array_equal(in_torch(chosen(folder, 1)), expected)
    torch.save({"x": Planted()}, weights)
    with pytest.raises(InputError, match="the encoder cannot be read"):
        load(chosen(folder, 1))
    assert not (tmp_path / "ran").exists()


def test_a_folder_that_is_no_encoder_is_refused(tiny, tmp_path):
    for name, layers, cause in [
        (tiny, [3], "it has 2 layers"),
        (tmp_path, [], "needs config.json"),
        (tmp_path / "absent", [], "no such encoder folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            chosen(name, *layers)


def test_a_whole_processor_serves_as_its_feature_extractor_does(tiny, tmp_path):
    folder = shutil.copytree(tiny, tmp_path / "whole", ignore=shutil.ignore_patterns("prepro*"))
    tokeniser = transformers.WhisperTokenizer(vocab={"<|endoftext|>": 0}, merges=[])
    extractor = transformers.WhisperFeatureExtractor.from_pretrained(tiny)
    transformers.WhisperProcessor(extractor, tokeniser).save_pretrained(folder)
    encoder = chosen(folder, 1)
    assert np.array_equal(in_torch(encoder), in_torch(chosen(tiny, 1)))
    settings = folder / "processor_config.json"
    settings.write_text(settings.read_text().replace('"dither": 0.0', '"dither": 0.25'))
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        load(encoder)
    # A folder with both files has the checksum that stored models know it by.
    shutil.copy(tiny / "preprocessor_config.json", folder)
    assert chosen(folder).checksum == hub.checksum_of(hub.files_of(tiny))


def test_of_two_kinds_of_weights_those_of_training_are_read(tmp_path):
    from safetensors.torch import load_file

    folder, other = encoders.whisper(tmp_path / "a"), encoders.whisper(tmp_path / "b", seed=1)
    expected = in_torch(chosen(folder, 1))
    torch.save(load_file(folder / "model.safetensors"), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    encoder = chosen(folder, 1)
    shutil.copy(other / "model.safetensors", folder)
    assert np.array_equal(in_torch(encoder), expected)


def test_an_older_models_encoder_is_converted_once(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(migration, "cache_folder", lambda name: tmp_path / name)
    encoder, model = chosen(tiny, 1), Path("model.mixphone")
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        migration.converted(encoder, str(encoders.whisper(tmp_path / "other", seed=1)), model)
    graph = migration.converted(encoder, str(shutil.copytree(tiny, tmp_path / "copy")), model)
    assert graph == export(load(encoder))
    monkeypatch.setattr(nn, "has_torch", lambda: False)
    assert migration.converted(encoder, None, model) == graph
    with pytest.raises(InputError, match=r"model\.mixphone: .* needs the `neural` extra"):
        migration.converted(chosen(tiny, 2), None, model)


def test_without_the_extra_a_neural_recipe_says_what_to_install(monkeypatch):
    monkeypatch.setattr(nn, "has_torch", lambda: False)
    with pytest.raises(InputError, match=r'pip install "\.\[neural\]"'):
        Plan.make("an4-neural")
    assert Plan.make("an4-neural", only=["mono"]).systems == ["mono"]


def test_two_encoders_give_their_frames_side_by_side(tiny, tmp_path):
    first, second = chosen(tiny, 1), chosen(encoders.w2v_bert(tmp_path), 2)
    both = replace(first, beside=second)
    assert records.from_arrays(Encoder, records.to_arrays(both)).parts == [first, second]
    found = EncoderGraph(export(load(both)))(NOISE[:4000], 16000)
    np.testing.assert_allclose(found, np.hstack([in_torch(first), in_torch(second)]), atol=0.01)
