"""Running a pretrained encoder as far as the last layer that is used. Needs the `neural` extra."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
import transformers
from torch.nn import functional

from mixphone.audio.encoder import files_of
from mixphone.audio.store import BATCH, GRAIN
from mixphone.kernels.quantisation import ZERO, quantise
from mixphone.nn import devices
from mixphone.nn.devices import DEVICE, arithmetic
from mixphone.problems import InputError

# MERGED from int8
# A linear layer in 8-bit integers, which x86 processors multiply twice as fast as floats. Needs
# the `neural` extra.

# AVX2 adds two products in 16 bits, which hold 2 × 255 × 63 and no more.
LARGEST_INPUT, LARGEST_WEIGHT = 127, 63


class Int8Linear(torch.nn.Module):
    """Each frame has its own scale, so the rest of its batch does not change it."""

    def __init__(self, layer: torch.nn.Linear) -> None:
        super().__init__()
        codes, scales = _quantised(layer.weight, LARGEST_WEIGHT)
        signed, shape = (codes - ZERO).view(torch.int8), [BATCH, layer.in_features]
        packed = torch.ops.onednn.qlinear_prepack(signed, shape)
        self.weights = packed, scales.flatten(), torch.zeros(len(codes), dtype=torch.long)
        self.bias = torch.zeros(len(codes)) if layer.bias is None else layer.bias

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        codes, scales = _quantised(x, LARGEST_INPUT)
        as_floats = None, 1.0, 0, torch.float32, "none", list[float](), ""
        y = torch.ops.onednn.qlinear_pointwise(codes, 1.0, ZERO, *self.weights, *as_floats)
        return torch.addcmul(self.bias, y, scales, out=y).view(*x.shape[:-1], -1)


def _quantised(x: torch.Tensor, largest: int) -> tuple[torch.Tensor, torch.Tensor]:
    codes, scales = quantise(x.reshape(-1, x.shape[-1]).contiguous().numpy(), largest)
    return torch.from_numpy(codes), torch.from_numpy(scales)


# MERGED from transformer

VERSION = 1  # of the features; raise it with any change to them, and stored ones are made again
RATE = 16000
STEP = 320  # samples from one frame to the next
WINDOW = 1500  # frames: the 30 s that Whisper has positions for
OVERLAP = 100  # frames of context on each side of a cut
_REACH = 200  # samples from the start of an MFCC frame to its centre


class Transformer:
    """Safe to call from several threads."""

    def __init__(self, folder: Path, layers: Sequence[int], checksum: str = "") -> None:
        """`checksum` says which weights to read, should the folder hold two kinds."""
        self.layers = layers
        try:
            self.extractor, self.model = _load(folder, max(layers), checksum)
        except Exception as error:  # each file's reader has its own
            cause = str(error).strip().split("\n")[0]
            raise InputError(
                f"{folder}: the encoder cannot be read ({cause}); remove it and fetch it again"
            ) from None
        self.is_whisper = self.model.config.model_type == "whisper"
        self.width: int = self.model.config.hidden_size
        self.model.to(DEVICE).eval().requires_grad_(False)
        _quicken(self.model)

    def __call__(self, sounds: Sequence[np.ndarray], rate: int) -> list[np.ndarray]:
        """float16 (frames, width) for each. Frame i is centred on the MFCCs' frame 2 i."""
        encoded, batches = [], defaultdict(list)
        for n, sound in enumerate(sounds):
            sound = sound if rate == RATE else soxr.resample(sound, rate, RATE)
            encoded.append(np.empty((frames := len(sound) // STEP + 1, self.width), np.float16))
            for start, kept in windows(frames):
                length = min(-((start - frames) // GRAIN) * GRAIN, WINDOW)
                piece = self._fitted(sound[start * STEP :], length)
                batches[start, length].append((piece, encoded[n][kept], kept.start - start))
        for batch in batches.values():
            outputs = self.forward([piece for piece, _, _ in batch])
            for (_, target, skipped), own in zip(batch, outputs, strict=True):
                target[:] = own[skipped : skipped + len(target)]
        return encoded

    def _fitted(self, sound: np.ndarray, frames: int) -> np.ndarray:
        """Whisper centres a frame on its first sample; the others reach on from it."""
        sound, size = (sound[_REACH:], 0) if self.is_whisper else (sound, 2 * _REACH - STEP)
        size += frames * STEP
        return np.pad(sound[:size], (0, max(size - len(sound), 0)))

    def forward(self, sounds: list[np.ndarray]) -> np.ndarray:
        """The mean of the layers' outputs, each standardised, for sounds of one length."""
        states = self.hidden_states(sounds)
        each = [functional.layer_norm(states[n].float(), [self.width]) for n in self.layers]
        return torch.stack(each).mean(dim=0).cpu().numpy()

    def hidden_states(self, sounds: list[np.ndarray]) -> Sequence[torch.Tensor]:
        """The input of the first layer, and the output of each."""
        inputs = self.extractor(sounds, sampling_rate=RATE, padding="longest", return_tensors="pt")
        model = self.model
        with torch.inference_mode(), arithmetic():
            if not self.is_whisper:
                values = inputs.input_values.to(DEVICE)
                return list(model(values, output_hidden_states=True).hidden_states)
            # The library's own pass would refuse anything but 30 s.
            x = functional.gelu(model.conv1(inputs.input_features.to(DEVICE)))
            x = functional.gelu(model.conv2(x)).transpose(1, 2)
            states = [(x + model.embed_positions.weight[: x.shape[1]]).contiguous()]
            for layer in model.layers:
                states.append(layer(states[-1], None))
            return states


def _quicken(model: Any) -> None:
    """Its linear layers, which take nine tenths of the time."""
    for owner in list(model.modules()):
        reads_weights = type(owner).__name__ == "WavLMAttention"
        for name, layer in list(owner.named_children()):
            if not isinstance(layer, torch.nn.Linear):
                continue
            if devices.HALF:
                layer.bfloat16()
            elif devices.INT8 and layer.in_features % 2 == 0 and not reads_weights:
                setattr(owner, name, Int8Linear(layer))


def windows(frames: int) -> list[tuple[int, slice]]:
    """Where each window starts, and the frames that are taken from it."""
    hop = WINDOW - 2 * OVERLAP
    starts = range(0, max(frames - 2 * OVERLAP, 1), hop)
    cuts = [0, *(start + OVERLAP for start in starts[1:]), frames]
    return [(start, slice(cuts[n], cuts[n + 1])) for n, start in enumerate(starts)]


def _load(folder: Path, depth: int, checksum: str) -> tuple[Any, Any]:
    transformers.logging.set_verbosity_error()  # the layers that are left out are no news
    transformers.logging.disable_progress_bar()
    safely: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}
    config = transformers.AutoConfig.from_pretrained(folder, **safely)
    # A repository may not choose the code for its attention, nor name further files.
    for key in ("transformers_weights", "quantization_config"):
        vars(config).pop(key, None)
    config.num_hidden_layers = depth
    if whisper := config.model_type == "whisper":
        config.decoder_layers = 0
    model, found = transformers.AutoModel.from_pretrained(
        folder,
        config=config,
        dtype=torch.float32,
        attn_implementation="eager" if config.model_type == "wavlm" else "sdpa",
        use_safetensors=any(path.suffix == ".safetensors" for path in files_of(folder, checksum)),
        weights_only=True,
        output_loading_info=True,
        **safely,
    )
    if missing := [key for key in found["missing_keys"] if key.startswith(("encoder", "feature"))]:
        raise ValueError(f"its weights lack {missing[0]}")
    if whisper:
        return transformers.WhisperFeatureExtractor.from_pretrained(folder), model.encoder
    if config.inputs_to_logits_ratio != STEP:
        raise ValueError("it does not make 50 frames a second")
    if config.do_stable_layer_norm:  # it belongs after the true last layer
        model.encoder.layer_norm = torch.nn.Identity()
    return transformers.Wav2Vec2FeatureExtractor.from_pretrained(folder), model
