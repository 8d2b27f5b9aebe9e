"""Who speaks when: by voice in one channel, or by the channel in which a sound is loudest.

Embeddings of voices are clustered into speakers. An embedding spans too long a time to place a
change of speaker, so Gaussians on the cepstra, adapted to each speaker, then label each frame.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import onnx
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.fft import dct
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from sklearn.mixture import GaussianMixture

from mixphone.audio.front_end import FrontEnd
from mixphone.audio.stream import FeatureStream
from mixphone.audio.voice_activity import (
    BATCH,
    Region,
    Turn,
    batched,
    excerpts,
    segment_by_energy,
    speech_of,
)
from mixphone.pretrained.runtime import Unavailable, session, weights
from mixphone.problems import InputError

# What diarisation keeps of each stretch of speech: embeddings of its voices, and its cepstra.
# The embeddings are by Resemblyzer's network, three LSTM layers trained with the GE2E loss.

RATE, STEP, LENGTH = 16000, 160, 400  # of the network's frames, in samples
BANDS, WIDTH, LAYERS = 40, 256, 3
POWER = 1.5  # of a window's mean frame, as in speech 24 dB below full scale
WINDOW = 160  # frames that one embedding hears, as in the network's training
CEPSTRA = 24
_RANGE = 10**-2.5  # of a voice's power; fainter frames are pauses
_GRAPH = """<ir_version: 9, opset_import: ["" : 20]>
voices (float[frames, windows, 40] x0) => (float[1, windows, 256] voices) <int64[1] axis = {1}> {
    y0 = LSTM <hidden_size = 256> (x0, inward0, recurrent0, bias0)
    x1 = Squeeze(y0, axis)
    y1 = LSTM <hidden_size = 256> (x1, inward1, recurrent1, bias1)
    x2 = Squeeze(y1, axis)
    y2, last = LSTM <hidden_size = 256> (x2, inward2, recurrent2, bias2)
    product = MatMul(last, matrix)
    sum = Add(product, bias)
    voices = Relu(sum)
}"""


class Stretch(NamedTuple):
    """The speech of one region. An hour of these takes about 25 MB."""

    start: int  # in samples
    stop: int
    loud: np.ndarray  # the numbers of the frames that are no pause; the rest is of those alone
    cepstra: np.ndarray  # float16 (frames, CEPSTRA), without the level
    windows: np.ndarray  # (windows, WINDOW) rows of `cepstra`, which short speech repeats
    voices: np.ndarray  # (windows, WIDTH) embeddings


def describe(regions: Iterable[Region], rate: int) -> Iterator[Stretch]:
    """Yield a stretch for each region that has speech."""
    for batch in batched(speech_of(regions), 2 * BATCH * rate // 100):
        stretches, heard = [], []
        for region in batch:
            bands = spectra(soxr.resample(region.samples, rate, RATE))
            loud = _loud_frames(bands)
            windows, stop = _windows(len(loud)), region.start + len(region.samples)
            stretches.append((region.start, stop, loud, _cepstra(bands[loud]), windows))
            heard.append(bands[loud][windows])
        voices = np.split(embed(np.concatenate(heard)), np.cumsum(list(map(len, heard)))[:-1])
        yield from (Stretch(*rest, last) for rest, last in zip(stretches, voices, strict=True))


def embeddings(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return unit vectors (windows, WIDTH) for the voice in some speech."""
    bands = spectra(soxr.resample(samples, rate, RATE))
    loud = _loud_frames(bands)
    return embed(bands[loud][_windows(len(loud))])


def spectra(samples: np.ndarray) -> np.ndarray:
    """Return the power in mel bands, shaped (len(samples) // STEP + 1, BANDS)."""
    frames = sliding_window_view(np.pad(samples - samples.mean(), LENGTH // 2), LENGTH)[::STEP]
    power = np.abs(np.fft.rfft(frames * np.hanning(LENGTH + 1)[:-1].astype(np.float32))) ** 2
    return power @ _mel_filters()


def embed(windows: np.ndarray) -> np.ndarray:
    """Map spectra (windows, frames, BANDS) to unit vectors (windows, WIDTH), at any level."""
    level = windows.sum(axis=2, keepdims=True).mean(axis=1, keepdims=True)
    scaled = (windows * POWER / (level + 1e-20)).astype(np.float32)
    return units(_network().run(None, {"x0": scaled.swapaxes(0, 1)})[0][0])


def units(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-10)


def _loud_frames(bands: np.ndarray) -> np.ndarray:
    power = bands.sum(axis=1)
    return np.flatnonzero(maximum_filter1d(power, 5) >= _RANGE * maximum_filter1d(power, 100))


def _windows(frames: int) -> np.ndarray:
    starts = np.linspace(0, max(frames - WINDOW, 0), max(round(frames / WINDOW + 0.3), 1))
    return (starts.astype(int)[:, None] + np.arange(WINDOW)) % frames


def _cepstra(bands: np.ndarray) -> np.ndarray:
    floor = 1e-6 * bands.mean(axis=1, keepdims=True) + 1e-20
    return dct(np.log(bands + floor), norm="ortho")[:, 1 : CEPSTRA + 1].astype(np.float16)


@cache
def _network() -> Any:
    """Fill the graph from the makers' file, where two floats of header part its three arrays."""
    sizes = [WIDTH, 2, WIDTH**2, 2, *(4 * WIDTH * n for n in [BANDS] + [WIDTH] * (2 * LAYERS - 1))]
    floats = np.frombuffer(weights("voices.bin"), "<f4")
    bias, _, matrix, _, *matrices, biases = np.split(floats, np.cumsum(sizes))
    arrays = {"matrix": matrix.reshape(WIDTH, WIDTH).T, "bias": bias}
    gates = [0, 3, 1, 2]  # torch has input, forget, cell and output; ONNX has the output second
    for n, layer_biases in enumerate(biases.reshape(LAYERS, 2, 4, WIDTH)):
        for name, flat in zip(("inward", "recurrent"), matrices[2 * n :], strict=False):
            arrays[f"{name}{n}"] = flat.reshape(4, -1)[gates].reshape(1, 4 * WIDTH, -1)
        arrays[f"bias{n}"] = layer_biases[:, gates].reshape(1, -1)
    model = onnx.parser.parse_model(_GRAPH)
    model.graph.initializer.extend(map(onnx.numpy_helper.from_array, arrays.values(), arrays))
    return session(model.SerializeToString())


@cache
def _mel_filters() -> np.ndarray:
    """Return Slaney's filters: equal areas, evenly spaced to 1 kHz and logarithmically above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(step * (mels - 15)))
    hertz, triangles = np.fft.rfftfreq(LENGTH, 1 / RATE), sliding_window_view(edges, 3)
    filters = [np.interp(hertz, corners, [0, 2 / np.ptp(corners), 0]) for corners in triangles]
    return np.array(filters, np.float32).T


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


# Giving each region of a recording its speaker, by voice or by channel.


def with_speakers(stream: FeatureStream, speakers: int | str) -> Iterator[Region]:
    """Read the recording once to find its speakers, and again for its regions.

    `speakers` is their number, "auto" or "channels".
    """
    if speakers == "channels":
        return _by_channel(stream)
    if speakers == "auto":
        return _by_voice(stream, None)
    if isinstance(speakers, bool) or not isinstance(speakers, Integral) or int(speakers) < 1:
        raise InputError(f"speakers={speakers!r}: give 'auto', 'channels' or a number from 1")
    if speakers == 1:
        return (region._replace(speaker="S1") for region in stream.regions())
    return _by_voice(stream, int(speakers))


def _by_voice(stream: FeatureStream, count: int | None) -> Iterator[Region]:
    rate, pauses = stream.front_end.rate, [np.zeros((0, 2), int)]

    def regions() -> Iterator[Region]:
        """Keep the regions' pauses, since the detector does not hear the second reading."""
        for region in stream.regions():
            pauses.append(region.start + region.pauses)
            yield region

    try:
        turns = diarise(list(describe(regions(), rate)), rate, count)
    except Unavailable as cause:
        raise InputError(f"the network that tells voices apart cannot run: {cause}") from None
    if count and 0 < (found := len({turn.speaker for turn in turns})) < count:
        warnings.warn(f"{stream.name}: only {found} of {count} speakers were found", stacklevel=4)
    with_pauses = partial(_with_pauses, np.concatenate(pauses))
    return map(with_pauses, excerpts(stream.source.blocks(), turns))


def _with_pauses(pauses: np.ndarray, region: Region) -> Region:
    overlap = (pauses[:, 1] > region.start) & (pauses[:, 0] < region.start + len(region.samples))
    return region._replace(pauses=pauses[overlap] - region.start)


def _by_channel(stream: FeatureStream) -> Iterator[Region]:
    source, rate, instead = stream.source, stream.front_end.rate, "use `--speakers auto`"
    if source.channels < 2:
        raise InputError(f"{stream.name}: it has only one channel; to tell voices apart, {instead}")
    outlines = [outline(source.blocks(channel), rate) for channel in range(source.channels)]
    overheard, twins = find_crosstalk(outlines)
    if twins:
        cause = "two channels hold the same sound, so its words are written twice"
        warnings.warn(f"{stream.name}: {cause}; {instead}", stacklevel=4)
    return (
        region._replace(speaker=f"channel{channel + 1}")
        for channel, frames in enumerate(overheard)
        for region in stream.segment(muted(source.blocks(channel), frames, rate), rate)
    )
