"""The update that MLLT and fMLLR share (Gales, 1998)."""

import numpy as np

from mixphone.kernels.jit import kernel


@kernel
def update_rows(
    w: np.ndarray,
    inverse: np.ndarray,
    g_inverse: np.ndarray,
    k: np.ndarray,
    count: float,
    rounds: int,
) -> None:
    """Raise count × log det A + Σ_d w_d·k_d - ½ w_d G_d w_d, one row of `w` = (A, b) at a time.

    With c the row's cofactors, w_d = (α c + k_d) G_d⁻¹, where α² cG⁻¹c + α cG⁻¹k = count.
    `inverse` is A⁻¹, whose columns are the cofactors up to scale; it follows each change.
    """
    size, width = w.shape
    along, base, moved = np.empty(width), np.empty(width), np.empty(size)
    for _ in range(rounds):
        for d in range(size):
            along[:], base[:], moved[:] = 0.0, 0.0, 0.0
            for i in range(width):
                c = inverse[i, d] if i < size else 0.0
                for j in range(width):
                    along[j] += c * g_inverse[d, i, j]
                    base[j] += k[d, i] * g_inverse[d, i, j]
            quadratic = linear = 0.0
            for i in range(size):
                quadratic += inverse[i, d] * along[i]
                linear += inverse[i, d] * base[i]
            alpha = (np.sqrt(linear**2 + 4 * quadratic * count) - linear) / (2 * quadratic)
            for i in range(width):
                change = alpha * along[i] + base[i] - w[d, i]
                w[d, i] += change
                for j in range(size if i < size else 0):
                    moved[j] += change * inverse[i, j]
            for i in range(size):  # Sherman-Morrison
                factor = inverse[i, d] / (1 + moved[d])
                for j in range(size):
                    inverse[i, j] -= factor * moved[j]
