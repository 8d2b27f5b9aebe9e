"""Linear transforms of the features: LDA, MLLT and fMLLR."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone.gmm.model import AcousticModel
from mixphone.kernels.statistics import update_rows

BLOCK = 256  # frames whose outer products stay in the processor's cache
ROUNDS = 20


@dataclass(frozen=True)
class Projection:
    """From the first columns of a frame and of its neighbours; MFCCs' differences are left out."""

    context: int  # frames on each side
    matrix: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        columns = self.matrix.shape[1] // (2 * self.context + 1)
        return spliced(features[:, :columns], self.context) @ self.matrix.T.astype(np.float32)


def spliced(features: np.ndarray, context: int) -> np.ndarray:
    """Each frame beside `context` neighbours on each side. The edges repeat."""
    if not context:
        return features
    around = np.arange(len(features))[:, None] + np.arange(-context, context + 1)
    return features.take(around, axis=0, mode="clip").reshape(len(features), -1)


def lda(count: np.ndarray, total: np.ndarray, squares: np.ndarray, dimensions: int) -> np.ndarray:
    """The rows v with the highest ratio vBv / vWv of scatter between and within classes, scaled so
    that vWv = 1. `count` and `total` are by class, and `squares` is Σ x xᵀ over all frames."""
    import scipy.linalg

    frames, mean = count.sum(), total.sum(axis=0) / count.sum()
    explained = (total / np.maximum(count, 1)[:, None]).T @ total / frames
    within = squares / frames - explained
    within += 1e-6 * (np.trace(within) / len(mean) + 1e-6) * np.eye(len(mean))
    rows = scipy.linalg.eigh(explained - np.outer(mean, mean), within)[1].T[::-1][:dimensions]
    return rows.copy()  # older NumPy rounds products with a reversed view differently


class Scatter(NamedTuple):
    """With ξ = (x, 1): G_d = Σ γ/σ²_d ξ ξᵀ and k_d = Σ γ μ_d/σ²_d ξ, over frames."""

    g: np.ndarray
    k: np.ndarray
    frames: float

    def objective(self, w: np.ndarray) -> float:
        """The log-likelihood of the frames W ξ, with the Jacobian, less a constant."""
        fit = (w * self.k).sum() - np.einsum("di,dij,dj", w, self.g, w) / 2
        return float(self.frames * np.linalg.slogdet(w[:, : len(w)])[1] + fit)

    def maximised(self, start: np.ndarray) -> np.ndarray:
        w = start.astype(np.float64)
        inverse = np.linalg.inv(w[:, : len(w)])
        update_rows(w, inverse, np.linalg.inv(self.g), self.k, float(self.frames), ROUNDS)
        return w


def _outer_sums(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Σ_t weight[t, d] x_t x_tᵀ for each d."""
    x, weight = x.astype(np.float32), weight.astype(np.float32)
    rows, columns = np.triu_indices(x.shape[1])
    upper = np.zeros((len(rows), weight.shape[1]))
    for start in range(0, len(x), BLOCK):
        block = x[start : start + BLOCK].T.copy()
        upper += (block[rows] * block[columns]) @ weight[start : start + BLOCK]
    sums = np.empty((weight.shape[1], x.shape[1], x.shape[1]))
    sums[:, rows, columns] = sums[:, columns, rows] = upper.T
    return sums


def mllt(model: AcousticModel, x: np.ndarray, gaussian: np.ndarray) -> np.ndarray:
    """The square A under which diagonal variances lose least, for frames and their Gaussians."""
    size = x.shape[1]
    g = _outer_sums(x - model.mean[gaussian], 1 / model.variance[gaussian]) + np.eye(size)
    return Scatter(g, np.zeros((size, size)), len(x) + 1).maximised(np.eye(size))


def extended(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.ones(len(x), x.dtype)])


def scatter(
    model: AcousticModel, x: np.ndarray, gaussian: np.ndarray, weight: np.ndarray
) -> Scatter:
    xi, precision = extended(x), weight[:, None] / model.variance[gaussian]
    return Scatter(
        _outer_sums(xi, precision), (precision * model.mean[gaussian]).T @ xi, weight.sum()
    )


def expected_scatter(model: AcousticModel) -> Scatter:
    """Of one frame drawn from the model itself, so that the identity maximises it."""
    sample = np.arange(0, model.gaussians, max(model.gaussians // 1000, 1))
    share = np.full(len(sample), 1 / len(sample))
    expected, variance = scatter(model, model.mean[sample], sample, share), model.variance[sample]
    size = np.arange(variance.shape[1])
    expected.g[:, size, size] += (1 / variance).T @ variance / len(sample)
    return expected


def fmllr(observed: Scatter, expected: Scatter, prior: np.ndarray, weight: float) -> np.ndarray:
    """W for x' = W ξ. It backs off smoothly, as if it had also seen `weight` frames of a speaker
    whose transform is `prior`."""
    back = np.linalg.inv(np.vstack([prior, np.eye(prior.shape[1])[-1]]))
    g, k = (
        observed.g + weight * back @ expected.g @ back.T,
        observed.k + weight * expected.k @ back.T,
    )
    return Scatter(g, k, observed.frames + weight).maximised(prior)
