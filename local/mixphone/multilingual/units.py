"""Units: the classes of phones, from any languages, that are trained as one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixphone.gmm.alignment import Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.trees import NOT_SPEECH
from mixphone.lang.lexicon.lexicon import Lexicon, Phone
from mixphone.lang.lexicon.phonetics import phone_distances, segments
from mixphone.multilingual.clustering import Constraints, complete_linkage, k_means
from mixphone.multilingual.distances import (
    PhoneTokens,
    juang_rabiner,
    single_gaussians,
    symmetric_kl,
)


@dataclass(frozen=True)
class Units:
    """A clustering of the phones, and what it was based on."""

    unit: np.ndarray  # (phones,): the commonest phone of each one's cluster, which stands for it
    tokens: np.ndarray  # (phones,): how often each was seen
    twin: np.ndarray  # (phones,): itself, or for a rare phone the one that was measured instead
    distances: np.ndarray  # (phones, phones); empty if nothing was measured


def symbols(phones: Sequence[Phone]) -> np.ndarray:
    """Number the phones so that those with one IPA symbol, however typed, have one number. Phones
    that a language tells apart under one symbol, such as tones, keep their own numbers."""
    sounds = [(repr(segments(phone.ipa) or phone.ipa), phone.language) for phone in phones]
    keys = [
        sound if sounds.count((sound, language)) == 1 else phone.name
        for phone, (sound, language) in zip(phones, sounds, strict=True)
    ]
    return np.unique(keys, return_inverse=True)[1]


def by_symbol(
    phones: Sequence[Phone], tokens: np.ndarray, constraints: Constraints, share: bool = True
) -> Units:
    """Make one unit of each IPA symbol (SAMPR, Harju et al.). Without `share`, join only the
    phones that the constraints demand."""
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
    """Make `count` speech units by complete linkage on the Juang-Rabiner distance between the
    monophones of `model` (MT, Harju et al.)."""
    tokens = PhoneTokens.of(paths, len(phones))
    twin = _twins(phones, tokens)
    distances = juang_rabiner(model, matrix, tokens)[np.ix_(twin, twin)]
    cluster = complete_linkage(distances, count + len(NOT_SPEECH), constraints)
    return Units(_commonest(cluster, tokens.seen), tokens.seen, twin, distances)


def by_kl(
    phones: Sequence[Phone],
    paths: Paths,
    matrix: np.ndarray,
    floor: np.ndarray,
    count: int,
    constraints: Constraints,
) -> Units:
    """Make `count` semi-automatic units (Lin et al.), by K-means over single-Gaussian monophones
    with the variance floor `floor`. Complete linkage starts it, so it needs no random seed."""
    tokens = PhoneTokens.of(paths, len(phones))
    twin = _twins(phones, tokens)
    mean, variance = (x[twin] for x in single_gaussians(paths, matrix, len(phones), floor))
    distances = symmetric_kl(mean, variance)
    start = complete_linkage(distances, count + len(NOT_SPEECH), constraints)
    cluster = k_means(mean, variance, start, constraints)
    return Units(_commonest(cluster, tokens.seen), tokens.seen, twin, distances)


def _twins(phones: Sequence[Phone], tokens: PhoneTokens) -> np.ndarray:
    """Return each phone itself, or if it is too rare, the nearest one in phonetic features."""
    measured = tokens.measurable
    measured[NOT_SPEECH] = True
    nearest = np.where(measured, phone_distances(phones), np.inf).argmin(axis=1)
    return np.where(measured, np.arange(len(phones)), nearest)


def _commonest(cluster: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    return np.where(cluster[:, None] == cluster, tokens, -1).argmax(axis=1)


def homophones(lexicon: Lexicon, unit: np.ndarray) -> list[list[str]]:
    """Return the groups of words, as `word@language`, that sound alike only because their phones
    share units. One spelling in two languages is no loss, so it makes no group."""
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
