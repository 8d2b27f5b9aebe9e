"""Fitting a model and its features to each other, with an EM trainer.

MLLR and MAP move the model towards a little new speech. `LdaMllt` and `SpeakerTransforms` move
the features towards the model: each replaces its trainer's features whenever it is called.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixphone.gmm import transforms
from mixphone.gmm.alignment import StoredAlignment
from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel, untied
from mixphone.gmm.schedules import UNADAPTED, Pass
from mixphone.gmm.statistics import Statistics, likeliest_gaussians, maximise, pool
from mixphone.gmm.transforms import AlignedGaussians, FittedTransforms, Projection, SatModel
from mixphone.parallel import ordered_map

FRAMES_PER_TRANSFORM = 1000  # the fewest, in MLLR
RIDGE = 10.0  # draws an MLLR transform towards the identity where the frames leave it open
MLLT_FRAMES = 200_000  # MLLT learns from an even sample of at most so many


def regression_classes(mean: np.ndarray, count: np.ndarray, least: float) -> list[np.ndarray]:
    """Return the Gaussians of each MLLR class. A class is halved across its principal axis for as
    long as both halves keep `least` frames. `count` has the frames of each Gaussian."""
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
    """Adapt the means by maximum-likelihood linear regression (Leggetter and Woodland, 1995).

    μ' = W ξ with ξ = (1, μ), and one W for each class. Its row d solves G_d w = k_d, where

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


def map_means(prior: AcousticModel, statistics: Statistics, weight: float) -> AcousticModel:
    """Return the MAP means (τ μ_prior + Σγx) / (τ + Σγ), where τ is `weight`, in frames."""
    moments = pool(statistics.moments, prior.gaussian, prior.gaussians)
    count, total = moments[:, :1], moments[:, 1 : 1 + prior.mean.shape[1]]
    return replace(prior, mean=(weight * prior.mean + total) / (weight + count))


def map_update(
    trainer: Trainer, prior: AcousticModel, statistics: Statistics, frames: float
) -> AcousticModel:
    """Estimate all parameters by MAP, with the prior counting as `frames` for each Gaussian."""
    occupancy = frames * np.diff(prior.first)
    counts = prior.weight * occupancy[prior.state]
    imagined = Statistics(counts[:, None] * prior.moments, occupancy * prior.stay, 0.0)
    # The prior's variances have been smoothed already.
    smoothing = trainer.smoothing if frames == 0 else 0.0
    return maximise(prior, statistics + imagined, trainer.floor, smoothing)[0]


def adapt_to_languages(
    trainer: Trainer, model: AcousticModel, weight: float, iterations: int
) -> AcousticModel:
    """Give each language its own copy of the means, and adapt them by MAP (Harju et al.)."""
    languages = [phone.language for phone in trainer.speech.lexicon.phones]
    prior = untied(model, np.unique(languages, return_inverse=True)[1])
    return trainer.run(
        prior, [Pass()] * iterations, update=partial(map_means, prior, weight=weight)
    )


def adapt_to_speaker(
    trainer: Trainer, model: AcousticModel, weight: float = 10.0, iterations: int = 2
) -> AcousticModel:
    """Move all the means by MLLR, seen or not, and then refine those that were seen by MAP."""
    for _ in range(iterations):
        model = trainer.run(model, [Pass()], update=partial(mllr, model))
    return trainer.run(model, [Pass()], update=partial(map_means, model, weight=weight))


class Splicing(NamedTuple):
    """Which values of the features LDA learns from."""

    columns: int  # the first so many of each frame
    context: int  # frames on each side
    every: int = 1  # one frame is taken in so many


class LdaMllt:
    """Estimates LDA with the aligned states as classes. Each call then adds one MLLT update."""

    def __init__(
        self,
        trainer: Trainer,
        alignments: StoredAlignment,
        states: int,
        splicing: Splicing,
        dimensions: int,
    ) -> None:
        self.trainer = trainer
        fit = partial(self._lda, alignments, states, splicing, dimensions)
        self.projection = trainer.journal.once(Projection, fit)
        trainer.set_features(trainer.speech.features.mapped(self.projection), "lda")

    def __call__(self, model: AcousticModel, alignments: StoredAlignment) -> AcousticModel:
        trainer = self.trainer
        rotation = trainer.journal.once(Projection, partial(self._mllt, model, alignments))
        trainer.set_features(trainer.speech.features.mapped(rotation))
        self.projection = replace(self.projection, matrix=rotation.matrix @ self.projection.matrix)
        return replace(model, mean=model.mean @ rotation.matrix.T)

    def _lda(
        self, alignments: StoredAlignment, states: int, splicing: Splicing, dimensions: int
    ) -> Projection:
        features, (columns, context, every) = self.trainer.speech.features, splicing
        width = columns * (2 * context + 1)

        def sums(block: int) -> np.ndarray:
            """Return a row of (Σ x, frames) for each state, and then the rows of Σ x xᵀ."""
            found = np.zeros((states + width, width + 1))
            for name, state, _ in self.trainer.labels(alignments, block):
                x = transforms.spliced(features[name][:, :columns], context)[::every].astype("f8")
                seen, which = np.unique(state[::every], return_inverse=True)
                found[seen] += np.eye(len(seen))[:, which] @ transforms.extended(x)
                found[states:, :-1] += x.T @ x
            return found

        total = np.asarray(sum(ordered_map(sums, range(alignments.blocks), self.trainer.threads)))
        parts = total[:states, -1], total[:states, :-1], total[states:, :-1]
        return Projection(context, transforms.lda(*parts, dimensions))

    def _mllt(self, model: AcousticModel, alignments: StoredAlignment) -> Projection:
        every = sum(len(block.frame) for block in alignments) // MLLT_FRAMES + 1
        sample, passed = [], 0
        for block in alignments:
            sample.append(np.stack([block.frame, block.state])[:, -passed % every :: every].copy())
            passed += len(block.frame)
        matrix, (frame, state) = self.trainer.speech.features.matrix, np.hstack(sample)
        _, gaussian = likeliest_gaussians(model, matrix, frame, state)
        return Projection(0, transforms.mllt(model, matrix[frame], gaussian))


class SpeakerTransforms:
    """Each call fits every speaker's fMLLR transform to a model and its alignment.

    `known` has the transforms that an utterance with no speaker may start from.
    """

    def __init__(self, trainer: Trainer, prior: float, known: np.ndarray | None = None) -> None:
        self.trainer, self.prior, self.known = trainer, prior, known
        self._plain = replace(trainer, reports=[])

    @classmethod
    def of(cls, trainer: Trainer, trained: SatModel, model: AcousticModel) -> "SpeakerTransforms":
        """Fit the transforms that a finished SAT system would give the trainer's speech."""
        self = cls(trainer, trained.prior, trained.transforms)
        alignments = trainer.align(trained.unadapted)
        self(model, alignments, trained.unadapted)
        self(model, alignments)
        return self

    def __call__(
        self,
        model: AcousticModel,
        alignments: StoredAlignment,
        aligner: AcousticModel | None = None,
    ) -> AcousticModel:
        """`aligner` is the model that suits the trainer's present features, if `model` does not."""
        features = self._plain.speech.features
        fitted = self.trainer.journal.once(
            FittedTransforms, partial(self._fit, model, alignments, aligner)
        )
        self.trainer.set_features(fitted.applied(features), "adapted")
        self.known = fitted.commonest(features)
        return model

    def _fit(
        self, model: AcousticModel, alignments: StoredAlignment, aligner: AcousticModel | None
    ) -> FittedTransforms:
        plain, known = self._plain.speech, self.known
        aligned = AlignedGaussians.of(
            aligner or model, self.trainer.speech.features.matrix, alignments
        )
        speakers = {name: plain.speakers.get(name) for name in plain.transcripts}
        if known is None:
            known = np.zeros((0, *transforms.identity(model.mean.shape[1]).shape))
            if unknown := [name for name, speaker in speakers.items() if not speaker]:
                speakers |= transforms.cluster_speakers(model, plain.features, aligned, unknown)
        settings = (known, self.prior, self.trainer.threads)
        return transforms.fit_speakers(model, plain.features, aligned, speakers, *settings)

    def unadapted(self, model: AcousticModel) -> AcousticModel:
        """Re-estimate `model` on the untransformed features, for the decoder's first pass."""
        alignments, plain = self.trainer.align(model), self._plain
        update = partial(map_update, plain, model, frames=10)  # for Gaussians with few frames
        return plain.run(model, UNADAPTED, alignments=alignments, update=update)
