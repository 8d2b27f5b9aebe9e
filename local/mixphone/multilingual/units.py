"""Units, the classes of phones that are trained as one, and tying a model's parameters.

Units can be written as a table for a phonetician to edit, which docs/multilingual.md explains.
"""

import csv
import difflib
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixphone import limits, ragged
from mixphone.files import write_text
from mixphone.formats.tables import find_table
from mixphone.formats.text_files import read_text
from mixphone.gmm.alignment import StoredAlignment
from mixphone.gmm.model import AcousticModel, compact, relabelled
from mixphone.gmm.trees import NOT_SPEECH, mapped, monophone_tree
from mixphone.kernels.statistics import reduce_mixtures
from mixphone.kernels.tree import POSITIONS, Tree
from mixphone.lang.lexicon.lexicon import Lexicon, Phone
from mixphone.lang.lexicon.phonetics import phone_distances, segments
from mixphone.multilingual.distances import (
    Constraints,
    PhoneTokens,
    complete_linkage,
    components,
    juang_rabiner,
    k_means,
    single_gaussians,
    symmetric_kl,
)
from mixphone.problems import FileError, Problems

COLUMNS = ("phone", "unit", "with", "apart", "ipa", "tokens", "note")
TITLE = "# Edit a copy of this table and name it under the system's `mapping` key."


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
    paths: StoredAlignment,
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
    paths: StoredAlignment,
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


def write_mapping(path: Path, phones: Sequence[Phone], units: Units) -> None:
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerows([[TITLE], COLUMNS])
    for p in np.argsort(units.unit, kind="stable")[len(NOT_SPEECH) :]:
        twin = phones[units.twin[p]].name
        note = "" if units.twin[p] == p else f"too rare to measure; goes by {twin}"
        cells = [phones[p].name, phones[units.unit[p]].name, "", "", phones[p].ipa]
        # A spreadsheet would take the X-SAMPA phone @ for a formula.
        table.writerow([re.sub("^(?=[=+@'-])", "'", c) for c in cells] + [units.tokens[p], note])
    write_text(path, text.getvalue())


def constraints_for(phones: Sequence[Phone], within_language: bool = True) -> Constraints:
    """Keep silence and unknown speech apart, and without `within_language` a language's phones."""
    language = np.array([phone.language for phone in phones])
    apart = (language[:, None] == language) & (not within_language)
    apart[NOT_SPEECH] = apart[:, NOT_SPEECH] = True
    np.fill_diagonal(apart, False)
    return Constraints(np.arange(len(phones)), apart)


def read_mapping(
    path: Path,
    phones: Sequence[Phone],
    usual: Constraints,
    problems: Problems,
    encoding: str | None = None,
) -> Constraints:
    """Return the constraints that a table adds to the `usual` ones, which it also overrules.

    Phones with a `unit` merge with just those that have the same. On a line with `with` or `apart`,
    the `unit` is ignored.
    """
    index = {_plain(phone.name): p for p, phone in enumerate(phones) if p not in NOT_SPEECH}

    def find(name: str, line: int) -> list[int]:
        for spelling in (_plain(name), _plain(name).removeprefix("'")):
            if spelling in index:
                return [index[spelling]]
        close = "".join(f" (`{c}`?)" for c in difflib.get_close_matches(name, index, n=1))
        advice = "write phones as `symbol@language`, as a run's mapping.tsv does"
        problems.error(f"{path}:{line}", f"no lexicon has the phone `{name}`{close}", advice)
        return []

    label, together, parted = np.full(len(phones), "", object), [], []
    labelled_on: dict[int, int] = {}
    for line, row in _rows(path, problems, encoding):
        pairs = [
            [q for name in re.split(r"[\s,;]+", row.get(key, "")) if name for q in find(name, line)]
            for key in ("with", "apart")
        ]
        for p in find(row["phone"], line):
            together += [(p, q) for q in pairs[0]]
            parted += [(p, q, line) for q in pairs[1]]
            unit = "" if any(pairs) else _plain(row.get("unit", "")).removeprefix("'")
            if unit and label[p] not in ("", unit):
                cause = f"{phones[p].name} has another unit on line {labelled_on[p]}"
                problems.error(f"{path}:{line}", cause, "keep one of the two lines")
            elif unit:
                label[p], labelled_on[p] = unit, line

    fixed, same = (label != "")[:, None] & (label != ""), label[:, None] == label
    group = components(len(phones), np.array([*together, *np.argwhere(fixed & same)], int))
    apart = usual.apart | (fixed & ~same)
    for p, q, line in parted:
        apart[p, q] = apart[q, p] = True
        if group[p] == group[q]:
            cause = f"{phones[p].name} and {phones[q].name} must both merge and stay apart"
            problems.error(f"{path}:{line}", cause, "remove one of the two demands")
    return Constraints(group, apart & (group[:, None] != group))


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _rows(
    path: Path, problems: Problems, encoding: str | None
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the number of each line of the table that is not a comment, and its cells by column."""

    def is_header(cells: list[str]) -> bool:
        names = set(map(str.lower, cells))
        return "phone" in names and bool(names & {"unit", "with", "apart"})

    try:
        table = find_table(read_text(path, encoding, limits.ENTRY).split("\n"), "\t,; ", is_header)
    except FileError as error:
        error.report(problems)
        return
    if table is None:
        advice = "begin the table with a line such as `phone unit with apart`"
        problems.error(path, "no header names the columns `phone` and `unit`", advice)
        return
    for number, cells, line in table.rows:
        if not line.lstrip('"').startswith("# "):
            yield (
                number,
                {"phone": ""} | dict(zip(map(str.lower, table.header), cells, strict=False)),
            )


# Three ways to tie a model's parameters: by model (MT) and by state (ST), after Harju et al., and
# by phonetically tied mixtures, after Ma, Guan and Li.

LEAST_WEIGHT = 0.003  # of a component of a tied mixture


def tie_models(model: AcousticModel, unit: np.ndarray, most: int) -> AcousticModel:
    """Tie the monophones of each unit into one HMM (MT).

    Each of its states pools its phones' Gaussians, and merges the nearest two by Bhattacharyya
    distance until `most` are left. As in the paper, the weights go through a softmax first, and
    the transitions start again at ½.
    """
    pooled = unit[:, None] * POSITIONS + np.arange(POSITIONS)
    pairs = np.unique(np.column_stack([pooled.ravel(), ~model.tree.root.ravel()]), axis=0)
    states, state = np.unique(pairs[:, 0], return_inverse=True)
    number = np.searchsorted(states, np.arange(pooled.size))
    tree = relabelled(mapped(monophone_tree(len(unit)), unit), number)
    tied = _pooled(replace(model, weight=np.exp(model.weight)), tree, state, pairs[:, 1], most)
    return replace(tied, unit=unit, stay=np.full(len(states), 0.5))


def tie_states(model: AcousticModel, count: int) -> AcousticModel:
    """Tie single-Gaussian states, whatever their phone or position, until speech has `count` of
    them (ST). They are clustered by complete linkage on the symmetric KL distance."""
    silent = np.isin(np.arange(model.states), ~model.tree.root[NOT_SPEECH])
    apart = (silent[:, None] | silent) & ~np.eye(model.states, dtype=bool)
    distances = symmetric_kl(model.mean[model.gaussian], model.variance[model.gaussian])
    constraints = Constraints(np.arange(model.states), apart)
    cluster = complete_linkage(distances, count + silent.sum(), constraints)
    order = np.argsort(cluster, kind="stable")
    return compact(_pooled(model, relabelled(model.tree, cluster), cluster[order], order, 1))


def _pooled(
    model: AcousticModel, tree: Tree, state: np.ndarray, source: np.ndarray, most: int
) -> AcousticModel:
    """Return a model whose state `state[i]` takes in the mixture of the old state `source[i]`, and
    has at most `most` Gaussians. `state` must be sorted."""
    pair, component = ragged.members(model.first, source)
    owner, gaussian = state[pair], model.gaussian[component]
    weight, mean, variance = model.weight[component], model.mean[gaussian], model.variance[gaussian]
    weight /= np.bincount(owner, weight)[owner]
    reduce_mixtures(ragged.offsets(np.bincount(owner)), weight, mean, variance, most)
    kept = weight > 0
    return replace(
        model,
        tree=tree,
        stay=np.bincount(state, model.stay[source]) / np.bincount(state),
        first=ragged.offsets(np.bincount(owner[kept])),
        gaussian=np.arange(kept.sum(), dtype=np.int32),
        weight=weight[kept],
        mean=mean[kept],
        variance=variance[kept],
    )


def tie_mixtures(
    model: AcousticModel, phone: np.ndarray, occupancy: np.ndarray, size: int
) -> AcousticModel:
    """Let all states of a centre phone share its `size` most used Gaussians, with equal weights.
    `phone` and `occupancy` (in frames) have one value for each state."""
    owner = phone[model.state]
    order = np.lexsort((-model.weight * occupancy[model.state], owner))
    have = np.bincount(owner)
    kept = order[np.arange(len(order)) - ragged.offsets(have)[owner[order]] < size]
    sizes = np.minimum(have, size)
    state, place = ragged.members(ragged.offsets(sizes), phone)
    first, gaussian = ragged.offsets(sizes[phone]), model.gaussian[kept[place]]
    return compact(replace(model, first=first, gaussian=gaussian, weight=1 / sizes[phone][state]))


def without_light_components(model: AcousticModel) -> AcousticModel:
    """Drop the components of tied mixtures that have hardly any weight, and only cost time."""
    heaviest = np.maximum.reduceat(model.weight, model.first[:-1])
    kept = model.weight >= np.minimum(LEAST_WEIGHT, heaviest)[model.state]
    state, weight = model.state[kept], model.weight[kept]
    first, weight = ragged.offsets(np.bincount(state)), weight / np.bincount(state, weight)[state]
    return compact(replace(model, first=first, gaussian=model.gaussian[kept], weight=weight))
