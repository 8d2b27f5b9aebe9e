"""The optimiser of the networks: AdamW, in epochs that can resume. Needs the `neural` extra."""

from collections.abc import Sequence

import torch

from mixphone.processor import DEVICE

PARTS = 2 if DEVICE.type == "cpu" else 1  # of a batch; fixed, so that the cores change no sum
DECAY = 0.1
WARM_UP = 0.05  # the share of the steps during which the rate rises

Tensors = Sequence[torch.Tensor]


def resumed(weights: Tensors, momentum: Tensors, energy: Tensors, steps: int) -> torch.optim.AdamW:
    """It updates all three in place."""
    adam = torch.optim.AdamW(weights, betas=(0.9, 0.98), weight_decay=DECAY, fused=True)
    for one, first, second in zip(weights, momentum, energy, strict=True):
        step = torch.tensor(float(steps), device=DEVICE)
        adam.state[one] = {"step": step, "exp_avg": first, "exp_avg_sq": second}
    return adam


def step(adam: torch.optim.AdamW, rate: float, done: float) -> None:
    adam.param_groups[0]["lr"] = scheduled(rate, done)
    adam.step()


def scheduled(rate: float, done: float) -> float:
    """It rises, and then falls to zero as the share of training that is `done` nears one."""
    return rate * min(done / WARM_UP, 1 - done)
