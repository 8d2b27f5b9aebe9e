"""Training the features together with the model. Each class changes its trainer's features."""

from dataclasses import replace
from functools import partial

import numpy as np

from mixphone.acoustic import transforms, voices
from mixphone.acoustic.adaptation import map_update
from mixphone.acoustic.alignment import Alignment, Occupancy
from mixphone.acoustic.em import Pass, Trainer
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import likeliest_gaussians, pool
from mixphone.acoustic.transforms import Projection
from mixphone.acoustic.voices import Evidence, Voices

MLLT_FRAMES = 200_000


class LdaMllt:
    """LDA on the states of an alignment. Each call then adds one MLLT update."""

    def __init__(self, trainer: Trainer, alignment: Alignment, context: int, dimensions: int):
        features, states = trainer.speech.features, alignment.occupancy().state
        count, total, squares = np.bincount(states), np.zeros(()), np.zeros(())
        for name, path in alignment.visits.items():
            x = transforms.spliced(features[name], context).astype(np.float64)
            heard, state = np.unique(
                alignment.hmms[name][0].state[path["node"]], return_inverse=True
            )
            total = total if total.ndim else np.zeros((len(count), x.shape[1]))
            total[heard] += pool(x, state, len(heard))
            squares = squares + x.T @ x
        self.projection = Projection(context, transforms.lda(count, total, squares, dimensions))
        self._features = features.mapped(self.projection)
        trainer.speech = replace(trainer.speech, features=self._features)

    def __call__(self, model: AcousticModel, path: Occupancy) -> AcousticModel:
        matrix, sample = (
            self._features.matrix,
            slice(None, None, len(path.frame) // MLLT_FRAMES + 1),
        )
        _, gaussian = likeliest_gaussians(model, matrix, path.frame[sample], path.state[sample])
        rotation = transforms.mllt(model, matrix[path.frame[sample]], gaussian)
        for name in self._features.spans:
            self._features[name][:] = self._features[name] @ rotation.T.astype(np.float32)
        self.projection = replace(self.projection, matrix=rotation @ self.projection.matrix)
        return replace(model, mean=model.mean @ rotation.T)


class SpeakerTransforms:
    """Each call fits every speaker's fMLLR transform to a model and its alignment."""

    def __init__(self, trainer: Trainer, prior: float, known: np.ndarray | None = None) -> None:
        self.trainer, self.prior, self.known = trainer, prior, known
        self._plain = trainer.speech
        trainer.speech = replace(self._plain, features=self._plain.features.mapped(np.asarray))

    @classmethod
    def of(cls, trainer: Trainer, trained: Voices, model: AcousticModel) -> "SpeakerTransforms":
        """Those that a finished system gives the trainer's speech."""
        self = cls(trainer, trained.prior, trained.transforms)
        path = trainer.viterbi(trained.unadapted).occupancy()
        self(model, path, trained.unadapted)
        self(model, path)
        return self

    def __call__(
        self, model: AcousticModel, path: Occupancy, aligner: AcousticModel | None = None
    ) -> AcousticModel:
        features, adapted = self._plain.features, self.trainer.speech.features
        evidence, threads = (
            Evidence.of(aligner or model, adapted.matrix, path),
            self.trainer.threads,
        )
        speakers = {name: self._plain.speakers.get(name) for name in self._plain.transcripts}
        if self.known is None:
            self.known = np.zeros((0, *voices.identity(model.mean.shape[1]).shape))
            if unknown := [name for name, speaker in speakers.items() if not speaker]:
                speakers |= voices.cluster_voices(model, features, evidence, unknown)
        groups = voices.group_by_voice(model, features, evidence, speakers, self.known, threads)
        groups = voices.fit_groups(model, features, evidence, groups, self.prior, threads)
        voices.transform_into(adapted, features, groups)
        self.known = voices.commonest_voices(features, groups)
        return model

    def unadapted(self, model: AcousticModel) -> AcousticModel:
        """`model` fitted to the untransformed features, for a first pass."""
        path = self.trainer.viterbi(model).occupancy()
        plain = replace(self.trainer, speech=self._plain, reports=[])
        update = partial(map_update, plain, model, frames=10)  # for Gaussians that it hardly hears
        return plain.run(model, [Pass(realign=False)] * 2, occupancy=path, update=update)
