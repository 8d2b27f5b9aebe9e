"""Where torch computes, and how precisely. Needs the `neural` extra."""

import os
from contextlib import AbstractContextManager
from typing import Any, cast

import torch

DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")
_EXACT = os.environ.get("MIXPHONE_PRECISION") == "float32"
# bfloat16 products are quicker where the processor has them, and far slower where it has not.
HALF = not _EXACT and (
    torch.cuda.is_bf16_supported(including_emulation=False)
    if DEVICE.type == "cuda"
    else getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
)
# Otherwise an encoder multiplies in int8, on the x86 processors for which oneDNN has kernels.
INT8 = (
    not _EXACT
    and DEVICE.type == "cpu"
    and torch.backends.mkldnn.is_available()
    and torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
)


def arithmetic() -> AbstractContextManager[object]:
    """For the calling thread, which works alone, so that the number of cores changes no sum."""
    torch.set_num_threads(1)
    return torch.autocast(DEVICE.type, torch.bfloat16, enabled=HALF)


def product(a: torch.Tensor, b: torch.Tensor) -> torch.Tensor:
    """a @ b. On AMD processors, NumPy's float32 product is half as quick again as torch's."""
    return a @ b if HALF or a.is_cuda else cast(torch.Tensor, _NumpyProduct.apply(a, b))


class _NumpyProduct(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, a: torch.Tensor, b: torch.Tensor) -> torch.Tensor:
        context.save_for_backward(a, b)
        return torch.from_numpy(a.detach().numpy() @ b.detach().numpy())

    @staticmethod
    def backward(context: Any, slope: torch.Tensor) -> tuple[torch.Tensor | None, torch.Tensor]:
        a, b = context.saved_tensors
        return product(slope, b.T) if context.needs_input_grad[0] else None, product(a.T, slope)
