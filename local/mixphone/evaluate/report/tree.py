"""The top of a global tree, with its questions in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixphone.kernels.tree import (
    ALONE,
    BEGIN,
    END,
    INSIDE,
    LEFT,
    PHONE,
    PLACE,
    POSITION,
    POSITIONS,
    RIGHT,
    Tree,
)
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import MANNERS, phone_classes

Values = frozenset[int]  # of one column of a context

_SUBJECTS = {LEFT: "the previous phone", PHONE: "the phone", RIGHT: "the next phone"}
_POSITIONS = {
    f"Is this the phone's {name} state?": frozenset([position])
    for position, name in enumerate(["first", "middle", "last"])
}
_PLACES = {
    "Is the phone inside a word?": frozenset([INSIDE]),
    "Is the phone a whole word?": frozenset([ALONE]),
    "Does the phone begin a word?": frozenset([BEGIN, ALONE]),
    "Does the phone end a word?": frozenset([END, ALONE]),
    "Does the phone begin a word of several phones?": frozenset([BEGIN]),
    "Does the phone end a word of several phones?": frozenset([END]),
}


@dataclass(frozen=True)
class GlobalTree:
    system: str
    tree: Tree
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that it answers as


class Branch(NamedTuple):
    states: int
    question: str = ""  # none at a leaf, or where the outline stops
    answers: tuple["Branch", ...] = ()  # yes, then no


def outline(system: GlobalTree, levels: int = 4) -> Branch:
    """The first levels of questions below the root that all speech shares."""
    tree, classes = system.tree, phone_classes(system.phones)
    named = {column: _class_questions(subject, classes) for column, subject in _SUBJECTS.items()}
    named |= {POSITION: _POSITIONS, PLACE: _PLACES}

    def branch(node: int, reach: Mapping[int, Values], levels: int) -> Branch:
        if node < 0 or not levels:
            return Branch(_states(tree, node))
        column, answer = int(tree.column[tree.question[node]]), tree.answer[tree.question[node]]
        yes = reach[column] & _values(answer)
        sides = {yes: tree.child[node, 1], reach[column] - yes: tree.child[node, 0]}
        # The words may fit the stored question's opposite, and then its sides change places.
        question, yes = _match(named[column], *sides) or _listing(system, column, *sides)
        answers = [
            branch(sides[side], {**reach, column: side}, levels - 1)
            for side in (yes, reach[column] - yes)
        ]
        return Branch(_states(tree, node), question, tuple(answers))

    units = _values(system.unit == np.arange(len(system.phones)))
    reach = {
        LEFT: units,
        PHONE: units.difference(range(len(NON_SPEECH))),
        RIGHT: units,
        POSITION: frozenset(range(POSITIONS)),
        PLACE: frozenset([INSIDE, BEGIN, END, ALONE]),
    }
    return branch(tree.root[len(NON_SPEECH), 0], reach, levels)


def _values(mask: np.ndarray) -> Values:
    return frozenset(np.flatnonzero(mask).tolist())


def _states(tree: Tree, node: int) -> int:
    states, waiting = set(), [node]
    while waiting:
        if (node := waiting.pop()) < 0:
            states.add(node)
        else:
            waiting.extend(tree.child[node])
    return len(states)


def _match(named: Mapping[str, Values], yes: Values, no: Values) -> tuple[str, Values] | None:
    """The first question that parts the values as `yes` and `no` do, and the side it affirms."""
    for side in filter(None, (yes, no)):
        for question, values in named.items():
            if values & (yes | no) == side:
                return question, side
    return None


def _listing(system: GlobalTree, column: int, yes: Values, no: Values) -> tuple[str, Values]:
    """Name the phones of the shorter side, with all those that answer as they do."""
    names = {
        side: [p.name for p, unit in zip(system.phones, system.unit, strict=True) if unit in side]
        for side in filter(None, (yes, no))
    }
    side = min(names, key=lambda side: len(names[side]))
    listed = "one of " * (len(names[side]) > 1) + ", ".join(names[side])
    return f"Is {_SUBJECTS[column]} {listed}?", side


def _class_questions(subject: str, classes: Mapping[str, np.ndarray]) -> dict[str, Values]:
    questions = {}
    for name, mask in classes.items():
        first, _, rest = name.partition(" ")
        if first in ("starts", "ends"):
            sound = _described(rest)
            link = "" if sound.startswith("like ") else "as "
            questions[f"Does {subject} {first[:-1]} {link}{sound}?"] = _values(mask)
        elif first == "language":
            questions[f"Is {subject} of the language {rest}?"] = _values(mask)
        elif first != "phone":  # a listing also names the rest of that phone's cluster
            questions[f"Is {subject} {_described(name)}?"] = _values(mask)
    return questions


def _described(name: str) -> str:
    if name.startswith(("+", "-")):
        return f"[{name}]"  # as phonologists write a feature
    if name.rpartition(" ")[2] in (*MANNERS, "diphthong"):
        return f"{'an' if name.startswith(tuple('aeiou')) else 'a'} {name}"
    return name
