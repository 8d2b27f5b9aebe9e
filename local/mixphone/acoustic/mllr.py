"""Maximum-likelihood linear regression of the means (Leggetter and Woodland, 1995)."""

from dataclasses import replace

import numpy as np

from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import Statistics, pool

FRAMES_PER_TRANSFORM = 1000
RIDGE = 10.0  # draws a transform towards the identity where the frames leave it open


def regression_classes(mean: np.ndarray, count: np.ndarray, least: float) -> list[np.ndarray]:
    """The leaves of a binary tree over the Gaussians. A class is halved across its principal axis
    for as long as both halves keep `least` frames."""
    leaves, waiting = [], [np.arange(len(mean))]
    while waiting:
        members = waiting.pop()
        centred = mean[members] - mean[members].mean(axis=0)
        side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        halves = [members[side], members[~side]]
        if min(count[half].sum() for half in halves) >= least:
            waiting += halves
        else:
            leaves.append(members)
    return leaves


def mllr(
    model: AcousticModel, statistics: Statistics, least: float = FRAMES_PER_TRANSFORM
) -> AcousticModel:
    """μ' = W ξ with ξ = (1, μ), and one W for each class. Its row d solves G_d w = k_d, where

    G_d = Σ_g n_g / σ²_gd ξ_g ξ_gᵀ        k_d = Σ_g (Σγx)_gd / σ²_gd ξ_g
    """
    moments, size = pool(statistics.moments, model.gaussian, model.gaussians), model.mean.shape[1]
    scale = np.sqrt(model.variance.mean(axis=0))  # so that the ridge is alike in all dimensions
    adapted = model.mean.copy()
    for members in regression_classes(model.mean / scale, moments[:, 0], least):
        mean, count = model.mean[members], moments[members, :1]
        xi = np.column_stack([np.ones(len(members)), mean / scale])
        precision = scale**2 / model.variance[members]
        missed = moments[members, 1 : 1 + size] - count * mean  # so it solves for W less identity
        g = np.einsum("gd,gi,gj->dij", count * precision, xi, xi, optimize=True)
        k = (missed * precision).T @ xi
        adapted[members] += (
            xi @ np.linalg.solve(g + RIDGE * np.eye(size + 1), k[..., None])[..., 0].T
        )
    return replace(model, mean=adapted)
