"""Steps that move a network's weights, in place, and the schedule of their size."""

import numpy as np

WARM_UP = 0.05  # the share of the steps during which the rate rises
BETAS, ADAM_DECAY = (0.9, 0.98), 0.1
MOMENTUM = 0.95
MUON_DECAY = 0.3  # it learns so fast that a few hours of speech are soon overfitted
# Of Newton and Schulz's iteration s ← a s + b s³ + c s⁵, which lifts each singular value s.
ROUNDS, A, B, C = 4, 3.4445, -4.775, 2.0315
SIZE = 0.2  # of an entry of Muon's step, as Adam's typically is


def scheduled(rate: float, done: float) -> float:
    """It rises, and then falls to zero as the share of training that is `done` nears one."""
    return rate * min(done / WARM_UP, 1 - done)


def adam(
    rate: float,
    number: int,
    weights: np.ndarray,
    momentum: np.ndarray,
    energy: np.ndarray,
    slope: np.ndarray,
) -> None:
    """AdamW (Loshchilov and Hutter, 2019). Steps are numbered from 1."""
    momentum += (1 - BETAS[0]) * (slope - momentum)
    energy += (1 - BETAS[1]) * (slope**2 - energy)
    mean, square = momentum / (1 - BETAS[0] ** number), energy / (1 - BETAS[1] ** number)
    weights -= rate * (mean / (np.sqrt(square) + 1e-8) + ADAM_DECAY * weights)


def muon(rate: float, weights: np.ndarray, momentum: np.ndarray, slope: np.ndarray) -> None:
    """Muon (Jordan et al., 2024): along Nesterov's momentum with its singular values all made
    about one, so that rare directions are learnt as fast as common ones."""
    momentum += (1 - MOMENTUM) * (slope - momentum)
    direction = orthogonalised(slope + MOMENTUM * (momentum - slope))
    weights *= 1 - rate * MUON_DECAY
    weights -= rate * SIZE * max(weights.shape) ** 0.5 * direction


def orthogonalised(matrix: np.ndarray) -> np.ndarray:
    """About U Vᵀ, where the matrix is U S Vᵀ. It iterates on the smaller Gram matrix."""
    tall = len(matrix) > matrix.shape[1]
    gram = matrix.T @ matrix if tall else matrix @ matrix.T
    norm, one = max(float(np.linalg.norm(gram)), 1e-30), np.eye(len(gram), dtype=gram.dtype)
    gram, total = gram / norm, one
    for n in range(ROUNDS):
        lift = A * one + B * gram + C * (gram @ gram)
        total = lift @ total if n else lift
        if n < ROUNDS - 1:
            gram = lift @ gram @ lift
    total = total / norm**0.5
    return np.asarray(matrix @ total.T if tall else total @ matrix)
