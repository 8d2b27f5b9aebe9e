"""Frame-level language identification, and the boost that it gives guest states (Yeh and Lee).

A classifier takes (frames, inputs) and returns (frames, classes) posteriors. Class 0 is silence and
all the hosts. A guest's class is its language's number, counted from 1.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather, maximise, split
from mixphone.gmm.transforms import spliced
from mixphone.gmm.trees import monophone_tree

HIDDEN = 1024  # units
EPOCHS = 6
SPLITS = 7  # which gives 128 Gaussians a class
MAX_POSTERIOR = 0.99  # keeps a boost finite
NEIGHBOURS = 4  # frames on each side, for the network on MFCCs


def softmax(scores: np.ndarray) -> np.ndarray:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True))
    return raised / raised.sum(axis=1, keepdims=True)


def blurred(posteriorgram: np.ndarray, beta: float) -> np.ndarray:
    """Return p^β. A small β raises every phone of the lattice to near 1; an absent one stays 0."""
    return posteriorgram**beta


@dataclass(frozen=True)
class FrameNetwork:
    """A classifier with one hidden layer of rectifiers. The last row of each matrix is its bias."""

    hidden: np.ndarray  # (inputs + 1, HIDDEN)
    output: np.ndarray  # (HIDDEN + 1, classes)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        h = np.maximum(x @ self.hidden[:-1] + self.hidden[-1], 0)
        return softmax(h @ self.output[:-1] + self.output[-1])

    @classmethod
    def fit(
        cls, x: np.ndarray, label: np.ndarray, classes: int, equal_priors: bool = False
    ) -> "FrameNetwork":
        """Learn from each frame's `label`. `equal_priors` divides out how common each class is."""
        from sklearn.neural_network import MLPClassifier

        mean, scale = x.mean(axis=0), np.maximum(x.std(axis=0), 0.3)
        batch = min(512, len(x))
        network = MLPClassifier(HIDDEN, batch_size=batch, max_iter=EPOCHS, random_state=0)
        with warnings.catch_warnings(action="ignore"):  # it is meant to stop early
            network.fit(((x - mean) / scale).astype(np.float32), label)
        # The first layer takes in the scaling of the inputs.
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
    """A classifier with a Gaussian mixture for each class, held as the states of a model."""

    model: AcousticModel
    seen: np.ndarray  # bool (classes,): whether training had the class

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


@dataclass(frozen=True)
class LanguageBoost:
    """A detector of guest languages, and how strongly the second pass heeds it."""

    detector: str  # a value of the step's key `posterior`
    guest: np.ndarray  # bool (classes,)
    alpha: float = 1.0  # the boost is α times `log_odds`
    beta: float = 0.01  # the power in `blurred`
    context: int = 0  # frames on each side over which posteriorgrams are averaged too
    network: FrameNetwork | None = None
    mixtures: Mixtures | None = None

    def classes(self, language: np.ndarray) -> np.ndarray:
        return language * self.guest[language]

    def inputs(self, features: np.ndarray, phones: np.ndarray) -> np.ndarray:
        """Return the classifier's inputs, from the features or the posteriorgram `phones`."""
        if self.detector == "posteriorgram":
            x = blurred(phones, self.beta)
            return np.hstack([x, *averages(x, self.context)]).astype(np.float32)
        return spliced(features, NEIGHBOURS * (self.detector == "mfcc_network"))

    def posteriors(
        self, features: np.ndarray, phones: np.ndarray, language: np.ndarray
    ) -> np.ndarray:
        """Return the (frames, classes) posteriors. `language` has the number of each phone's. With
        no classifier they are sums over `phones`, which for an oracle holds the true phones."""
        if classifier := self.network or self.mixtures:
            return classifier(self.inputs(features, phones))
        return phones @ np.eye(len(self.guest))[self.classes(language)]

    def log_odds(self, posteriors: np.ndarray) -> np.ndarray:
        """Return log(P / (1 - P)) for each frame and guest with P > ½, and otherwise 0."""
        p = posteriors.clip(0.5, MAX_POSTERIOR)
        return np.log(p / (1 - p)) * self.guest


def averages(x: np.ndarray, context: int) -> list[np.ndarray]:
    """Return the means over the `context` frames before each frame, and over those after it."""
    sums = np.pad(x, ((context + 1, context), (0, 0))).cumsum(axis=0)
    means = (sums[context:] - sums[: len(sums) - context]) / max(context, 1)
    return [means[: len(x)], means[context + 1 :]] if context else []
