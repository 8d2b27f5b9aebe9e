"""The letter network's pass over frames: ConvNeXt blocks (Liu et al., 2022) along time. Needs the
`neural` extra."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch.nn import functional

from mixphone.acoustic.letter_network import KERNEL, STRIDE, LetterNetwork
from mixphone.processor import DEVICE, arithmetic, product


def forward(
    weights: Sequence[torch.Tensor],
    frames: torch.Tensor,
    drop: Callable[[torch.Tensor], torch.Tensor] = lambda x: x,
) -> torch.Tensor:
    """log P(label | frame), for a multiple of STRIDE frames."""
    entry, filters, ups, downs, exit = weights
    activation = _swiglu if LetterNetwork(*weights).gated else torch.relu
    x = _affine(drop(frames).reshape(len(frames) // STRIDE, -1), entry).float()
    for own, up, down in zip(filters, ups, downs, strict=True):
        inner = _affine(_normal(_filtered(x, own)), up)
        x = x + drop(_affine(activation(inner), down))
    return _affine(drop(_normal(x)), exit).float().reshape(len(frames), -1).log_softmax(dim=1)


def log_posteriors(network: LetterNetwork, frames: np.ndarray) -> np.ndarray:
    padded = np.pad(frames, ((0, -len(frames) % STRIDE), (0, 0)), "edge")
    *weights, x = (torch.as_tensor(one, device=DEVICE) for one in (*network, padded))
    with torch.inference_mode(), arithmetic():
        return np.asarray(forward(weights, x)[: len(frames)].cpu().numpy())


def _affine(x: torch.Tensor, matrix: torch.Tensor) -> torch.Tensor:
    weight, bias = matrix.split([len(matrix) - 1, 1])
    return product(x, weight) + bias


def _swiglu(x: torch.Tensor) -> torch.Tensor:
    """Half of the channels gate the others (Shazeer, 2020)."""
    values, gates = x.chunk(2, dim=1)
    return values * functional.silu(gates)


def _normal(x: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(x, x.shape[1:])


def _filtered(x: torch.Tensor, filters: torch.Tensor) -> torch.Tensor:
    """Each channel by its own filter. As an image with channels last, nothing is copied."""
    image, padding = x[None, None].permute(0, 3, 1, 2), (0, KERNEL // 2)
    filtered = functional.conv2d(image, filters[:, None, None], padding=padding, groups=x.shape[1])
    return filtered.permute(0, 2, 3, 1).reshape(x.shape)
