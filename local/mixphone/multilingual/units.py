"""Units: the classes of phones, from any languages, that are trained as one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixphone.gmm.alignment import Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.trees import NOT_SPEECH
from mixphone.lang.lexicon.lexicon import Lexicon, Phone
from mixphone.lang.lexicon.phonetics import segments
from mixphone.multilingual.clustering import Constraints, complete_linkage, k_means
from mixphone.multilingual.distances import (
    LEAST_TOKENS,
    Tokens,
    likelihood_distances,
    measured_twins,
    single_gaussians,
    symmetric_kl,
)

# MERGED from units


@dataclass(frozen=True)
class Units:
    unit: np.ndarray  # for each phone, the commonest one of its cluster, which stands for it
    tokens: np.ndarray  # how often each phone was seen
    twin: np.ndarray  # whose measurements it went by; another's if it is too rare
    distances: np.ndarray  # (phones, phones); empty if nothing was measured


def symbols(phones: Sequence[Phone]) -> np.ndarray:
    """A number for each IPA symbol, however it is typed. Phones that one language tells apart
    under one symbol, such as tones, keep their own numbers."""
    sounds = [(repr(segments(phone.ipa) or phone.ipa), phone.language) for phone in phones]
    keys = [
        sound if sounds.count((sound, language)) == 1 else phone.name
        for phone, (sound, language) in zip(phones, sounds, strict=True)
    ]
    return np.unique(keys, return_inverse=True)[1]


def by_symbol(
    phones: Sequence[Phone], tokens: np.ndarray, constraints: Constraints, share: bool = True
) -> Units:
    """Harju et al.'s SAMPR: one unit a symbol. Without `share`, only what the constraints join."""
    number = symbols(phones) if share else np.arange(len(phones))
    differ = (number[:, None] != number).astype(float)
    cluster = complete_linkage(differ, 1, constraints, limit=1 - 1e-9)
    return Units(_commonest(cluster, tokens), tokens, np.arange(len(phones)), np.zeros((0, 0)))


def by_likelihood(
    phones: Sequence[Phone],
    model: AcousticModel,
    paths: Paths,
    matrix: np.ndarray,
    count: int,
    constraints: Constraints,
) -> Units:
    """Model-level tying (MT, Harju et al.): complete linkage on the likelihood distance, down to
    `count` speech units."""
    tokens = Tokens.of(paths, len(phones))
    seen, twin = tokens.seen, _twins(phones, tokens.seen)
    distances = likelihood_distances(model, matrix, tokens)[np.ix_(twin, twin)]
    cluster = complete_linkage(distances, count + len(NOT_SPEECH), constraints)
    return Units(_commonest(cluster, seen), seen, twin, distances)


def by_kl(
    phones: Sequence[Phone],
    paths: Paths,
    matrix: np.ndarray,
    floor: np.ndarray,
    count: int,
    constraints: Constraints,
) -> Units:
    """Semi-automatic units (Lin et al.): K-means over single-Gaussian monophones.

    Complete linkage starts it, so that it needs no random seed.
    """
    twin = _twins(phones, seen := Tokens.of(paths, len(phones)).seen)
    mean, variance = (x[twin] for x in single_gaussians(paths, matrix, len(phones), floor))
    distances = symmetric_kl(mean, variance)
    start = complete_linkage(distances, count + len(NOT_SPEECH), constraints)
    cluster = k_means(mean, variance, start, constraints)
    return Units(_commonest(cluster, seen), seen, twin, distances)


def _twins(phones: Sequence[Phone], seen: np.ndarray) -> np.ndarray:
    measured = seen >= LEAST_TOKENS
    measured[NOT_SPEECH] = True
    return measured_twins(phones, measured)


def _commonest(cluster: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    return np.where(cluster[:, None] == cluster, tokens, -1).argmax(axis=1)


# MERGED from homophones
# Words that sound alike only because their phones share units.


def homophones(lexicon: Lexicon, unit: np.ndarray) -> list[list[str]]:
    """Groups of words, as `word@language`. One spelling in two languages is no loss, and nor are
    words that the lexicon already pronounces alike."""
    to, groups = unit.tolist(), defaultdict[tuple, list](list)
    for word, ways in zip(lexicon.words, lexicon.pronunciations, strict=True):
        for way in ways:
            groups[tuple(to[phone] for phone in way.phones)].append((word, way.phones))
    found = {
        tuple(sorted({f"{word.spelling}@{word.language}" for word, _ in group}))
        for group in groups.values()
        if len({word.spelling for word, _ in group}) > 1 and len({way for _, way in group}) > 1
    }
    return sorted(map(list, found))
