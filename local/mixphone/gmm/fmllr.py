"""An fMLLR transform for each speaker. Utterances with no known speaker are clustered."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from mixphone.audio.store import Derived, Features
from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.model import AcousticModel, states_below
from mixphone.gmm.statistics import likeliest_gaussians, pool
from mixphone.gmm.training_set import BLOCK
from mixphone.gmm.transforms import Scatter, expected_scatter, extended, fmllr, scatter
from mixphone.gmm.trees import NOT_SPEECH
from mixphone.parallel import ordered_map

SILENCE_WEIGHT = 0.05  # silence tells of the channel, and nothing of the speaker
MOST_SPEAKERS = 64
FRAMES_PER_CLUSTER = 15_000


@dataclass(frozen=True)
class SatModel:
    """What a speaker-adaptive system knows besides its model."""

    unadapted: AcousticModel  # the same states and Gaussians, fitted to untransformed features
    transforms: np.ndarray  # of the training speakers; an unknown speaker's starts from one
    prior: float  # the frames that the starting transform is worth
    passes: int  # of decoding, and then estimating the transforms again


class Evidence(NamedTuple):
    """For every row of a feature matrix: its Gaussian, and how much it counts."""

    gaussian: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, model: AcousticModel, matrix: np.ndarray, paths: Iterable[Occupancy]) -> "Evidence":
        """From a Viterbi alignment."""
        gaussian, weight = np.zeros(len(matrix), np.int32), np.zeros(len(matrix), np.float32)
        for path in paths:
            silent = np.isin(path.state, states_below(model.tree, model.tree.root[NOT_SPEECH]))
            gaussian[path.frame] = likeliest_gaussians(model, matrix, path.frame, path.state)[1]
            weight[path.frame] = path.weight * np.where(silent, SILENCE_WEIGHT, 1)
        return cls(gaussian, weight)


class Group(NamedTuple):
    utterances: list[str]
    transform: np.ndarray


class Fitted(NamedTuple):
    """Utterance `utterances[i]` has `transforms[group[i]]`."""

    utterances: np.ndarray
    group: np.ndarray
    transforms: np.ndarray

    def applied(self, features: Features) -> Features:
        read, matrices = features.reader(), self.transforms.astype(np.float32)
        group = dict(zip(self.utterances.tolist(), self.group.tolist(), strict=True))
        return Derived(lambda name: extended(read(name)) @ matrices[group[name]].T, features.spans)

    def commonest(self, features: Features) -> np.ndarray:
        frames = np.bincount(self.group, list(map(features.length, self.utterances.tolist())))
        return self.transforms[np.argsort(-frames, kind="stable")[:MOST_SPEAKERS]]


def identity(size: int) -> np.ndarray:
    return np.eye(size, size + 1)


def group_by_speaker(
    model: AcousticModel,
    features: Features,
    evidence: Evidence,
    speakers: Mapping[str, str | None],
    starts: np.ndarray,
    threads: int,
) -> list[Group]:
    """Each known speaker with the identity, and each transform in `starts` with the utterances of
    unknown speakers that it makes likeliest."""
    starts = np.concatenate([identity(model.mean.shape[1])[None], starts])
    stacked = starts.reshape(-1, starts.shape[2]).T.astype(np.float32)
    jacobian, matrix = np.linalg.slogdet(starts[:, :, :-1])[1], features.matrix

    def likeliest(utterance: str) -> str | int:
        if speaker := speakers[utterance]:
            return speaker
        rows = slice(*features.spans[utterance], 2)
        gaussian, weight = evidence.gaussian[rows], evidence.weight[rows]
        missed = (extended(matrix[rows]) @ stacked).reshape(len(weight), len(starts), -1)
        missed -= model.mean[gaussian, None].astype(np.float32)
        precision = (weight[:, None] / model.variance[gaussian]).astype(np.float32)
        cost = (np.square(missed, out=missed) @ precision[:, :, None]).sum(axis=(0, 2)) / 2
        return int(np.argmax(weight.sum() * jacobian - cost))

    members = defaultdict(list)
    for name, key in zip(
        sorted(speakers), ordered_map(likeliest, sorted(speakers), threads), strict=True
    ):
        members[key].append(name)
    return [Group(own, starts[key if isinstance(key, int) else 0]) for key, own in members.items()]


def cluster_speakers(
    model: AcousticModel, features: Features, evidence: Evidence, utterances: list[str]
) -> dict[str, str]:
    """K-means on how each utterance departs from the model, in each of 16 regions of sound."""
    from sklearn.cluster import KMeans

    region = KMeans(min(16, model.gaussians), random_state=0).fit_predict(model.mean)

    def departure(utterance: str) -> np.ndarray:
        rows = slice(*features.spans[utterance])
        gaussian, weight = evidence.gaussian[rows], evidence.weight[rows, None]
        missed = (features.matrix[rows] - model.mean[gaussian]) / np.sqrt(model.variance[gaussian])
        sums = pool(weight * extended(missed), region[gaussian], 16)
        vector = (sums[:, :-1] / (sums[:, -1:] + 20)).ravel()
        return vector / (np.linalg.norm(vector) + 1e-9)

    frames = sum(map(features.length, utterances))
    count = int(np.clip(frames // FRAMES_PER_CLUSTER, 1, min(MOST_SPEAKERS, len(utterances))))
    cluster = KMeans(count, random_state=0).fit_predict(np.array(list(map(departure, utterances))))
    return {name: f"cluster {n}" for name, n in zip(utterances, cluster, strict=True)}


def fit(
    model: AcousticModel,
    features: Features,
    evidence: Evidence,
    speakers: Mapping[str, str | None],
    starts: np.ndarray,
    prior: float,
    threads: int,
) -> Fitted:
    """A transform for each known speaker, and for the others by the nearest of `starts`."""
    groups = group_by_speaker(model, features, evidence, speakers, starts, threads)
    expected, matrix = expected_scatter(model), features.matrix

    def transform(group: Group) -> np.ndarray:
        rows = np.concatenate([np.arange(*features.spans[name]) for name in group.utterances])
        parts = (
            scatter(model, matrix[own], evidence.gaussian[own], evidence.weight[own])
            for own in np.split(rows, range(BLOCK, len(rows), BLOCK))
        )
        observed = reduce(lambda a, b: Scatter(*map(add, a, b)), parts)
        return fmllr(observed, expected, group.transform, prior)

    return Fitted(
        np.array([name for group in groups for name in group.utterances]),
        np.repeat(np.arange(len(groups)), [len(group.utterances) for group in groups]),
        np.array(list(ordered_map(transform, groups, threads))),
    )
