"""A pretrained encoder in torch, from samples to frames, and its export to ONNX."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
import transformers
from onnx import helper, numpy_helper
from scipy.linalg import hadamard
from torch.nn import functional

from mixphone.audio.encoder import FRAME_LENGTH, RATE, STEP, Encoder, EncoderGraph
from mixphone.pretrained import hub
from mixphone.problems import InputError

# Putting weights into an ONNX graph, with its linear layers in 8-bit integers.
# A transformer's activations have a few huge values, which would leave the others no bits. So each
# frame is first rotated, which spreads them out (Ashkboos et al., "QuaRot", 2024), and then gets a
# scale of its own. Rotating both sides of a product leaves it as it was: (x H) · (w H) = x · w.
# Only standard operators are stored, and ONNX Runtime fuses them as it opens the graph.

BLOCK = 16  # values that are rotated together
ROTATION = (hadamard(BLOCK) / BLOCK**0.5).astype(np.float32)
SMALLEST = 128  # a layer with fewer inputs or outputs is not worth quantising
LARGEST = 2_100_000_000  # bytes of weights; an ONNX file cannot reach 2 GiB


def with_weights(traced: onnx.ModelProto, weights: Mapping[str, np.ndarray], int8: bool) -> bytes:
    """Return a graph in which the inputs that `weights` names have become constants."""
    builder = _Builder(weights)
    # torch writes a linear layer as a product with the transpose of its weights.
    layers = {
        node.output[0]: weights[node.input[0]]
        for node in traced.graph.node
        if int8 and node.op_type == "Transpose" and _is_large(weights.get(node.input[0]))
    }
    for node in traced.graph.node:
        if node.op_type == "MatMul" and node.input[1] in layers:
            builder.add_linear(node.input[0], layers[node.input[1]], node.output[0])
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


def quantised(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return int8 (inputs, outputs) and a scale for each output, of weights (outputs, inputs).

    AVX2 adds the products of two neighbouring inputs in 16 bits, which hold 255 × 128 and no more.
    So the scale bounds the sum of each such pair of weights as well as each weight.
    """
    rotated = (weights.reshape(-1, BLOCK) @ ROTATION).reshape(weights.shape)
    pairs = rotated[:, ::2] + rotated[:, 1::2]
    scales = np.maximum(np.abs(rotated).max(axis=1), np.abs(pairs).max(axis=1)).clip(1e-20) / 127
    return np.rint(rotated / scales[:, None]).astype(np.int8).T, scales


def _is_large(weights: np.ndarray | None) -> bool:
    if weights is None or weights.ndim != 2:
        return False
    return min(weights.shape) >= SMALLEST and weights.shape[1] % BLOCK == 0


class _Builder:
    """Collects a graph's nodes and constants. A string is the name of one of the graph's values."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.nodes, self.constants = list[onnx.NodeProto](), dict(weights)
        self._quantised: dict[str, list[str]] = {}  # queries, keys and values share their input

    def add_linear(self, frames: str, weights: np.ndarray, output: str) -> None:
        if frames not in self._quantised:
            self._quantised[frames] = self._quantise(frames)
        codes, scale, zero, peaks = self._quantised[frames]
        weight_codes, weight_scales = quantised(weights)
        sums = self._add("MatMulInteger", codes, weight_codes, zero, np.zeros((), np.int8))
        sums = self._add("Cast", sums, to=onnx.TensorProto.FLOAT)
        product = self._add("Mul", sums, self._add("Mul", scale, weight_scales))
        self.nodes.append(helper.make_node("Mul", [product, peaks], [output]))

    def _quantise(self, frames: str) -> list[str]:
        """Return the rotated frames as bytes, their scale and zero point, and each frame's peak."""
        blocks = self._add("Reshape", frames, np.array([-1, BLOCK], np.int64))
        rotated = self._add("MatMul", blocks, ROTATION)
        rotated = self._add("Reshape", rotated, self._add("Shape", frames))
        last = np.array([-1], np.int64)
        highest = self._add("ReduceMax", rotated, last)
        lowest = self._add("ReduceMin", rotated, last)
        peaks = self._add("Max", highest, self._add("Neg", lowest), np.array(1e-20, np.float32))
        scaled = self._add("Mul", rotated, self._add("Reciprocal", peaks))
        outputs = [f"{scaled}.{part}" for part in ("codes", "scale", "zero")]
        self.nodes.append(helper.make_node("DynamicQuantizeLinear", [scaled], outputs))
        return [*outputs, peaks]

    def _add(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        """Add a node, and return the name of its output."""
        output, names = f"int8.{len(self.nodes)}", list[str]()
        for value in inputs:
            names.append(value if isinstance(value, str) else f"{output}.{len(names)}")
            if not isinstance(value, str):
                self.constants[names[-1]] = value
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output


OPSET = 20  # the first with GELU
# How far a graph's frames may be from torch's, as a share of their standard deviation.
# On the test sound, int8 is off by 0.06 to 0.11, which is about twice as much as on speech.
INT8_ERROR, FLOAT_ERROR = 0.25, 0.005


class SpeechEncoder(torch.nn.Module):
    """An encoder with its feature extractor, as far as the last of the `layers` that are used."""

    def __init__(self, model: Any, extractor: Any, layers: Sequence[int]) -> None:
        super().__init__()
        self.model, self.extractor, self.layers = model, extractor, layers

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        """Map (batch, frames × STEP + FRAME_LENGTH) to (batch, frames, width), which is the mean
        of the used layers' outputs, each standardised."""
        states, width = self.hidden_states(samples), self.model.config.hidden_size
        outputs = [functional.layer_norm(states[layer], [width]) for layer in self.layers]
        return torch.stack(outputs).mean(dim=0)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        """Return the first layer's input, and then each layer's output."""
        raise NotImplementedError

    def run(self, samples: np.ndarray) -> np.ndarray:
        """Do what `EncoderGraph.forward` does, on the device that holds the weights."""
        with torch.inference_mode():
            return self(torch.from_numpy(samples).to(self.model.device)).cpu().numpy()


class Whisper(SpeechEncoder):
    """It takes a sound at its own length, where the library's pass takes only 30 seconds."""

    def __init__(self, model: Any, folder: Path, layers: Sequence[int]) -> None:
        extractor = transformers.WhisperFeatureExtractor.from_pretrained(folder)
        super().__init__(model.encoder, extractor, layers)
        # The Fourier transform is a convolution, with the real parts first and then the imaginary.
        basis = torch.fft.rfft(torch.hann_window(extractor.n_fft, dtype=torch.float64).diag())
        self.fourier = torch.nn.Buffer(torch.cat([basis.real.T, basis.imag.T])[:, None].float())
        self.mel = torch.nn.Buffer(torch.tensor(extractor.mel_filters).T.repeat(1, 2).float())

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        # Whisper centres a frame on its first sample, and an MFCC frame reaches on from it.
        samples = samples[:, None, FRAME_LENGTH // 2 : -FRAME_LENGTH // 2]
        samples = functional.pad(samples, [self.extractor.n_fft // 2] * 2, mode="reflect")
        spectra = functional.conv1d(samples, self.fourier, stride=STEP // 2)[..., :-1]
        bands = (self.mel @ (spectra * spectra)).clamp(min=1e-10).log10()
        bands = (bands.maximum(bands.amax(dim=(1, 2), keepdim=True) - 8) + 4) / 4
        frames = functional.gelu(self.model.conv2(functional.gelu(self.model.conv1(bands))))
        states = [frames.transpose(1, 2) + self.model.embed_positions.weight[: frames.shape[2]]]
        for layer in self.model.layers:
            states.append(layer(states[-1], None))
        return states


class Wav2Vec2(SpeechEncoder):
    """wav2vec 2.0, with XLS-R and MMS; HuBERT; and WavLM."""

    def __init__(self, model: Any, folder: Path, layers: Sequence[int]) -> None:
        if model.config.inputs_to_logits_ratio != STEP:
            raise ValueError("it does not make 50 frames a second")
        if model.config.do_stable_layer_norm:  # it belongs after the true last layer
            model.encoder.layer_norm = torch.nn.Identity()
        extractor = transformers.Wav2Vec2FeatureExtractor.from_pretrained(folder)
        super().__init__(model, extractor, layers)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        samples = samples[:, :-STEP]
        if self.extractor.do_normalize:
            samples = samples - samples.mean(dim=1, keepdim=True)
            samples = samples / ((samples * samples).mean(dim=1, keepdim=True) + 1e-7).sqrt()
        return list(self.model(samples, output_hidden_states=True).hidden_states)


def load(encoder: Encoder) -> SpeechEncoder:
    """Read the very files that `encoder` records, and download them if need be."""
    folder = hub.locate(encoder.name, encoder.revision, encoder.checksum)
    hub.depth_of(encoder.name, folder)
    try:
        model = _read(folder, max(encoder.layers), hub.files_of(folder, encoder.checksum))
        family = Whisper if model.config.model_type == "whisper" else Wav2Vec2
        return family(model, folder, encoder.layers).eval()
    except Exception as error:  # each file's reader has its own
        cause = str(error).strip().split("\n")[0]
        raise InputError(
            f"{folder}: the encoder cannot be read ({cause}); remove it and fetch it again"
        ) from None


def _read(folder: Path, depth: int, files: list[Path]) -> Any:
    transformers.logging.set_verbosity_error()  # the layers that are left out are no news
    transformers.logging.disable_progress_bar()
    safely: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}
    config = transformers.AutoConfig.from_pretrained(folder, **safely)
    # A repository may not choose the code for its attention, nor name further files.
    for key in ("transformers_weights", "quantization_config"):
        vars(config).pop(key, None)
    config.num_hidden_layers = depth
    if config.model_type == "whisper":
        config.decoder_layers = 0
    model, found = transformers.AutoModel.from_pretrained(
        folder,
        config=config,
        dtype=torch.float32,
        attn_implementation="eager" if config.model_type == "wavlm" else "sdpa",
        use_safetensors=any(path.suffix == ".safetensors" for path in files),
        weights_only=True,
        output_loading_info=True,
        **safely,
    )
    if missing := [key for key in found["missing_keys"] if key.startswith(("encoder", "feature"))]:
        raise ValueError(f"its weights lack {missing[0]}")
    return model


def export(network: SpeechEncoder) -> bytes:
    """Return the ONNX graph of an encoder that is on the processor, checked against torch.

    It multiplies in int8, unless that is too inexact for it or MIXPHONE_PRECISION is `float32`.
    """
    traced = _traced(network.eval())
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    samples = _vowels(frames=100)
    expected = network.run(samples)
    is_exact = os.environ.get("MIXPHONE_PRECISION") == "float32"
    for int8 in [False] if is_exact else [True, False]:
        graph = with_weights(traced, weights, int8)
        error = np.sqrt(np.mean((EncoderGraph(graph).forward(samples) - expected) ** 2))
        if error <= (INT8_ERROR if int8 else FLOAT_ERROR) * expected.std():
            return graph
    raise InputError(
        f"the encoder's frames in ONNX Runtime differ from torch's by {error:.2g}; "
        "choose another `encoder.name`"
    )


def _traced(network: SpeechEncoder) -> onnx.ModelProto:
    """Return the graph with its weights as inputs, which spares gigabytes of copies.

    Tracing takes a fraction of the time of torch's newer exporter, and stores no paths.
    """
    with warnings.catch_warnings(action="ignore"), torch.no_grad():  # the export is checked
        torch.onnx.export(
            network,
            (torch.from_numpy(_vowels(frames=20)),),
            file := io.BytesIO(),
            dynamo=False,
            export_params=False,
            keep_initializers_as_inputs=True,
            do_constant_folding=False,
            opset_version=OPSET,
            input_names=["samples"],
            output_names=["frames"],
            dynamic_axes={"samples": {1: "samples"}, "frames": {1: "frames"}},
        )
    return onnx.load_from_string(file.getvalue())


def _vowels(frames: int) -> np.ndarray:
    """Return a sound with the pitch, formants and syllables of speech, as an encoder's input."""
    times = np.arange(frames * STEP + FRAME_LENGTH) / RATE
    phase, harmonics = 2 * np.pi * 130 * times + 15 * np.sin(9 * times), np.arange(1, 30)[:, None]
    formants = np.cos(harmonics * (0.5 + 0.2 * np.sin(13 * times))) ** 4 / harmonics
    voiced = (formants * np.sin(harmonics * phase)).sum(axis=0) * np.sin(11 * times) ** 2
    noise = np.random.default_rng(0).standard_normal(len(times))
    return (0.2 * voiced + 0.002 * noise).astype(np.float32)[None]
