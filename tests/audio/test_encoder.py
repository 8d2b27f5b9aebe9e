import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import encoders
from encoders import torch, transformers
from mixphone.audio import encoder as module
from mixphone.audio.encoder import Encoder, locate
from mixphone.audio.mfcc import FrontEnd
from mixphone.audio.store import doubled, encode_all, load_encoded
from mixphone.nn import devices
from mixphone.nn.encoder import WINDOW, Int8Linear, Transformer, windows
from mixphone.problems import InputError
from mixphone.utterance import Utterance
from mixphone.workflow.plan import Plan

NOISE = np.random.default_rng(0).normal(0, 0.1, 35 * 16000).astype(np.float32)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return encoders.whisper(tmp_path_factory.mktemp("whisper"))


@pytest.fixture
def exact(monkeypatch):
    monkeypatch.setattr(devices, "HALF", False)
    monkeypatch.setattr(devices, "INT8", False)


def assert_whisper_agrees(folder, layer):
    clip = NOISE[: 30 * 16000]
    inputs = transformers.WhisperFeatureExtractor.from_pretrained(folder)(
        clip, sampling_rate=16000, return_tensors="pt"
    )
    whole = transformers.WhisperModel.from_pretrained(folder, dtype=torch.float32).encoder
    with torch.no_grad():
        expected = whole(inputs.input_features, output_hidden_states=True).hidden_states[layer]
    ours = Transformer(folder, [layer])
    assert len(ours.model.layers) == layer
    np.testing.assert_allclose(ours.hidden_states([clip])[layer].cpu(), expected, atol=2e-3)


def test_the_truncated_pass_is_the_librarys_own(tiny, exact):
    assert_whisper_agrees(tiny, 1)


def test_so_it_is_for_the_real_whisper_tiny(exact):
    try:
        folder = locate("openai/whisper-tiny", None)
    except InputError:
        pytest.skip("openai/whisper-tiny is not in the cache, and cannot be downloaded")
    assert_whisper_agrees(folder, 3)
    assert len(Encoder.choose("openai/whisper-tiny", None, None).revision) == 40


@pytest.mark.parametrize(
    ("kind", "stable"),
    [("Wav2Vec2", False), ("Wav2Vec2", True), ("Hubert", True), ("WavLM", False)],
)
def test_so_it_is_for_the_wav2vec2_family(kind, stable, tmp_path, exact):
    folder, clip = encoders.wav2vec2(tmp_path, kind, stable), NOISE[:8080]
    values = transformers.Wav2Vec2FeatureExtractor()(clip, sampling_rate=16000, return_tensors="pt")
    with torch.no_grad():
        whole = transformers.AutoModel.from_pretrained(folder)
        expected = whole(values.input_values, output_hidden_states=True).hidden_states[2]
    ours = Transformer(folder, Encoder.choose(str(folder), None, None).layers)
    np.testing.assert_allclose(ours.hidden_states([clip])[2].cpu(), expected, atol=1e-4)
    assert [one.shape for one in ours([clip[:801], clip[:1601]], 8000)] == [(6, 16), (11, 16)]


@pytest.mark.skipif(not devices.INT8, reason="this processor does not multiply in int8")
@pytest.mark.parametrize("bias", [True, False])
def test_int8_is_close_despite_a_huge_value_and_whatever_the_batch(bias):
    torch.manual_seed(0)
    layer, x = torch.nn.Linear(768, 64, bias).requires_grad_(False), torch.randn(2, 30, 768)
    x[..., 5], layer.weight[:, 5] = 100, 0
    quick = Int8Linear(layer)
    assert (quick(x) - layer(x)).std() < 0.08 * layer(x).std()  # unrotated, it would be 0.23
    assert torch.equal(quick(x)[1, :7], quick(x[1, :7]))


def test_weights_in_torchs_format_are_read_and_run_nothing(tmp_path):
    from safetensors.torch import load_file

    class Planted:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    folder = encoders.wav2vec2(tmp_path / "model")
    expected, weights = (
        Transformer(folder, [1])([NOISE[:4000]], 16000)[0],
        folder / "pytorch_model.bin",
    )
    torch.save(load_file(folder / "model.safetensors"), weights)
    (folder / "model.safetensors").unlink()
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((folder / "config.json").read_text())
    config["auto_map"] = {"AutoModel": "own.Model", "AutoConfig": "own.Config"}
    (folder / "config.json").write_text(json.dumps(config))
    assert (Transformer(folder, [1])([NOISE[:4000]], 16000)[0] == expected).all()
    torch.save({"x": Planted()}, weights)
    with pytest.raises(InputError, match="the encoder cannot be read"):
        Transformer(folder, [1])
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("frames", [1, 200, 1500, 1501, 2800, 2801, 9000])
def test_windows_give_each_frame_once(frames):
    each = windows(frames)
    assert [n for _, kept in each for n in range(frames)[kept]] == list(range(frames))
    assert all(start <= kept.start and kept.stop <= start + WINDOW for start, kept in each)


def test_a_click_falls_in_the_frame_where_the_mfccs_have_it(tiny):
    sound = np.zeros(33 * 16000, np.float32)
    sound[[16000 + 200, 32 * 16000 + 200]] = 1
    frames = FrontEnd().frames(len(sound))
    features = doubled(Transformer(tiny, [1, 2])([sound], 16000)[0], frames)
    change, energy = np.abs(features - features[500]).sum(axis=1), FrontEnd().cepstra(sound)[:, 0]
    for around in (slice(80, 120), slice(3180, 3220)):
        assert abs(change[around].argmax() - energy[around].argmax()) <= 2


def test_another_encoder_is_refused_and_a_copy_accepted(tiny, tmp_path):
    encoder = Encoder.choose(str(tiny), None, None)
    assert encoder.folder(str(shutil.copytree(tiny, tmp_path / "copy"))) == tmp_path / "copy"
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        encoder.folder(str(encoders.whisper(tmp_path / "other", seed=1)))
    for name, layers, cause in [
        (tiny, [3], "it has 2 layers"),
        (tmp_path, None, "needs config.json"),
        (tmp_path / "absent", None, "no such encoder folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            Encoder.choose(str(name), None, layers)


def test_a_whole_processor_serves_as_its_feature_extractor_does(tiny, tmp_path):
    folder = shutil.copytree(tiny, tmp_path / "whole", ignore=shutil.ignore_patterns("prepro*"))
    tokeniser = transformers.WhisperTokenizer(vocab={"<|endoftext|>": 0}, merges=[])
    extractor = transformers.WhisperFeatureExtractor.from_pretrained(tiny)
    transformers.WhisperProcessor(extractor, tokeniser).save_pretrained(folder)
    encoder = Encoder.choose(str(folder), None, None)
    features = [Transformer(one, [1])([NOISE[:4000]], 16000)[0] for one in (encoder.folder(), tiny)]
    assert np.array_equal(*features)
    settings = folder / "processor_config.json"
    settings.write_text(settings.read_text().replace('"dither": 0.0', '"dither": 1.0'))
    with pytest.raises(InputError, match="not the encoder that the model was trained on"):
        encoder.folder()
    # A folder with both files has the checksum that stored models know it by.
    shutil.copy(tiny / "preprocessor_config.json", folder)
    assert module.checksum(folder) == module.checksum(tiny)


def test_of_two_kinds_of_weights_those_of_training_are_read(tmp_path):
    from safetensors.torch import load_file

    folder, other = encoders.whisper(tmp_path / "a"), encoders.whisper(tmp_path / "b", seed=1)
    expected = Transformer(folder, [1])([NOISE[:4000]], 16000)[0]
    torch.save(load_file(folder / "model.safetensors"), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    encoder = Encoder.choose(str(folder), None, [1])
    shutil.copy(other / "model.safetensors", folder)
    found = Transformer(encoder.folder(), [1], encoder.checksum)([NOISE[:4000]], 16000)[0]
    assert np.array_equal(found, expected)


def test_without_the_extra_a_neural_recipe_says_what_to_install(monkeypatch):
    monkeypatch.setattr(module, "is_installed", lambda: False)
    with pytest.raises(InputError, match=r'pip install "\.\[neural\]"'):
        Plan.make("an4-neural")
    assert Plan.make("an4-neural", only=["mono"]).systems == ["mono"]


def test_extraction_computes_only_what_is_new_or_damaged(tmp_path):
    soundfile.write(tmp_path / "a.wav", NOISE[:48000], 16000)
    utterances = [Utterance(f"u{n}", str(tmp_path / "a.wav"), "", "s", n, n + 1) for n in range(3)]
    calls = []

    def encode(sounds, _):
        calls.extend(sounds)
        return [one[::320, None].astype(np.float16) for one in sounds]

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
