"""What diarisation keeps of each stretch of speech: embeddings of its voices, and its cepstra.

The embeddings are by Resemblyzer's network, three LSTM layers trained with the GE2E loss.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import onnx
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct
from scipy.ndimage import maximum_filter1d

from mixphone.audio.regions import BATCH, Region, batched, speech_of
from mixphone.pretrained.runtime import session, weights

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
