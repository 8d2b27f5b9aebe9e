"""What is wrong with the user's input, gathered so that one pass reports all of it."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "skipped", "warning"]
Lack = Literal["", "transcript", "audio"]


class InputError(Exception):
    """Bad input. The message names the file, the cause and the next step."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input. An error stops a run, and a skipped utterance is left out of it."""

    severity: Severity
    where: str  # "file:line", or a file and an utterance
    cause: str
    advice: str  # the same words for every problem of a kind, which groups them
    utterance: str = ""  # the id of an utterance that is skipped as it is read
    lacks: Lack = ""  # what that utterance has none of


class Problems:
    """A list that readers add to instead of stopping at the first fault."""

    def __init__(self) -> None:
        self._found: dict[Problem, None] = {}  # an ordered set

    def __iter__(self) -> Iterator[Problem]:
        return iter(self._found)

    def add(self, problem: Problem) -> None:
        self._found[problem] = None

    def error(self, where: object, cause: str, advice: str) -> None:
        self.add(Problem("error", str(where), cause, advice))

    def skip(
        self, where: object, cause: str, advice: str, utterance: str = "", lacks: Lack = ""
    ) -> None:
        self.add(Problem("skipped", str(where), cause, advice, utterance, lacks))

    def warn(self, where: object, cause: str, advice: str) -> None:
        self.add(Problem("warning", str(where), cause, advice))

    def withdraw(self, cause: str, places: Container[str]) -> None:
        self._found = {p: None for p in self if p.cause != cause or p.where not in places}

    def count(self, severity: Severity) -> int:
        return sum(problem.severity == severity for problem in self)

    def render(self, most: int | None = None, rest: str = "`mixphone check` lists them all") -> str:
        """List the problems by kind, errors last. After `most` of a kind, `rest` is said."""
        kinds = defaultdict(list)
        for problem in sorted(self, key=lambda p: p.severity, reverse=True):
            line = f"{problem.severity}: {problem.where}: {problem.cause}"
            kinds[problem.severity, problem.advice].append(line)
        lines = []
        for (_, advice), found in kinds.items():
            lines += found[:most]
            if most is not None and len(found) > most:
                lines.append(f"  ... and {len(found) - most} more; {rest}")
            lines.append(f"  -> {advice}")
        return "\n".join(lines)

    def raise_errors(self) -> None:
        if self.count("error"):
            raise InputError(self.render(most=20))


class FileError(InputError):
    """An input error that can either stop the caller or join a list of problems."""

    def __init__(self, where: object, cause: str, advice: str) -> None:
        super().__init__(str(where), cause, advice)
        self.where, self.cause, self.advice = str(where), cause, advice

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}; {self.advice}"

    def report(self, problems: Problems) -> None:
        problems.error(self.where, self.cause, self.advice)


def check_not_empty(name: str, total: int, kept: int, problems: Problems) -> None:
    """Report an error if none of the `total` utterances of the set `name` was kept."""
    if kept == 0:
        cause = f"all {total} utterances are left out" if total else "it has no utterances"
        problems.error(f"set {name}", cause, "check its path under `data`, and mend what is listed")


# Pieces of messages.

ADD_WORDS = "add the words to a lexicon, or give their language a `g2p` voice or `rules`"


def counted(number: int, noun: str) -> str:
    """Return such as "1 word" or "2 words"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def some(items: Sequence[str], most: int = 10) -> str:
    """List the first few items, with dots if there are more."""
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "")
