"""Whether two files are one recording in two formats."""

from pathlib import Path

import numpy as np

from mixphone.corpus.errors import FileError
from mixphone.corpus.recording import excerpt

_RATE = 2000  # lossy codecs keep the waveform of the lowest frequencies
_SECONDS = 20.0
_ALIKE = 0.8  # the least correlation of a recording with its copy


def begin_alike(first: Path, second: Path) -> bool:
    """Whether the two waveforms agree over their first seconds, allowing for a codec's delay."""
    from scipy.signal import correlate

    try:
        a, b = (np.nan_to_num(excerpt(str(path), _RATE, 0, _SECONDS)) for path in (first, second))
    except FileError:
        return False
    a, b = a - a.mean(), b - b.mean()
    return bool(np.abs(correlate(a, b)).max() > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b) > 0)
