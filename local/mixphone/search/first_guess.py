"""Monophones for a start with no times at all, from what phonetics says of each kind of sound."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.trees import mapped, monophone_tree
from mixphone.kernels.tree import POSITIONS
from mixphone.lang.ipa import segments
from mixphone.lang.lexicon import Phone
from mixphone.lang.phonetics import UNREADABLE, phone_distances

# The energy and first three cepstra of some sounds, in standard deviations from all speech. They
# say that vowels are loud, nasals dull, sibilants bright and plosives faint.
TYPICAL = {
    "a": (0.6, 0.3, -0.9, -0.6),
    "e": (0.5, -0.3, 0.0, 0.3),
    "i": (0.3, -0.2, 0.6, 1.2),
    "u": (0.0, 0.8, 0.2, -0.4),
    "l": (0.0, 0.0, 0.0, 0.0),
    "n": (-0.8, 0.8, 0.4, 0.1),
    "s": (0.4, -1.7, 1.1, -0.4),
    "f": (-0.8, -0.5, 0.0, 0.0),
    **dict.fromkeys("ptk", (-1.4, 0.0, 0.1, -0.4)),
}
STATIC = len(TYPICAL["a"])
QUIET = 0.3  # a pause is below this share of the range of energy


def first_guess(phones: Sequence[Phone], unit: np.ndarray, frames: np.ndarray) -> AcousticModel:
    """`frames` are MFCCs. Each phone is like the nearest of the typical sounds."""
    low, high = np.percentile(frames[:, 0], [5, 95])
    edge = low + QUIET * (high - low)
    speech, pauses = frames[frames[:, 0] >= edge], frames[frames[:, 0] <= edge]
    tree = monophone_tree(len(phones))
    model = AcousticModel.flat(tree, speech.mean(axis=0), speech.var(axis=0) + 1e-3)
    sounds = [*map(_sound, phones), *TYPICAL]
    distances = phone_distances([Phone(sound, "any", sound) for sound in sounds])
    distances = distances[: len(phones), len(phones) :]
    shifts = np.array([*TYPICAL.values()])[distances.argmin(axis=1)]
    shifts[distances.min(axis=1) >= UNREADABLE] = 0.0
    mean = model.mean.astype(float)
    mean[:, :STATIC] += shifts.repeat(POSITIONS, axis=0) * speech.std(axis=0)[:STATIC]
    mean[:POSITIONS, :STATIC] = pauses.mean(axis=0)[:STATIC]
    return replace(model, tree=mapped(tree, unit), unit=unit, mean=mean)


def _sound(phone: Phone) -> str:
    """A letter that is not IPA goes by its name in Unicode, as EM, KA or VOWEL SIGN II."""
    if segments(phone.ipa) or not phone.language:
        return phone.ipa
    name = unicodedata.name(phone.symbol[0], "").lower()
    last = re.fullmatch(r".*(?:letter|vowel sign|syllable|character|seong).* (\w+)", name)
    return (re.findall("[^aeiou]", last[1]) or last[1])[0] if last else ""
