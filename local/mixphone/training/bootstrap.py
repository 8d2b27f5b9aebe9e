"""Training monophones on recordings whose texts have no times.

The first model is a guess from what phonetics says of each kind of sound. Each round then locates
the texts in the recordings, and re-estimates the model from the words that were found.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from mixphone.decode.hmm.aligner import locate_words, states_of_words
from mixphone.decode.text_chain import Sentences
from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.em import Trainer, flat_start
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather, maximise, split
from mixphone.gmm.training_set import Speech, pronunciation_arrays
from mixphone.gmm.trees import mapped, monophone_tree
from mixphone.kernels.tree import POSITIONS
from mixphone.kernels.trellis import Pronunciations
from mixphone.lang.lexicon.lexicon import SILENCE, Phone
from mixphone.lang.lexicon.phonetics import UNREADABLE, phone_distances, segments
from mixphone.parallel import ordered_map
from mixphone.progress import progress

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
MINUTE = 6000  # frames
ENOUGH = 3 * MINUTE  # of clips with times, for a flat start in place of the guess
SLOWEST = 15  # frames for a phone, with its share of the pauses


def first_guess(phones: Sequence[Phone], unit: np.ndarray, frames: np.ndarray) -> AcousticModel:
    """Guess monophones from MFCCs (frames, dimensions), each like the nearest typical sound."""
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
    """Return a phone's IPA. For another letter, guess from its Unicode name, as EM or KA."""
    if segments(phone.ipa) or not phone.language:
        return phone.ipa
    name = unicodedata.name(phone.symbol[0], "").lower()
    last = re.fullmatch(r".*(?:letter|vowel sign|syllable|character|seong).* (\w+)", name)
    return (re.findall("[^aeiou]", last[1]) or last[1])[0] if last else ""


class Round(NamedTuple):
    """The settings of one round of locating and re-estimating."""

    minutes: int  # of the recordings that it takes
    gaussians: int  # in each state afterwards
    smoothing: float  # of the variances, which are nearly tied while the times are poor


FROM_NOTHING = [Round(12, 1, 1e4)] * 5
ROUNDS = [Round(20, 2, 1e3), Round(20, 4, 100), Round(40, 6, 20)]


class UntimedRecording(NamedTuple):
    """A recording's MFCCs and its text, with no times."""

    features: np.ndarray
    sentences: Sentences


def bootstrap(
    readings: Sequence[UntimedRecording], clips: Speech, threads: int = 1
) -> AcousticModel:
    """Train monophones on the readings and the timed `clips`. Phones are shared by IPA symbol."""
    phones, lexicon = clips.lexicon.phones, pronunciation_arrays(clips.lexicon)
    sounds = [phone.ipa or phone.name for phone in phones]
    unit, rounds = np.array(list(map(sounds.index, sounds))), ROUNDS
    frames = np.concatenate([part.features for part in _sample(readings, lexicon, 12 * MINUTE)])
    if clips.frames >= ENOUGH:
        model = flat_start(Trainer(clips, "baum-welch", threads=threads, label="cutter"), unit)
    else:
        model, rounds = first_guess(phones, unit, frames), FROM_NOTHING + ROUNDS
    joined = [clips.features[name] for name in clips.transcripts]
    known = (
        [UntimedRecording(np.concatenate(joined), [*clips.transcripts.values()])] if joined else []
    )
    floor = 0.01 * frames.var(axis=0) + 1e-6
    for settings in progress(rounds, "cutter", len(rounds), "round"):
        sample = [*known, *_sample(readings, lexicon, settings.minutes * MINUTE)]
        model = _improved(model, lexicon, sample, settings, floor, threads)
    return model


def _sample(
    readings: Sequence[UntimedRecording], lexicon: Pronunciations, frames: int
) -> list[UntimedRecording]:
    """Return the openings of some readings, with about so many frames in all. An opening is
    lengthened by the time that may pass before its text begins."""
    share = max(frames // len(readings), 4 * MINUTE)
    total = sum(min(len(reading.features), share) for reading in readings)
    count = min(-(-len(readings) * frames // total), len(readings))
    lengths = np.diff(lexicon.first)[lexicon.of_word[:-1]]

    def opening(reading: UntimedRecording) -> UntimedRecording:
        said = SLOWEST * sum(lengths[list(sentence)].sum() for sentence in reading.sentences)
        return reading._replace(
            features=reading.features[: share + max(len(reading.features) - said, 0)]
        )

    return [opening(readings[n * len(readings) // count]) for n in range(count)]


def _improved(
    model: AcousticModel,
    lexicon: Pronunciations,
    sample: Sequence[UntimedRecording],
    round: Round,
    floor: np.ndarray,
    threads: int,
) -> AcousticModel:
    """Locate the sample's texts, and re-estimate the model from what is found."""
    found = list(ordered_map(lambda reading: _occupancy(model, lexicon, reading), sample, threads))
    if not any(len(occupancy.frame) for occupancy in found):
        return model
    for grows in [False] if round.gaussians == 1 else [True, False, False]:
        each = map(partial(gather, model), (reading.features for reading in sample), found)
        statistics = reduce(add, each)
        model, _ = maximise(model, statistics, floor, round.smoothing)
        if grows:
            used = int(np.count_nonzero(np.bincount(model.state, statistics.counts)))
            model = split(model, statistics.counts, model.states + (round.gaussians - 1) * used)
    return model


def _occupancy(
    model: AcousticModel, lexicon: Pronunciations, reading: UntimedRecording
) -> Occupancy:
    """Align the words that are found and the pauses before them. Loudness sets a pause's states."""
    states, pause = np.full(len(reading.features), -1), model.states
    spelt = (
        word for line in reading.sentences for word in states_of_words(model.tree, lexicon, line)
    )
    for place, word in zip(locate_words(model, lexicon, *reading), spelt, strict=True):
        if place and len(word):
            start, end = place.frames[[0, -1]]
            states[start - min(place.quiet[0], 50) : start] = pause
            states[start:end] = word.repeat(np.diff(place.frames))
    pauses = np.flatnonzero(states == pause)
    pauses = pauses[reading.features[pauses, 0].argsort(kind="stable")]
    states[pauses] = ~model.tree.root[SILENCE, POSITIONS * np.arange(len(pauses)) // len(pauses)]
    frames = np.flatnonzero(states >= 0).astype(np.int32)
    ones = np.ones(len(frames), np.float32)
    return Occupancy(frames, states[frames], ones, ones / 2)
