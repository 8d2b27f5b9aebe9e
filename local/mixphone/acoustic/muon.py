"""Muon (Jordan et al., 2024): a step along the momentum with its singular values all made about
one, so that rare directions are learnt as fast as common ones. Needs the `neural` extra."""

import torch

from mixphone.processor import arithmetic, product

MOMENTUM = 0.95
DECAY = 0.3  # of the weights; it learns so fast that a few hours of speech are soon overfitted
# Of Newton and Schulz's iteration s ← a s + b s³ + c s⁵, which lifts each singular value s.
ROUNDS, A, B, C = 4, 3.4445, -4.775, 2.0315
SIZE = 0.2  # of an entry of the step, as Adam's typically is


def orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """About U Vᵀ, where the matrix is U S Vᵀ. It iterates on the smaller Gram matrix."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    gram, one = product(matrix, matrix.T), torch.eye(len(matrix), device=matrix.device)
    norm = gram.norm().clamp(min=1e-30)
    gram, total = gram / norm, one
    for n in range(ROUNDS):
        lift = A * one + B * gram + C * product(gram, gram)
        total = product(lift, total) if n else lift
        if n < ROUNDS - 1:
            gram = product(product(lift, gram), lift)
    return product(total / norm.sqrt(), matrix)


def step(rate: float, weights: torch.Tensor, momentum: torch.Tensor, slope: torch.Tensor) -> None:
    """Of one matrix, in place, with Nesterov's momentum."""
    with arithmetic(half=False):
        direction = orthogonalised(slope.lerp(momentum.lerp_(slope, 1 - MOMENTUM), MOMENTUM))
        size = SIZE * max(weights.shape) ** 0.5
        weights.mul_(1 - rate * DECAY).sub_(direction, alpha=rate * size)
