"""MAP and MLLR adaptation of a trained model to a little new speech."""

from dataclasses import replace
from functools import partial

import numpy as np

from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel, untied
from mixphone.gmm.schedules import Pass
from mixphone.gmm.statistics import Statistics, maximise, pool

# MERGED from mllr
# Maximum-likelihood linear regression of the means (Leggetter and Woodland, 1995).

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


# MERGED from adaptation


def map_means(prior: AcousticModel, statistics: Statistics, weight: float) -> AcousticModel:
    """μ = (τ μ_prior + Σγx) / (τ + Σγ): the prior counts as τ = `weight` frames."""
    moments = pool(statistics.moments, prior.gaussian, prior.gaussians)
    count, total = moments[:, :1], moments[:, 1 : 1 + prior.mean.shape[1]]
    return replace(prior, mean=(weight * prior.mean + total) / (weight + count))


def map_update(
    trainer: Trainer, prior: AcousticModel, statistics: Statistics, frames: float
) -> AcousticModel:
    """MAP for all parameters: as if the prior had itself made `frames` for each Gaussian."""
    occupancy = frames * np.diff(prior.first)
    counts = prior.weight * occupancy[prior.state]
    imagined = Statistics(counts[:, None] * prior.moments, occupancy * prior.stay, 0.0)
    # The prior's variances have been smoothed already.
    smoothing = trainer.smoothing if frames == 0 else 0.0
    return maximise(prior, statistics + imagined, trainer.floor, smoothing)[0]


def adapt_to_languages(
    trainer: Trainer, model: AcousticModel, weight: float, iterations: int
) -> AcousticModel:
    """Language adaptation (Harju et al.): each language adapts its own copy of the means."""
    languages = [phone.language for phone in trainer.speech.lexicon.phones]
    prior = untied(model, np.unique(languages, return_inverse=True)[1])
    return trainer.run(
        prior, [Pass()] * iterations, update=partial(map_means, prior, weight=weight)
    )


def adapt_to_speaker(
    trainer: Trainer, model: AcousticModel, weight: float = 10.0, iterations: int = 2
) -> AcousticModel:
    """MLLR moves all the means, seen or not. MAP then refines those that were seen."""
    for _ in range(iterations):
        model = trainer.run(model, [Pass()], update=partial(mllr, model))
    return trainer.run(model, [Pass()], update=partial(map_means, model, weight=weight))
