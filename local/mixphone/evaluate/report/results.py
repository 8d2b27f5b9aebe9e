"""The report's tables and plots of error rates. Systems need not have the same sets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mixphone.evaluate.errors import Scored
from mixphone.evaluate.report import plots
from mixphone.evaluate.results import ALL, comparisons


class Choice(NamedTuple):
    """Dev's error rates under each value that a recipe lists for a system's keys."""

    name: str
    rates: pd.DataFrame  # values by languages and `all`; the index is named for the keys
    chosen: str


def choice_section(choice: Choice, colours: Mapping[str, str]) -> dict[str, Any]:
    name, rates, chosen = choice
    shown = rates[[*(code for code in colours if code in rates), ALL]]
    # The values need not be numbers, so they are plotted in the recipe's order.
    plot = plots.by_setting(shown, {"best on dev": shown.index.get_loc(chosen)}, colours)
    return {"name": name, "chosen": chosen, "table": shown.reset_index(), "plot": plot}


def is_dev(name: str) -> bool:
    return name.partition(".")[0] == "dev"


def by_set(results: pd.DataFrame, colours: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Return each set's languages, its plot, and its rows by system and language."""
    sets = {}
    for name, rows in results.groupby("set", sort=False):
        spoken = set(rows["language"][rows["tokens"] > 0])
        languages = [ALL, *(language for language in colours if language in spoken)]
        systems: dict[str, dict[str, Any]] = defaultdict(dict)
        for row in rows.to_dict("records"):
            systems[row["system"]][row["language"]] = row
        plot = plots.by_system(rows, languages, colours)
        sets[name] = {"languages": languages, "plot": plot, "systems": systems}
    return sets


def pairs_by_set(
    scored: Sequence[Scored], results: pd.DataFrame, best: str
) -> dict[str, dict[str, Any]]:
    """Return each set's systems, and their comparisons by system and baseline.

    `best` comes first and the others by rising error. Each has those after it as its baselines.
    """
    rate = results[results["language"] == ALL].set_index(["set", "system"])["error_rate"].fillna(0)
    ranked = sorted(scored, key=lambda s: (s.system != best, rate[s.set, s.system]))
    pairs: dict[str, dict[tuple[str, str], Any]] = defaultdict(dict)
    for row in comparisons(ranked[::-1]).to_dict("records"):
        pairs[row["set"]][row["system"], row["baseline"]] = row
    return {
        name: {"systems": [s.system for s in ranked if s.set == name], "pairs": pairs[name]}
        for name in results["set"].unique()
        if name in pairs
    }


def size_plots(results: pd.DataFrame, best: str) -> dict[str, str]:
    sets = _tested(results).dropna(subset="parameters").groupby("set", sort=False)
    return {name: plots.by_size(name, rows, best) for name, rows in sets if len(rows) >= 3}


def adaptation_plot(results: pd.DataFrame, systems: pd.DataFrame) -> str | None:
    if not len(curves := adaptation_curves(results, systems)):
        return None
    return plots.by_amount(curves, "utterances", "utterances for each language")


def learning_plot(results: pd.DataFrame, amounts: pd.DataFrame | None) -> str | None:
    """`amounts` has each system's `minutes`, and in `from` the one that it is a smaller copy of."""
    if amounts is None or not len(amounts):
        return None
    curves = results[results["language"] == ALL].merge(amounts).sort_values("minutes")
    return plots.by_amount(curves, "minutes", "minutes of training speech")


def adaptation_curves(results: pd.DataFrame, systems: pd.DataFrame) -> pd.DataFrame:
    """Return the results of adapted systems by `utterances`, with their sources' at zero."""
    systems = systems.reindex(columns=["system", "step", "from", "utterances"])
    tested = _tested(results)
    adapted = tested.merge(systems[systems["step"] == "adapt"].dropna(), on="system")
    sources = adapted[["set", "from"]].drop_duplicates()
    unadapted = sources.assign(system=sources["from"], utterances=0).merge(tested)
    return pd.concat([unadapted, adapted]).sort_values("utterances", kind="stable")


def _tested(results: pd.DataFrame) -> pd.DataFrame:
    """Return the overall rates on the sets other than dev."""
    held_out = [name for name in results["set"].unique() if not is_dev(name)]
    rows = results[(results["language"] == ALL) & results["set"].isin(held_out)]
    return rows.dropna(subset="error_rate")
