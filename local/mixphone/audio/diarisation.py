"""Who speaks when: by voice in one channel, or by the channel in which a sound is loudest.

Embeddings of voices are clustered into speakers. An embedding spans too long a time to place a
change of speaker, so Gaussians on the cepstra, adapted to each speaker, then label each frame.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import uniform_filter1d
from sklearn.mixture import GaussianMixture

from mixphone.audio.mfcc import FrontEnd
from mixphone.audio.regions import Turn
from mixphone.audio.voice_activity import segment_by_energy
from mixphone.audio.voices import CEPSTRA, RATE, STEP, Stretch, units

# Clustering.
SAMPLED_WINDOWS = 2000  # the most that are clustered, so that time and memory stay linear
GROUPS = 40  # to start from, which are then merged
SAME = 0.92  # the likeness above which two groups are one speaker's
SLACK = 0.25  # added for a group of one window, and less for more: it proves little
BLEND, RARE = 0.06, 0.05  # or added for a group with so small a share: it may be a blend of two
USUAL, PRIOR = 0.76, 6  # the cosine of one speaker's windows, and the pairs that this is worth
# Resegmentation.
GAUSSIANS, SAMPLED_FRAMES = 8, 10_000  # and the frames that they are fitted to
RELEVANCE = 16  # frames that a Gaussian's own mean is worth against a speaker's
VOICE = 8.0  # a frame's log likelihood for each unit of its embedding's cosine
CHANGE, AT_PAUSE = 60.0, 20.0  # the cost of a change of speaker
ROUNDS = 3
# Crosstalk.
QUICK, SPAN = 30, 100  # frames in a quick change, and over which two channels are compared
ALIKE = 0.5  # the correlation of quick changes above which two channels hear one sound
LOUDER, SIDES = 3, 10  # decibels by which its own channel is louder, and between two speakers
RANGE, SILENT = 20, 35  # decibels: the range of speech, and a level above the front end's dither


def diarise(stretches: Sequence[Stretch], rate: int, count: int | None = None) -> list[Turn]:
    """Return turns without overlap. The speakers are S1, S2 and so on, as they first speak."""
    if not stretches:
        return []
    speakers = centres(np.concatenate([stretch.voices for stretch in stretches]), count)
    names, turns = dict[int, str](), list[Turn]()
    for stretch, labels in zip(stretches, resegment(stretches, speakers), strict=True):
        firsts = np.flatnonzero(np.diff(labels)) + 1
        frames = (stretch.loud[firsts - 1] + stretch.loud[firsts]) / 2  # in the middle of any pause
        cuts = (stretch.start + frames * STEP * rate / RATE).astype(int).tolist()
        starts, stops = [stretch.start, *cuts], [*cuts, stretch.stop]
        for start, stop, label in zip(starts, stops, labels[[0, *firsts]], strict=True):
            turns.append(Turn(start, stop, names.setdefault(label, f"S{len(names) + 1}")))
    return turns


def centres(voices: np.ndarray, count: int | None) -> np.ndarray:
    """Cluster embeddings, and return a unit vector for each speaker.

    Without a `count`, there are as many speakers as sound unlike.
    """
    voices = voices[np.linspace(0, len(voices) - 1, min(len(voices), SAMPLED_WINDOWS)).astype(int)]
    if len(voices) < 2:
        return voices
    groups = max(min(len(voices) // 3, GROUPS), count or 2)
    labels = fcluster(linkage(voices, "ward"), groups, "maxclust")
    while True:
        sums, sizes = _sums(voices, labels := np.unique(labels, return_inverse=True)[1])
        if len(sums) <= (count or 1):
            break
        alike = _likeness(sums, sizes)
        a, b = np.unravel_index(alike.argmax(), alike.shape)
        if not count and alike[a, b] < SAME:
            break
        labels[labels == b] = a
        moved = (voices @ units(_sums(voices, labels)[0]).T).argmax(axis=1)
        if len(set(moved.tolist())) == len(sums) - 1:
            labels = moved
    return units(sums)


def _likeness(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the mean cosine between each two groups, over that within them.

    Their centres would have this cosine with endless speech, so one threshold suits any length.
    """
    products = sums @ sums.T
    within = (products.diagonal() - sizes + PRIOR * USUAL) / (sizes * (sizes - 1) + PRIOR)
    scale = sizes * np.sqrt(within.clip(1e-6, USUAL))  # a tighter group repeats some words
    smaller = np.minimum.outer(sizes, sizes)
    slack = np.maximum(SLACK / smaller, BLEND * np.minimum(RARE * sizes.sum() / smaller, 1))
    alike = products / np.outer(scale, scale) + slack
    np.fill_diagonal(alike, -np.inf)
    return alike


def _sums(voices: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    members = np.unique(labels)[:, None] == labels
    return members @ voices, members.sum(axis=1)


def resegment(stretches: Sequence[Stretch], centres: np.ndarray) -> list[np.ndarray]:
    """Return, for each stretch, the speaker of each of its loud frames."""
    labels = [_label(stretch, centres) for stretch in stretches]
    if len(centres) == 1 or sum(map(len, labels)) < 10 * GAUSSIANS:
        return labels
    mixture = _Mixture([stretch.cepstra for stretch in stretches], len(centres))
    for _ in range(ROUNDS):
        total = sum(map(mixture.statistics, range(len(labels)), labels))
        for n, stretch in enumerate(stretches):
            others = total - mixture.statistics(n, labels[n])  # or a mistake confirms itself
            labels[n] = _label(stretch, centres, mixture.scores(n, others))
    return labels


class _Mixture:
    """Gaussians that are fitted to the whole recording. Its methods take a stretch's number."""

    def __init__(self, cepstra: list[np.ndarray], speakers: int) -> None:
        self._cepstra, self._speakers = cepstra, np.arange(speakers)
        step = sum(map(len, cepstra)) // SAMPLED_FRAMES + 1
        fitted = GaussianMixture(
            GAUSSIANS, covariance_type="diag", reg_covar=1e-3, max_iter=10, random_state=0
        )
        with warnings.catch_warnings(action="ignore"):  # it need not converge
            fitted.fit(np.concatenate([frames[::step] for frames in cepstra], dtype=float))
        self._means, self._precisions = fitted.means_, fitted.precisions_
        self._posteriors = [fitted.predict_proba(x.astype(float)).astype("f4") for x in cepstra]

    def statistics(self, n: int, labels: np.ndarray) -> np.ndarray:
        """Return (speakers, GAUSSIANS, CEPSTRA + 1): the sums of the frames, and their count."""
        posteriors = (self._speakers[:, None] == labels)[:, None] * self._posteriors[n].T
        return posteriors @ np.c_[self._cepstra[n], np.ones(len(labels))]

    def scores(self, n: int, statistics: np.ndarray) -> np.ndarray:
        """Return log likelihoods (frames, speakers) by MAP means and weights, up to a constant."""
        sums, counts = np.split(statistics, [CEPSTRA], axis=2)
        shifts = (sums - counts * self._means) / (counts + RELEVANCE)
        linear = shifts * self._precisions
        offsets = (linear * (self._means + shifts / 2)).sum(axis=2, keepdims=True)
        weights = (counts + RELEVANCE) / (counts + RELEVANCE).sum(axis=1, keepdims=True)
        gains = linear @ self._cepstra[n].T.astype(float) - offsets + np.log(weights)
        return np.einsum("sgt,tg->ts", gains, self._posteriors[n])


def _label(stretch: Stretch, centres: np.ndarray, scores: np.ndarray | float = 0.0) -> np.ndarray:
    """Choose each frame's speaker by the embeddings around it, and by `scores` for its cepstra."""
    frames, middles = np.arange(len(stretch.loud)), stretch.windows.mean(axis=1)
    cosines = np.transpose([np.interp(frames, middles, row) for row in centres @ stretch.voices.T])
    costs = np.where(np.diff(stretch.loud) > 1, AT_PAUSE, CHANGE)
    return best_runs(VOICE * cosines + scores, costs)


def best_runs(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Choose a column for each row of `scores`, where a change after row t costs `costs[t]`.

    The run that gains most by leaving the best column is cut out, and so on within each part.
    """
    best, edges = scores.sum(axis=0).argmax(), np.pad(costs, 1)[:, None]
    sums = np.pad((scores - scores[:, [best]]).cumsum(axis=0), ((1, 0), (0, 0)))
    gains = sums - edges - np.minimum.accumulate(sums + edges)
    stop, column = map(int, np.unravel_index(gains.argmax(), gains.shape))
    start = int((sums + edges)[: stop + 1, column].argmin())
    if gains[stop, column] <= 0 or stop - start == len(scores):
        return np.full(len(scores), best, np.int16)
    parts = [(a, b) for a, b in [(0, start), (start, stop), (stop, len(scores))] if a < b]
    return np.concatenate([best_runs(scores[a:b], costs[a : b - 1]) for a, b in parts])


def outline(blocks: Iterable[np.ndarray], rate: int) -> np.ndarray:
    """Return a channel's log energy and first few cepstra, shaped (frames, 6)."""
    front_end, parts = FrontEnd(rate), [np.zeros((1, 6), np.float32)]  # so that it is never empty
    for region in segment_by_energy(blocks, rate):
        frames = np.arange(len(region.samples) // front_end.step)
        parts.append(front_end.cepstra(region.samples)[:, :6].take(frames, axis=0, mode="clip"))
    return np.concatenate(parts)


def find_crosstalk(outlines: Sequence[np.ndarray]) -> tuple[np.ndarray, bool]:
    """Return where each channel only overhears another's speaker, as bool (channels, frames).

    Also return whether two channels are so alike that neither is anyone's own.
    """
    changes = [frames - uniform_filter1d(frames, QUICK, axis=0) for frames in outlines]
    changes = [frames / (frames.std(axis=0) + 1e-6) for frames in changes]
    levels = [10 * np.log10(_smooth(np.exp(x[:, 0], dtype=float), QUICK)) for x in outlines]
    overheard, twins = np.zeros((len(outlines), len(levels[0])), bool), False
    for a, b in combinations(range(len(outlines)), 2):
        ab, aa, bb = ((changes[i] * changes[j]).sum(axis=1) for i, j in [(a, b), (a, a), (b, b)])
        alike = _smooth(ab, SPAN) > ALIKE * np.sqrt(_smooth(aa, SPAN) * _smooth(bb, SPAN))
        lead, both = levels[a] - levels[b], levels[a] + levels[b]
        loud = both > max(np.percentile(both, 95) - 2 * RANGE, 2 * SILENT)
        if (alike & loud).any():
            low, high = np.percentile(lead[alike & loud], [5, 95])
            if high - low > SIDES:  # the two gains may differ
                lead -= (low + high) / 2
            twins |= np.mean((alike & (np.abs(lead) < LOUDER))[loud]) > 0.5
        overheard[a] |= alike & (lead < -LOUDER)
        overheard[b] |= alike & (lead > LOUDER)
    return overheard, bool(twins)


def muted(blocks: Iterable[np.ndarray], frames: np.ndarray, rate: int) -> Iterator[np.ndarray]:
    """Yield the blocks with silence wherever `frames` is true."""
    step, start = FrontEnd(rate).step, 0
    for block in blocks:
        yield block * ~frames.take(np.arange(start, start + len(block)) // step, mode="clip")
        start += len(block)


def _smooth(values: np.ndarray, frames: int) -> np.ndarray:
    return uniform_filter1d(values, frames).clip(1e-9)
