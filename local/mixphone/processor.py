"""Where torch computes, and how precisely. Needs the `neural` extra."""

import os
from contextlib import AbstractContextManager

import torch

DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")
# bfloat16 products are quicker where the processor has them, and far slower where it has not.
HALF = os.environ.get("MIXPHONE_PRECISION") != "float32" and (
    torch.cuda.is_bf16_supported(including_emulation=False)
    if DEVICE.type == "cuda"
    else getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
)


def arithmetic() -> AbstractContextManager[object]:
    """For the calling thread, which works alone, so that the number of cores changes no sum."""
    torch.set_num_threads(1)
    return torch.autocast(DEVICE.type, torch.bfloat16, enabled=HALF)
