"""Which phones a system shares between languages, and how far apart they are."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixphone.evaluate.report import plots
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import segments

_METHODS = {
    "ipa": "IPA symbol",
    "likelihood": "likelihood distance",
    "kl": "KL distance",
    "table": "a given table",
}


@dataclass(frozen=True)
class Sharing:
    system: str
    method: str  # ipa, likelihood, kl or table
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that stands for its cluster
    distances: np.ndarray | None  # (P, P) and symmetric; ipa and table have none
    measured: np.ndarray  # false for a rare phone that borrowed its nearest phone's distances


def clusters(sharing: Sharing) -> dict[str, Any]:
    """The clusters of several phones, those with the most languages first, and the other phones."""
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
    """One group of pictures for each distinct matrix of distances."""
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
    """Those between different languages' phones with one IPA symbol; each language's own mean."""
    language = np.array([phone.language for phone in phones])
    symbol = np.array(["".join(segments(phone.ipa)) or phone.ipa for phone in phones])
    a, b = np.triu_indices(len(phones), 1)
    pairs, across = distances[a, b], language[a] != language[b]
    within = {
        str(code): float(pairs[~across & (language[a] == code)].mean())
        for code in np.unique(language[a[~across]])
    }
    return pairs[across & (symbol[a] == symbol[b]) & (symbol[a] != "")], within
