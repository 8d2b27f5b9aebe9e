"""A pretrained encoder in torch, from samples to frames, and its export to ONNX."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
import transformers
from torch.nn import functional

from mixphone.audio.encoder import FRAME_LENGTH, RATE, STEP, Encoder, EncoderGraph
from mixphone.nn.layers import (
    CausalConvolution,
    RelativeAttention,
    StridedConvolution,
    WhisperLayer,
)
from mixphone.nn.quantisation import with_weights
from mixphone.pretrained import hub
from mixphone.problems import InputError

OPSET = 20  # the first with GELU
# How far a graph's frames may be from torch's, as a share of their standard deviation.
# On the test sound, int8 is off by 0.06 to 0.11, which is about twice as much as on speech.
INT8_ERROR, FLOAT_ERROR = 0.25, 0.005


class SpeechEncoder(torch.nn.Module):
    """Maps samples (batch, frames × STEP + FRAME_LENGTH) to frames (batch, frames, width). The
    number of frames is even."""

    def run(self, samples: np.ndarray) -> np.ndarray:
        """Do what `EncoderGraph.forward` does, on the device that holds the weights."""
        with torch.inference_mode():
            return self(torch.from_numpy(samples).to(next(self.parameters()).device)).cpu().numpy()


class SideBySide(SpeechEncoder):
    """Encoders that learnt in different ways make different errors, so a network gains by both."""

    def __init__(self, parts: Sequence[SpeechEncoder]) -> None:
        super().__init__()
        self.parts = torch.nn.ModuleList(parts)

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        return torch.cat([part(samples) for part in self.parts], dim=2)


class Transformer(SpeechEncoder):
    """A model with its feature extractor, as far as the last of the `layers` that are used."""

    def __init__(self, model: Any, extractor: Any, layers: Sequence[int]) -> None:
        super().__init__()
        self.model, self.extractor, self.layers = model, extractor, layers

    def forward(self, samples: torch.Tensor) -> torch.Tensor:
        """Return the mean of the used layers' outputs, each standardised."""
        states, width = self.hidden_states(samples), self.model.config.hidden_size
        outputs = [functional.layer_norm(states[layer], [width]) for layer in self.layers]
        return torch.stack(outputs).mean(dim=0)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        """Return the first layer's input, and then each layer's output."""
        raise NotImplementedError


def _filterbank(basis: torch.Tensor, mel_filters: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
    """Return a Fourier `basis` (samples, bins) as a convolution's filters, with the real parts
    first and then the imaginary, and the matrix from their squared outputs to mel bands."""
    fourier = torch.cat([basis.real.T, basis.imag.T])[:, None].float()
    mel = torch.tensor(mel_filters).T.repeat(1, 2).float()
    return torch.nn.Buffer(fourier), torch.nn.Buffer(mel)


class Whisper(Transformer):
    """It takes a sound at its own length, where the library's pass takes only 30 seconds."""

    def __init__(self, model: Any, folder: Path, encoder: Encoder) -> None:
        extractor = transformers.WhisperFeatureExtractor.from_pretrained(folder)
        super().__init__(model.encoder, extractor, encoder.layers)
        self.at_full_rate = encoder.halve_after or max(encoder.layers)
        self.model.conv2 = StridedConvolution(self.model.conv2)
        self.model.layers = torch.nn.ModuleList(map(WhisperLayer, self.model.layers))
        # This changes the frames a little, so it is done only where speed is asked for.
        for layer in self.model.layers[: encoder.halve_after or 0]:
            layer.drop_decayed_neurons()
        basis = torch.fft.rfft(torch.hann_window(extractor.n_fft, dtype=torch.float64).diag())
        self.fourier, self.mel = _filterbank(basis, extractor.mel_filters)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        # Whisper centres a frame on its first sample, and an MFCC frame reaches on from it.
        samples = samples[:, None, FRAME_LENGTH // 2 : -FRAME_LENGTH // 2]
        samples = functional.pad(samples, [self.extractor.n_fft // 2] * 2, mode="reflect")
        spectra = functional.conv1d(samples, self.fourier, stride=STEP // 2)[..., :-1]
        bands = (self.mel @ (spectra * spectra)).clamp(min=1e-10).log10()
        bands = (bands.maximum(bands.amax(dim=(1, 2), keepdim=True) - 8) + 4) / 4
        frames = functional.gelu(self.model.conv2(functional.gelu(self.model.conv1(bands))))
        states = [frames + self.model.embed_positions.weight[: frames.shape[1]]]
        for layer in self.model.layers[: self.at_full_rate]:
            states.append(layer(states[-1]))
        return [*states, *at_half_rate(self.model.layers[self.at_full_rate :], states[-1])]


def at_half_rate(layers: Iterable[torch.nn.Module], frames: torch.Tensor) -> Iterator[torch.Tensor]:
    """Yield each layer's output, where the layers read the mean of each pair of frames. What they
    add to a mean is added to both its frames, which so keep their own detail."""
    batch, _, width = frames.shape
    pairs = frames.reshape(batch, -1, 2, width)
    state = means = pairs.mean(dim=2)
    for layer in layers:
        state = layer(state)
        yield (pairs + (state - means)[:, :, None]).flatten(1, 2)


class Wav2Vec2(Transformer):
    """wav2vec 2.0, with XLS-R and MMS; HuBERT; and WavLM."""

    def __init__(self, model: Any, folder: Path, encoder: Encoder) -> None:
        if model.config.inputs_to_logits_ratio != STEP:
            raise ValueError("it does not make 50 frames a second")
        if model.config.do_stable_layer_norm:  # it belongs after the true last layer
            model.encoder.layer_norm = torch.nn.Identity()
        extractor = transformers.Wav2Vec2FeatureExtractor.from_pretrained(folder)
        super().__init__(model, extractor, encoder.layers)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        samples = samples[:, :-STEP]
        if self.extractor.do_normalize:
            samples = samples - samples.mean(dim=1, keepdim=True)
            samples = samples / ((samples * samples).mean(dim=1, keepdim=True) + 1e-7).sqrt()
        return list(self.model(samples, output_hidden_states=True).hidden_states)


class W2vBert(Transformer):
    """w2v-BERT 2.0, a Conformer on Kaldi's filterbanks, two of which make a frame."""

    def __init__(self, model: Any, folder: Path, encoder: Encoder) -> None:
        if model.config.position_embeddings_type != "relative_key":
            raise ValueError("its positions are not of w2v-BERT 2.0's kind")
        extractor = transformers.SeamlessM4TFeatureExtractor.from_pretrained(folder)
        super().__init__(model, extractor, encoder.layers)
        for layer in model.encoder.layers:
            layer.self_attn = RelativeAttention(layer.self_attn)
            layer.conv_module = CausalConvolution(layer.conv_module)
        # Each step up to the Fourier transform is linear, so together they are one convolution.
        centred = 32768 * (torch.eye(FRAME_LENGTH, dtype=torch.float64) - 1 / FRAME_LENGTH)
        emphasised = centred - 0.97 * torch.cat([centred[:, :1], centred[:, :-1]], dim=1)
        basis = torch.fft.rfft(emphasised * torch.tensor(extractor.window), 512)
        self.fourier, self.mel = _filterbank(basis, extractor.mel_filters)

    def hidden_states(self, samples: torch.Tensor) -> Sequence[torch.Tensor]:
        spectra = functional.conv1d(samples[:, None], self.fourier, stride=STEP // 2)[..., :-1]
        energies = self.mel @ (spectra * spectra)  # (batch, bands, 2 × frames)
        bands = energies.clamp(min=2**-23).log()
        # Digital silence, such as a window's padding, would swamp each band's mean and variance.
        heard = (energies.amax(dim=1, keepdim=True) > 1).float()
        count = heard.sum(dim=2, keepdim=True).clamp(min=2)
        bands = heard * (bands - (heard * bands).sum(dim=2, keepdim=True) / count)
        bands = bands / ((bands * bands).sum(dim=2, keepdim=True) / (count - 1) + 1e-7).sqrt()
        bands = bands + (1 - heard) * bands.amin(dim=2, keepdim=True)
        pairs = bands.transpose(1, 2).reshape(bands.shape[0], -1, 2 * len(self.mel))
        states = [self.model.feature_projection(pairs)[0]]
        distances = self.model.encoder.layers[0].self_attn.distances(pairs)
        for layer in self.model.encoder.layers:
            states.append(layer(states[-1], relative_position_embeddings=distances))
        return states


FAMILIES = {"whisper": Whisper, "wav2vec2-bert": W2vBert}


def load(encoder: Encoder) -> SpeechEncoder:
    """Read the very files that `encoder` records, and download them if need be."""
    if encoder.beside:
        return SideBySide(list(map(load, encoder.parts)))
    folder = hub.locate(encoder.name, encoder.revision, encoder.checksum)
    hub.depth_of(encoder.name, folder)
    if encoder.halve_after and hub.config_of(encoder.name, folder)["model_type"] != "whisper":
        raise InputError(f"{encoder.name}: only Whisper can be halved; remove `halve_after`")
    try:
        model = _read(folder, max(encoder.layers), hub.files_of(folder, encoder.checksum))
        family = FAMILIES.get(model.config.model_type, Wav2Vec2)
        return family(model, folder, encoder).eval()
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
        attn_implementation="eager" if config.model_type in ("wavlm", "wav2vec2-bert") else "sdpa",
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
