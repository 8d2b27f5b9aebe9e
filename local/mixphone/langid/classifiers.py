"""Classifiers of single frames. Each gives (frames, classes) posteriors."""

import warnings
from dataclasses import dataclass

import numpy as np

from mixphone.acoustic.alignment import Occupancy
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import gather
from mixphone.acoustic.trees import monophone_tree
from mixphone.acoustic.update import maximise, split

HIDDEN = 1024
EPOCHS = 6
SPLITS = 7  # to 128 Gaussians a class


def softmax(scores: np.ndarray) -> np.ndarray:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True))
    return raised / raised.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Network:
    """One hidden layer of rectifiers. The last row of each matrix is its bias."""

    hidden: np.ndarray
    output: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        h = np.maximum(x @ self.hidden[:-1] + self.hidden[-1], 0)
        return softmax(h @ self.output[:-1] + self.output[-1])

    @classmethod
    def fit(
        cls, x: np.ndarray, label: np.ndarray, classes: int, equal_priors: bool = False
    ) -> "Network":
        from sklearn.neural_network import MLPClassifier

        mean, scale = x.mean(axis=0), np.maximum(x.std(axis=0), 0.3)
        network = MLPClassifier(
            HIDDEN, batch_size=min(512, len(x)), max_iter=EPOCHS, random_state=0
        )
        with warnings.catch_warnings(action="ignore"):  # it is meant to stop early
            network.fit(((x - mean) / scale).astype(np.float32), label)
        first = network.coefs_[0] / scale[:, None]
        hidden = np.vstack([first, network.intercepts_[0] - mean @ first])
        output = np.zeros((HIDDEN + 1, classes))
        output[-1] = np.where(np.isin(np.arange(classes), network.classes_), 0, -1e4)
        last = np.vstack([network.coefs_[1], network.intercepts_[1]])
        output[:, network.classes_[-last.shape[1] :]] = last  # two classes have one output
        if equal_priors:
            output[-1] -= np.log(np.bincount(label, minlength=classes).clip(min=1) / len(label))
        return cls(hidden.astype(np.float32), output.astype(np.float32))


@dataclass(frozen=True)
class Mixtures:
    """A Gaussian mixture for each class, as the states of a model that has no phones."""

    model: AcousticModel
    seen: np.ndarray  # a mask over the classes

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # Priors are equal, or the guest would never win.
        return softmax(np.where(self.seen, self.model.score(x), -np.inf))

    @classmethod
    def fit(cls, x: np.ndarray, label: np.ndarray, classes: int) -> "Mixtures":
        tree = monophone_tree(0)._replace(root=~np.arange(classes, dtype=np.int32)[None])
        model = AcousticModel.flat(tree, x.mean(axis=0), x.var(axis=0))
        frames = Occupancy(np.arange(len(x)), label, np.ones(len(x), "f4"), np.zeros(len(x), "f4"))
        for step in range(2 * SPLITS + 3):
            statistics = gather(model, x, frames)
            model, _ = maximise(model, statistics, 0.01 * x.var(axis=0))
            if step < 2 * SPLITS and step % 2 == 0:
                model = split(model, statistics.counts, 2 * model.gaussians)
        return cls(model, np.bincount(label, minlength=classes) > 0)
