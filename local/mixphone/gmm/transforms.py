"""Linear transforms of the features: LDA, MLLT, and an fMLLR transform for each speaker.

An fMLLR transform is a matrix W of (dimensions, dimensions + 1), which maps a frame x to W ξ with
ξ = (x, 1). Utterances with no known speaker are clustered, or given to the nearest known one.
"""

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
from mixphone.gmm.trees import NOT_SPEECH
from mixphone.kernels.statistics import update_rows
from mixphone.parallel import ordered_map

CACHED_FRAMES = 256  # so many frames' outer products stay in the processor's cache
ROUNDS = 20  # of row-by-row updates, for MLLT and fMLLR
SILENCE_WEIGHT = 0.05  # silence tells of the channel, and nothing of the speaker
MOST_SPEAKERS = 64  # whose transforms a model keeps
FRAMES_PER_CLUSTER = 15_000


@dataclass(frozen=True)
class Projection:
    """A projection of spliced frames. It reads each frame's first columns, so not the deltas."""

    context: int  # frames on each side
    matrix: np.ndarray  # (dimensions, (2 context + 1) × columns)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        columns = self.matrix.shape[1] // (2 * self.context + 1)
        return spliced(features[:, :columns], self.context) @ self.matrix.T.astype(np.float32)


def spliced(features: np.ndarray, context: int) -> np.ndarray:
    """Join each frame with `context` neighbours on each side, repeating the first and last."""
    if not context:
        return features
    around = np.arange(len(features))[:, None] + np.arange(-context, context + 1)
    return features.take(around, axis=0, mode="clip").reshape(len(features), -1)


def lda(count: np.ndarray, total: np.ndarray, squares: np.ndarray, dimensions: int) -> np.ndarray:
    """Return the (dimensions, width) rows v with the highest vBv / vWv, scaled so that vWv = 1.

    B and W are the scatter between and within classes. `count` (classes,) and `total` (classes,
    width) are each class's frames and their sum, and `squares` is Σ x xᵀ over all frames.
    """
    import scipy.linalg

    frames, mean = count.sum(), total.sum(axis=0) / count.sum()
    explained = (total / np.maximum(count, 1)[:, None]).T @ total / frames
    within = squares / frames - explained
    within += 1e-6 * (np.trace(within) / len(mean) + 1e-6) * np.eye(len(mean))
    rows = scipy.linalg.eigh(explained - np.outer(mean, mean), within)[1].T[::-1][:dimensions]
    return rows.copy()  # older NumPy rounds products with a reversed view differently


class Scatter(NamedTuple):
    """The statistics of a transform (Gales, 1998), for each dimension d, summed over frames."""

    g: np.ndarray  # G_d = Σ γ/σ²_d ξ ξᵀ
    k: np.ndarray  # k_d = Σ γ μ_d/σ²_d ξ
    frames: float

    def maximised(self, start: np.ndarray) -> np.ndarray:
        """Return the W that maximises frames × log det A + Σ_d w_d·k_d - ½ w_d G_d w_d."""
        w = start.astype(np.float64)
        inverse = np.linalg.inv(w[:, : len(w)])
        update_rows(w, inverse, np.linalg.inv(self.g), self.k, float(self.frames), ROUNDS)
        return w


def _outer_sums(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return Σ_t weight[t, d] x_t x_tᵀ for each d."""
    x, weight = x.astype(np.float32), weight.astype(np.float32)
    rows, columns = np.triu_indices(x.shape[1])
    upper = np.zeros((len(rows), weight.shape[1]))
    for start in range(0, len(x), CACHED_FRAMES):
        block = x[start : start + CACHED_FRAMES].T.copy()
        upper += (block[rows] * block[columns]) @ weight[start : start + CACHED_FRAMES]
    sums = np.empty((weight.shape[1], x.shape[1], x.shape[1]))
    sums[:, rows, columns] = sums[:, columns, rows] = upper.T
    return sums


def mllt(model: AcousticModel, x: np.ndarray, gaussian: np.ndarray) -> np.ndarray:
    """Return the square matrix that best fits the frames `x` to their diagonal Gaussians."""
    size = x.shape[1]
    g = _outer_sums(x - model.mean[gaussian], 1 / model.variance[gaussian]) + np.eye(size)
    return Scatter(g, np.zeros((size, size)), len(x) + 1).maximised(np.eye(size))


def extended(x: np.ndarray) -> np.ndarray:
    """Append a column of ones."""
    return np.column_stack([x, np.ones(len(x), x.dtype)])


def scatter(
    model: AcousticModel, x: np.ndarray, gaussian: np.ndarray, weight: np.ndarray
) -> Scatter:
    """Accumulate the statistics of the frames `x`, each with its Gaussian and its weight."""
    xi, precision = extended(x), weight[:, None] / model.variance[gaussian]
    return Scatter(
        _outer_sums(xi, precision), (precision * model.mean[gaussian]).T @ xi, weight.sum()
    )


def expected_scatter(model: AcousticModel) -> Scatter:
    """Return the expected statistics of one frame of the model, which the identity maximises."""
    sample = np.arange(0, model.gaussians, max(model.gaussians // 1000, 1))
    share = np.full(len(sample), 1 / len(sample))
    expected, variance = scatter(model, model.mean[sample], sample, share), model.variance[sample]
    size = np.arange(variance.shape[1])
    expected.g[:, size, size] += (1 / variance).T @ variance / len(sample)
    return expected


def fmllr(observed: Scatter, expected: Scatter, prior: np.ndarray, weight: float) -> np.ndarray:
    """Estimate an fMLLR transform, as if `weight` frames of a speaker whose transform is `prior`
    had been observed too. So with little speech it stays near the prior."""
    back = np.linalg.inv(np.vstack([prior, np.eye(prior.shape[1])[-1]]))
    g, k = (
        observed.g + weight * back @ expected.g @ back.T,
        observed.k + weight * expected.k @ back.T,
    )
    return Scatter(g, k, observed.frames + weight).maximised(prior)


@dataclass(frozen=True)
class SatModel:
    """What speaker-adaptive training (SAT) gives a recogniser, besides its acoustic model."""

    unadapted: AcousticModel  # the same states and Gaussians, fitted to untransformed features
    transforms: np.ndarray  # the training speakers'; an unknown speaker starts from the best
    prior: float  # the starting transform counts as so many frames
    passes: int  # how often the decoder searches and refits the transforms


class AlignedGaussians(NamedTuple):
    """The Gaussian that each row of a feature matrix is aligned to, and the weight of the row."""

    gaussian: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(
        cls, model: AcousticModel, matrix: np.ndarray, blocks: Iterable[Occupancy]
    ) -> "AlignedGaussians":
        """Take the likeliest Gaussian of each state in a Viterbi alignment."""
        gaussian, weight = np.zeros(len(matrix), np.int32), np.zeros(len(matrix), np.float32)
        for path in blocks:
            silent = np.isin(path.state, states_below(model.tree, model.tree.root[NOT_SPEECH]))
            gaussian[path.frame] = likeliest_gaussians(model, matrix, path.frame, path.state)[1]
            weight[path.frame] = path.weight * np.where(silent, SILENCE_WEIGHT, 1)
        return cls(gaussian, weight)


class SpeakerGroup(NamedTuple):
    """Utterances that share a transform, and the transform that they start from."""

    utterances: list[str]
    transform: np.ndarray


class FittedTransforms(NamedTuple):
    """Fitted fMLLR transforms. The utterance `utterances[i]` has `transforms[group[i]]`."""

    utterances: np.ndarray
    group: np.ndarray
    transforms: np.ndarray

    def applied(self, features: Features) -> Features:
        read, matrices = features.reader(), self.transforms.astype(np.float32)
        group = dict(zip(self.utterances.tolist(), self.group.tolist(), strict=True))
        return Derived(lambda name: extended(read(name)) @ matrices[group[name]].T, features.spans)

    def commonest(self, features: Features) -> np.ndarray:
        """Return the transforms of the groups with the most frames."""
        frames = np.bincount(self.group, list(map(features.length, self.utterances.tolist())))
        return self.transforms[np.argsort(-frames, kind="stable")[:MOST_SPEAKERS]]


def identity(size: int) -> np.ndarray:
    return np.eye(size, size + 1)


def group_by_speaker(
    model: AcousticModel,
    features: Features,
    aligned: AlignedGaussians,
    speakers: Mapping[str, str | None],
    starts: np.ndarray,
    threads: int,
) -> list[SpeakerGroup]:
    """Group the utterances of each known speaker, who starts from the identity. Group each other
    utterance with the transform that makes it likeliest: the identity, or one of `starts`."""
    starts = np.concatenate([identity(model.mean.shape[1])[None], starts])
    stacked = starts.reshape(-1, starts.shape[2]).T.astype(np.float32)
    jacobian, matrix = np.linalg.slogdet(starts[:, :, :-1])[1], features.matrix

    def likeliest(utterance: str) -> str | int:
        if speaker := speakers[utterance]:
            return speaker
        rows = slice(*features.spans[utterance], 2)
        gaussian, weight = aligned.gaussian[rows], aligned.weight[rows]
        missed = (extended(matrix[rows]) @ stacked).reshape(len(weight), len(starts), -1)
        missed -= model.mean[gaussian, None].astype(np.float32)
        precision = (weight[:, None] / model.variance[gaussian]).astype(np.float32)
        cost = (np.square(missed, out=missed) @ precision[:, :, None]).sum(axis=(0, 2)) / 2
        return int(np.argmax(weight.sum() * jacobian - cost))

    members = defaultdict(list)
    names = sorted(speakers)
    for name, key in zip(names, ordered_map(likeliest, names, threads), strict=True):
        members[key].append(name)
    return [
        SpeakerGroup(members[key], starts[key if isinstance(key, int) else 0]) for key in members
    ]


def cluster_speakers(
    model: AcousticModel, features: Features, aligned: AlignedGaussians, utterances: list[str]
) -> dict[str, str]:
    """Name a speaker for each utterance, by k-means on its mean offset from the model in each
    of 16 regions of the acoustic space."""
    from sklearn.cluster import KMeans

    region = KMeans(min(16, model.gaussians), random_state=0).fit_predict(model.mean)

    def departure(utterance: str) -> np.ndarray:
        rows = slice(*features.spans[utterance])
        gaussian, weight = aligned.gaussian[rows], aligned.weight[rows, None]
        missed = (features.matrix[rows] - model.mean[gaussian]) / np.sqrt(model.variance[gaussian])
        sums = pool(weight * extended(missed), region[gaussian], 16)
        vector = (sums[:, :-1] / (sums[:, -1:] + 20)).ravel()
        return vector / (np.linalg.norm(vector) + 1e-9)

    frames = sum(map(features.length, utterances))
    count = int(np.clip(frames // FRAMES_PER_CLUSTER, 1, min(MOST_SPEAKERS, len(utterances))))
    cluster = KMeans(count, random_state=0).fit_predict(np.array(list(map(departure, utterances))))
    return {name: f"cluster {n}" for name, n in zip(utterances, cluster, strict=True)}


def fit_speakers(
    model: AcousticModel,
    features: Features,
    aligned: AlignedGaussians,
    speakers: Mapping[str, str | None],
    starts: np.ndarray,
    prior: float,
    threads: int,
) -> FittedTransforms:
    """Fit an fMLLR transform to each group that `group_by_speaker` makes of the utterances."""
    groups = group_by_speaker(model, features, aligned, speakers, starts, threads)
    expected, matrix = expected_scatter(model), features.matrix

    def transform(group: SpeakerGroup) -> np.ndarray:
        rows = np.concatenate([np.arange(*features.spans[name]) for name in group.utterances])
        parts = (
            scatter(model, matrix[part], aligned.gaussian[part], aligned.weight[part])
            for part in np.split(rows, range(BLOCK, len(rows), BLOCK))
        )
        observed = reduce(lambda a, b: Scatter(*map(add, a, b)), parts)
        return fmllr(observed, expected, group.transform, prior)

    return FittedTransforms(
        np.array([name for group in groups for name in group.utterances]),
        np.repeat(np.arange(len(groups)), [len(group.utterances) for group in groups]),
        np.array(list(ordered_map(transform, groups, threads))),
    )
