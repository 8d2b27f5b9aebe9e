"""Units: the classes of phones, from any languages, that are trained as one. They can be written as
a table for a phonetician to edit, which docs/sharing.md explains."""

import csv
import difflib
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mixphone import limits
from mixphone.files import write_text
from mixphone.formats.tables import find_table
from mixphone.formats.text_files import read_text
from mixphone.gmm.alignment import Paths
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.trees import NOT_SPEECH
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
