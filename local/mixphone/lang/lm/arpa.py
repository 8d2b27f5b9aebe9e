"""Reading and writing language models in the ARPA format."""

import math
import re
from array import array
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from mixphone import limits
from mixphone.files import write_text
from mixphone.formats.text_files import read_lines
from mixphone.lang.lm import ngram
from mixphone.lang.lm.ngram import BOUNDARIES, END, START, Grams, NGramModel
from mixphone.lang.text.orthography import PLAIN, Orthography
from mixphone.problems import FileError, Problems

IMPOSSIBLE = -99.0  # the format's stand-in for log 0
MOST_BAD_LINES = 100  # after which the file is plainly something else
_COUNT = re.compile(r"ngram\s+(\d{1,18})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\([1-9]\d?)-grams\s*:?", re.IGNORECASE)
_WRITE_AGAIN = "write the file again with the tool that made it"

Lines = Iterator[tuple[int, str]]


def read_arpa(
    path: Path, problems: Problems, encoding: str | None = None, orthography: Orthography = PLAIN
) -> NGramModel | None:
    """Return the model, or None if the file has errors."""
    reader = _ArpaReader(path, problems, orthography)
    try:
        orders = reader.read(read_lines(path, encoding, limits.LINE))
    except FileError as error:
        error.report(problems)
        return None
    if reader.errors:
        return None
    vocabulary = tuple(reader.vocabulary)
    orders = [_without_repeats(grams, vocabulary, path, problems) for grams in orders]
    if not any((grams.logprob[grams.words[:, -1] == END] > -np.inf).any() for grams in orders):
        problems.error(path, "no sentence can end", "add a unigram for </s>")
        return None
    absent = np.setdiff1d(np.arange(len(vocabulary), dtype=np.int32), orders[0].words)
    if named := [vocabulary[index] for index in absent if index != START]:
        cause = f"{len(named)} words of longer n-grams have no unigram: {', '.join(named[:10])}"
        problems.warn(path, cause, _WRITE_AGAIN)
    orders[0] = _extended(orders[0], absent[:, None], np.full(len(absent), -np.inf))
    _supply_prefixes(orders)
    # An empty top order matters only through the back-off weights below it.
    while len(orders) > 1 and not len(orders[-1].words) and not orders[-2].backoff.any():
        orders.pop()
    orders[-1].backoff[:] = 0
    return NGramModel(vocabulary, tuple(orders))


class _ArpaReader:
    def __init__(self, path: Path, problems: Problems, orthography: Orthography) -> None:
        self.path, self.problems, self.errors = path, problems, 0
        self.vocabulary = {word: index for index, word in enumerate(BOUNDARIES)}

        @cache  # so that each spelling is normalised only once
        def index(token: str) -> int:
            word = token.lower() if token.lower() in BOUNDARIES else orthography.normalise(token)
            return self.vocabulary.setdefault(word or token, len(self.vocabulary))

        self._index = index

    def read(self, lines: Lines) -> list[Grams]:
        """Return the n-grams of each order, as the file lists them."""
        declared, heading = self._header(lines)
        sections: dict[int, Grams] = {}
        while (match := _SECTION.fullmatch(heading)) and int(match[1]) not in sections:
            sections[int(match[1])], heading = self._section(lines, int(match[1]))
        if 1 not in sections:
            cause = "found no \\data\\ line followed by a \\1-grams: section"
            self._error("", cause, "give a language model in the ARPA text format")
        elif heading and heading.lower() != "\\end\\":
            self._error("", f"{heading} is out of place", _WRITE_AGAIN)
        if self.errors:
            return []
        orders = [
            sections[n] if n in sections else _grams(array("i"), array("d"), n)
            for n in range(1, max([*sections, *declared]) + 1)
        ]
        for n, (number, count) in declared.items():
            found = len(orders[n - 1].words)
            cause = f"{count} {n}-grams are announced, but the file has {found}"
            if found < count and not heading:
                self._error(number, f"{cause} and no \\end\\", "it is cut short; copy it again")
            elif found != count:
                advice = "correct the count, or check that no lines were lost"
                self.problems.warn(f"{self.path}:{number}", cause, advice)
        return orders

    def _header(self, lines: Lines) -> tuple[dict[int, tuple[int, int]], str]:
        """Return the line number and the count of each order, and the first section's heading."""
        declared = {}
        started = False  # prose before \data\ may quote any part of the format
        for number, line in lines:
            if not started:
                started = line.lower() == "\\data\\"
            elif (match := _COUNT.fullmatch(line)) and int(match[1]):
                if int(match[1]) > limits.NGRAM_ORDER:
                    cause = f"the order {match[1]} is above the limit of {limits.NGRAM_ORDER}"
                    raise FileError(f"{self.path}:{number}", cause, "estimate a lower order")
                declared[int(match[1])] = number, int(match[2])
            elif _SECTION.fullmatch(line):
                return declared, line
        return declared, ""

    def _section(self, lines: Lines, n: int) -> tuple[Grams, str]:
        """Return the n-grams up to the next heading, and that heading, or "" at the file's end."""
        words, values, index = array("i"), array("d"), self._index
        for number, line in lines:
            if line.startswith("\\"):
                return _grams(words, values, n), line
            fields = line.split()
            try:
                logprob = float(fields[0])
                backoff = float(fields.pop()) if len(fields) == n + 2 else 0.0
            except ValueError:
                logprob = backoff = math.nan
            # Rounding can leave a certain word just above 0. Comparisons with NaN are false.
            if len(fields) == n + 1 and logprob < 1e-3 and backoff < math.inf:
                words.extend(map(index, fields[1:]))
                values.extend((logprob, backoff))
                continue
            advice = "write a log probability such as -1.5, the words, then any back-off weight"
            self._error(number, f"{line[:80]!r} is not a {n}-gram", advice)
            if self.errors >= MOST_BAD_LINES:
                break
        return _grams(words, values, n), ""

    def _error(self, line: int | str, cause: str, advice: str) -> None:
        self.errors += 1
        self.problems.error(f"{self.path}:{line}" if line else self.path, cause, advice)


def _grams(words: array, values: array, n: int) -> Grams:
    log10 = np.array(values).reshape(-1, 2).T
    logprob, backoff = np.where(log10 <= IMPOSSIBLE, -np.inf, log10 * math.log(10))
    rows = np.array(words, np.int32).reshape(-1, n)
    return Grams(rows, logprob.astype(np.float32), backoff.astype(np.float32))


def _without_repeats(
    grams: Grams, vocabulary: tuple[str, ...], path: Path, problems: Problems
) -> Grams:
    """Keep the likeliest of equal n-grams, which also arise where two spellings normalise alike."""
    keys = ngram.row_keys(grams.words)
    if np.diff(np.sort(keys)).all():
        return grams
    order = np.lexsort((-grams.logprob, keys))
    repeated = np.append(False, np.diff(keys[order]) == 0)
    example = " ".join(vocabulary[index] for index in grams.words[order[repeated][0]])
    problems.warn(
        path,
        f"{repeated.sum()} of the {grams.words.shape[1]}-grams repeat another, such as "
        f"{example!r}; the likeliest is kept",
        "spell each word one way in the language model's text",
    )
    return Grams(*(column[order[~repeated]] for column in grams))


def _supply_prefixes(orders: list[Grams]) -> None:
    """Restore in place the prefixes that pruning dropped, with their backed-off probabilities."""
    for n in range(len(orders) - 1, 1, -1):
        prefixes = orders[n].words[:, :-1]
        absent = np.unique(prefixes[ngram.find_rows(orders[n - 1].words, prefixes) < 0], axis=0)
        if len(absent):
            orders[n - 1] = _extended(
                orders[n - 1], absent, ngram.log_probabilities(orders, absent)
            )


def _extended(grams: Grams, rows: np.ndarray, logprob: np.ndarray) -> Grams:
    extra = Grams(rows, logprob.astype(np.float32), np.zeros(len(rows), np.float32))
    return Grams(*map(np.concatenate, zip(grams, extra, strict=True)))


def write_arpa(path: Path, model: NGramModel) -> None:
    def log10(natural: float) -> str:
        return f"{max(natural / math.log(10), IMPOSSIBLE):.6f}"

    lines = ["\\data\\"]
    lines += [f"ngram {n}={len(grams.words)}" for n, grams in enumerate(model.orders, start=1)]
    for n, grams in enumerate(model.orders, start=1):
        lines.append(f"\n\\{n}-grams:")
        for row, logprob, backoff in zip(*grams, strict=True):
            line = f"{log10(logprob)}\t" + " ".join(model.vocabulary[word] for word in row)
            lines.append(f"{line}\t{log10(backoff)}" if backoff else line)
    write_text(path, "\n".join([*lines, "\n\\end\\\n"]))
