"""Moving a trained model towards a little new speech."""

from dataclasses import replace
from functools import partial

import numpy as np

from mixphone.acoustic.em import Pass, Trainer
from mixphone.acoustic.mllr import mllr
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import Statistics, pool
from mixphone.acoustic.surgery import untied


def map_means(prior: AcousticModel, statistics: Statistics, weight: float) -> AcousticModel:
    """μ = (τ μ_prior + Σγx) / (τ + Σγ): the prior counts as τ = `weight` frames."""
    moments = pool(statistics.moments, prior.gaussian, prior.gaussians)
    count, total = moments[:, :1], moments[:, 1 : 1 + prior.mean.shape[1]]
    return replace(prior, mean=(weight * prior.mean + total) / (weight + count))


def adapt_to_languages(
    trainer: Trainer, model: AcousticModel, weight: float, iterations: int
) -> AcousticModel:
    """Paper B's language adaptation: each language adapts its own copy of the shared means."""
    languages = [phone.language for phone in trainer.speech.lexicon.phones]
    prior = untied(model, np.unique(languages, return_inverse=True)[1])
    return trainer.run(
        prior, [Pass()] * iterations, update=partial(map_means, prior, weight=weight)
    )


def adapt_to_speaker(trainer: Trainer, model: AcousticModel, weight: float = 10.0) -> AcousticModel:
    """MLLR moves all the means, heard or not. MAP then refines those that were heard."""
    for _ in range(2):
        model = trainer.run(model, [Pass()], update=partial(mllr, model))
    return trainer.run(model, [Pass()], update=partial(map_means, model, weight=weight))
