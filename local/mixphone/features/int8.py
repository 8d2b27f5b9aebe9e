"""A linear layer in 8-bit integers, which x86 processors multiply twice as fast as floats. Needs
the `neural` extra."""

import torch

from mixphone.features.encoded import BATCH
from mixphone.kernels.quantisation import ZERO, quantise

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
