"""The report's sections on the papers' methods: shared phones, global trees, merging and weights.

A step's `sections` yields the records of this module, and the functions arrange them for the page.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixphone.evaluate.report import plots
from mixphone.evaluate.tuning import Sweep
from mixphone.kernels import tree as trees
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Lexicon, Phone
from mixphone.lang.lexicon.phonetics import MANNERS, phone_classes, segments
from mixphone.multilingual.bias import Bias, Estimates
from mixphone.multilingual.boost import LanguageBoost
from mixphone.multilingual.merging import Merging

# Shared phones

_METHODS = {
    "ipa": "IPA symbol",
    "likelihood": "likelihood distance",
    "kl": "KL distance",
    "table": "a given table",
}


@dataclass(frozen=True)
class Sharing:
    """Which phones a system shares between languages, and how far apart they are."""

    system: str
    method: str  # ipa, likelihood, kl or table
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that stands for its cluster
    distances: np.ndarray | None  # (phones, phones) and symmetric; ipa and table have none
    measured: np.ndarray  # false for a rare phone that borrowed its nearest phone's distances


def clusters(sharing: Sharing) -> dict[str, Any]:
    """List the clusters, those with the most languages first, and the phones that are alone."""
    speech = range(len(NON_SPEECH), len(sharing.phones))
    members = defaultdict(list)
    for p in speech:
        members[sharing.phones[sharing.unit[p]]].append(sharing.phones[p])
    spread = {unit: len({phone.language for phone in members[unit]}) for unit in members}
    units = sorted(members, key=lambda unit: (-spread[unit], -len(members[unit])))
    return {
        "system": sharing.system,
        "method": _METHODS[sharing.method],
        "languages": list(dict.fromkeys(sharing.phones[p].language for p in speech)),
        "phones": len(speech),
        "units": len(units),
        "shared": sum(count > 1 for count in spread.values()),
        "merged": {unit: members[unit] for unit in units if len(members[unit]) > 1},
        "alone": [unit for unit in units if len(members[unit]) == 1],
        "rare": [sharing.phones[p] for p in speech if not sharing.measured[p]],
    }


def pictures(sharings: Sequence[Sharing], colours: Mapping[str, str]) -> list[dict[str, Any]]:
    """Draw one group of pictures for each distinct matrix of distances."""
    groups: dict[object, dict[str, Any]] = {}
    for sharing in sharings:
        shown = [p for p in range(len(NON_SPEECH), len(sharing.phones)) if sharing.measured[p]]
        if sharing.distances is None or len(shown) < 2:
            continue
        phones, distances = [sharing.phones[p] for p in shown], sharing.distances[shown][:, shown]
        key = (sharing.method, *phones, distances.tobytes())
        if key not in groups:
            groups[key] = {"method": _METHODS[sharing.method], "systems": []}
            groups[key] |= _draw(phones, distances, colours)
        groups[key]["systems"].append(sharing.system)
    return list(groups.values())


def _draw(
    phones: Sequence[Phone], distances: np.ndarray, colours: Mapping[str, str]
) -> dict[str, Any]:
    dendrogram, order = plots.dendrogram(distances)
    palest = float(np.percentile(distances, 90))  # a few far phones would darken all the rest
    same_symbol, within = symbol_distances(phones, distances)
    return {
        "phones": [phones[p] for p in order],
        "cell": plots.CELL,
        "margin": plots.MARGIN,
        "dendrogram": dendrogram,
        "heat_map": plots.heat_map(distances[order][:, order], palest),
        "palest": palest,
        "histogram": plots.histogram(same_symbol, within, colours) if same_symbol.size else None,
    }


def symbol_distances(
    phones: Sequence[Phone], distances: np.ndarray
) -> tuple[np.ndarray, dict[str, float]]:
    """Return the distances between like symbols of two languages, and the mean within each."""
    language = np.array([phone.language for phone in phones])
    symbol = np.array(["".join(segments(phone.ipa)) or phone.ipa for phone in phones])
    a, b = np.triu_indices(len(phones), 1)
    pairs, across = distances[a, b], language[a] != language[b]
    within = {
        str(code): float(pairs[~across & (language[a] == code)].mean())
        for code in np.unique(language[a[~across]])
    }
    return pairs[across & (symbol[a] == symbol[b]) & (symbol[a] != "")], within


# Global trees

Values = frozenset[int]  # those that one column of a triphone's context may take

_SUBJECTS = {
    trees.LEFT: "the previous phone",
    trees.PHONE: "the phone",
    trees.RIGHT: "the next phone",
}
_POSITIONS = {
    f"Is this the phone's {name} state?": frozenset([position])
    for position, name in enumerate(["first", "middle", "last"])
}
_PLACES = {
    "Is the phone inside a word?": frozenset([trees.INSIDE]),
    "Is the phone a whole word?": frozenset([trees.ALONE]),
    "Does the phone begin a word?": frozenset([trees.BEGIN, trees.ALONE]),
    "Does the phone end a word?": frozenset([trees.END, trees.ALONE]),
    "Does the phone begin a word of several phones?": frozenset([trees.BEGIN]),
    "Does the phone end a word of several phones?": frozenset([trees.END]),
}


@dataclass(frozen=True)
class GlobalTree:
    """One decision tree for the states of all phones."""

    system: str
    tree: trees.Tree
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that stands for its cluster


class Branch(NamedTuple):
    states: int
    question: str = ""  # none at a leaf, or where the outline stops
    answers: tuple["Branch", ...] = ()  # yes, then no


def outline(system: GlobalTree, levels: int = 4) -> Branch:
    """Put the tree's first levels of questions into words."""
    tree, classes = system.tree, phone_classes(system.phones)
    named = {column: _class_questions(subject, classes) for column, subject in _SUBJECTS.items()}
    named |= {trees.POSITION: _POSITIONS, trees.PLACE: _PLACES}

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
        trees.LEFT: units,
        trees.PHONE: units.difference(range(len(NON_SPEECH))),
        trees.RIGHT: units,
        trees.POSITION: frozenset(range(trees.POSITIONS)),
        trees.PLACE: frozenset([trees.INSIDE, trees.BEGIN, trees.END, trees.ALONE]),
    }
    return branch(tree.root[len(NON_SPEECH), 0], reach, levels)


def _values(mask: np.ndarray) -> Values:
    return frozenset(np.flatnonzero(mask).tolist())


def _states(tree: trees.Tree, node: int) -> int:
    """Count the states below a node. A negative node is a leaf."""
    states, waiting = set(), [node]
    while waiting:
        if (node := waiting.pop()) < 0:
            states.add(node)
        else:
            waiting.extend(tree.child[node])
    return len(states)


def _match(named: Mapping[str, Values], yes: Values, no: Values) -> tuple[str, Values] | None:
    """Find a question that divides the values into `yes` and `no`, and the side it affirms."""
    for side in filter(None, (yes, no)):
        for question, values in named.items():
            if values & (yes | no) == side:
                return question, side
    return None


def _listing(system: GlobalTree, column: int, yes: Values, no: Values) -> tuple[str, Values]:
    """Ask for the phones of the shorter side by name, with the rest of their clusters."""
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


# Merging, language weights and the boost

_PARTNERS = 4  # how many are shown of the phones that a phone merged with


class Merged(NamedTuple):
    """Which weak units a system merged with strong ones."""

    name: str
    merging: Merging


class Steering(NamedTuple):
    """The language weights or the boost of a system, and the other values that were tried."""

    name: str
    bias: Bias | None
    boost: LanguageBoost | None
    sweep: Sweep
    estimates: Estimates | None


def merge_section(merging: Merging, lexicon: Lexicon, colours: Mapping[str, str]) -> dict[str, Any]:
    phones = lexicon.phones
    language = np.array([phone.language for phone in phones])[merging.phone]
    table = np.zeros((len(phones), len(phones)), int)
    np.add.at(table, tuple(merging.phone[merging.pairs].T), 1)
    rows = []
    for weak, counts in enumerate(table):
        commonest = np.argsort(-counts, kind="stable")[:_PARTNERS]
        if partners := [(phones[p], counts[p] / counts.sum()) for p in commonest if counts[p]]:
            rows.append((phones[weak], counts.sum(), partners))
    occupancies = {code: merging.occupancy[language == code] for code in colours}
    plot = plots.occupancy(occupancies, colours)
    return {"merged": len(merging.pairs), "units": len(merging.phone), "rows": rows, "plot": plot}


def steering_section(
    steering: Steering, lexicon: Lexicon, guests: Sequence[str], colours: Mapping[str, str]
) -> dict[str, Any]:
    name, bias, boost, sweep, estimates = steering
    codes = ("", *lexicon.languages)
    estimated = estimates.for_guests(np.isin(codes, guests)) if estimates else {}
    marks = {f"estimate, {how}": value for how, value in estimated.items()}
    marks["best on dev"] = sweep.best
    rates = pd.DataFrame(sweep.rates, sweep.values, sweep.languages).assign(mean=sweep.mean)
    table = rates.loc[list(marks.values())].rename_axis(sweep.setting).reset_index()
    table.insert(0, "", list(marks))
    used = [f"α = {boost.alpha:g}"] if boost else []
    for per, weights in bias._asdict().items() if bias else ():
        used += [
            f"{w:+.2f} per {per} for {code}" for code, w in zip(codes, weights, strict=True) if w
        ]
    found: dict[str, Any] = {"name": name, "used": ", ".join(used) or "no weight", "table": table}
    plot = plots.by_setting(rates.rename_axis(f"the guests’ {sweep.setting}"), marks, colours)
    found["plots"] = {"Error against the setting": plot}
    if estimates:
        scores = dict(zip(lexicon.languages, estimates.common_scores.T[1:], strict=True))
        found["plots"]["Frame scores"] = plots.frame_scores(scores, colours)
        found["pairs"] = [(lexicon.phones[a], lexicon.phones[b]) for a, b in estimates.pairs]
        for phone in estimates.pairs[:1, 0]:
            plot = plots.phone_scores(lexicon.phones, phone, estimates.phone_scores[phone], colours)
            found["plots"]["One phone’s segments under every phone"] = plot
    return found
