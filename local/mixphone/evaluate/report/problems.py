"""The input's problems by kind: whole for the private page, and in outline for the other."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mixphone.evaluate.report.anonymous import PATH, Anonymiser
from mixphone.problems import Problem

_PLACES = 10  # that the outline gives for each kind
_LIBRARY_WORDS = re.compile(r"[:;] |[(\[`'\"]")  # what follows these may quote anything


class Kind(NamedTuple):
    severity: str
    advice: str
    total: int
    examples: list[tuple[str, str]]  # the place and the cause


def by_kind(problems: Sequence[Problem]) -> list[Kind]:
    kinds = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: problem.severity):
        kinds[problem.severity, problem.advice].append((problem.where, problem.cause))
    return [Kind(*kind, len(examples), examples) for kind, examples in kinds.items()]


def impersonal(kind: Kind, anonymiser: Anonymiser) -> Kind:
    """A cause may quote ids, words or a command, so only one that is about a file is kept."""
    examples = dict.fromkeys(
        (anonymiser.file(where), _fault_of_file(cause, anonymiser))
        for where, cause in kind.examples[:_PLACES]
        if PATH.match(where)
    )
    # Where advice has several sentences, the first ones describe a speaker or a word.
    advice = anonymiser.text(kind.advice).rpartition(". ")[2]
    return kind._replace(advice=advice, examples=list(examples))


def _fault_of_file(cause: str, anonymiser: Anonymiser) -> str:
    """Of a cause such as `ID: PATH: no such file`, the file's name and mixphone's own words."""
    if not (path := PATH.search(cause)) or not cause.startswith(": ", path.end()):
        return ""
    fault = _LIBRARY_WORDS.split(cause[path.end() + 2 :])[0].strip()
    return f"{anonymiser.file(path['file'])}: {fault}"
