"""Training the features together with the model. Each class changes its trainer's features."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixphone.gmm import fmllr, transforms
from mixphone.gmm.adaptation import map_update
from mixphone.gmm.alignment import Paths
from mixphone.gmm.em import Trainer
from mixphone.gmm.fmllr import Evidence, Fitted, SatModel
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import UNADAPTED
from mixphone.gmm.statistics import likeliest_gaussians
from mixphone.gmm.transforms import Projection
from mixphone.parallel import ordered_map

MLLT_FRAMES = 200_000


class Splicing(NamedTuple):
    """What LDA is given."""

    columns: int  # the first so many of each frame
    context: int
    every: int = 1  # it learns from one frame in so many


class LdaMllt:
    """LDA on the `states` of an alignment. Each call then adds one MLLT update."""

    def __init__(
        self, trainer: Trainer, paths: Paths, states: int, splicing: Splicing, dimensions: int
    ) -> None:
        self.trainer = trainer
        fit = partial(self._lda, paths, states, splicing, dimensions)
        self.projection = trainer.journal.once(Projection, fit)
        trainer.set_features(trainer.speech.features.mapped(self.projection), "lda")

    def __call__(self, model: AcousticModel, paths: Paths) -> AcousticModel:
        trainer = self.trainer
        turn = trainer.journal.once(Projection, partial(self._mllt, model, paths))
        trainer.set_features(trainer.speech.features.mapped(turn))
        self.projection = replace(self.projection, matrix=turn.matrix @ self.projection.matrix)
        return replace(model, mean=model.mean @ turn.matrix.T)

    def _lda(self, paths: Paths, states: int, splicing: Splicing, dimensions: int) -> Projection:
        features, (columns, context, every) = self.trainer.speech.features, splicing
        width = columns * (2 * context + 1)

        def sums(block: int) -> np.ndarray:
            """A row of (Σ x, frames) for each state, and then the rows of Σ x xᵀ."""
            found = np.zeros((states + width, width + 1))
            for name, state, _ in self.trainer.labels(paths, block):
                x = transforms.spliced(features[name][:, :columns], context)[::every].astype("f8")
                seen, which = np.unique(state[::every], return_inverse=True)
                found[seen] += np.eye(len(seen))[:, which] @ transforms.extended(x)
                found[states:, :-1] += x.T @ x
            return found

        total = np.asarray(sum(ordered_map(sums, range(paths.blocks), self.trainer.threads)))
        parts = total[:states, -1], total[:states, :-1], total[states:, :-1]
        return Projection(context, transforms.lda(*parts, dimensions))

    def _mllt(self, model: AcousticModel, paths: Paths) -> Projection:
        every = sum(len(one.frame) for one in paths) // MLLT_FRAMES + 1
        sample, passed = [], 0
        for one in paths:
            sample.append(np.stack([one.frame, one.state])[:, -passed % every :: every].copy())
            passed += len(one.frame)
        matrix, (frame, state) = self.trainer.speech.features.matrix, np.hstack(sample)
        _, gaussian = likeliest_gaussians(model, matrix, frame, state)
        return Projection(0, transforms.mllt(model, matrix[frame], gaussian))


class SpeakerTransforms:
    """Each call fits every speaker's fMLLR transform to a model and its alignment."""

    def __init__(self, trainer: Trainer, prior: float, known: np.ndarray | None = None) -> None:
        self.trainer, self.prior, self.known = trainer, prior, known
        self._plain = replace(trainer, reports=[])

    @classmethod
    def of(cls, trainer: Trainer, trained: SatModel, model: AcousticModel) -> "SpeakerTransforms":
        """Those that a finished system gives the trainer's speech."""
        self = cls(trainer, trained.prior, trained.transforms)
        paths = trainer.paths(trained.unadapted)
        self(model, paths, trained.unadapted)
        self(model, paths)
        return self

    def __call__(
        self, model: AcousticModel, paths: Paths, aligner: AcousticModel | None = None
    ) -> AcousticModel:
        features = self._plain.speech.features
        fitted = self.trainer.journal.once(Fitted, partial(self._fit, model, paths, aligner))
        self.trainer.set_features(fitted.applied(features), "adapted")
        self.known = fitted.commonest(features)
        return model

    def _fit(self, model: AcousticModel, paths: Paths, aligner: AcousticModel | None) -> Fitted:
        plain, known = self._plain.speech, self.known
        evidence = Evidence.of(aligner or model, self.trainer.speech.features.matrix, paths)
        speakers = {name: plain.speakers.get(name) for name in plain.transcripts}
        if known is None:
            known = np.zeros((0, *fmllr.identity(model.mean.shape[1]).shape))
            if unknown := [name for name, speaker in speakers.items() if not speaker]:
                speakers |= fmllr.cluster_speakers(model, plain.features, evidence, unknown)
        settings = (known, self.prior, self.trainer.threads)
        return fmllr.fit(model, plain.features, evidence, speakers, *settings)

    def unadapted(self, model: AcousticModel) -> AcousticModel:
        """`model` fitted to the untransformed features, for a first pass."""
        paths, plain = self.trainer.paths(model), self._plain
        update = partial(map_update, plain, model, frames=10)  # for Gaussians with few frames
        return plain.run(model, UNADAPTED, paths=paths, update=update)
