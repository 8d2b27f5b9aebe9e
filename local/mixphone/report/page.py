"""report.html: one file that needs no network and no script."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mixphone.files import write_text
from mixphone.problems import Problem
from mixphone.report import plots
from mixphone.report.sharing import Sharing
from mixphone.report.tree import GlobalTree
from mixphone.scoring.alignment import Scored
from mixphone.scoring.results import ALL, comparisons, confusions, error_kind, worst_utterances

# Dark enough to read as text, and none is the red that marks errors.
_PALETTE = ["#1f66a8", "#a85c00", "#1b7a5e", "#8250a8", "#6b6b12", "#0e7490"]
_CONFUSIONS, _UTTERANCES = 10, 8  # how many of each kind, and of each set, are shown


def write_report(
    path: Path,
    *,
    title: str,
    note: str,
    best: str,
    results: pd.DataFrame,
    scored: Sequence[Scored],
    training: pd.DataFrame,
    timings: pd.DataFrame,
    systems: pd.DataFrame,
    problems: Sequence[Problem],
    sharings: Sequence[Sharing] = (),
    trees: Sequence[GlobalTree] = (),
) -> None:
    """`note` is the recipe's caveat, which stands beside the figures."""
    tokens = results[results["language"] != ALL].groupby("language")["tokens"].sum()
    colours = dict(zip(tokens.sort_values(ascending=False).index, cycle(_PALETTE)))
    # With the best system last, it is the one that every other is a baseline for.
    pairs = comparisons(sorted(scored, key=lambda one: one.system == best))
    page = _template().render(
        title=title,
        note=note,
        best=best,
        colours=colours,
        results=_results_by_set(results),
        results_plot=plots.error_rates(results, colours) if len(results) else None,
        best_pairs=pairs[pairs["system"] == best].to_dict("records"),
        other_pairs=pairs[pairs["system"] != best].to_dict("records"),
        errors={one.set: _errors(one) for one in scored if one.system == best},
        systems=systems,
        training=_training_summary(training) if len(training) else None,
        training_plot=plots.training_curves(training) if len(training) else None,
        timings=_timings_by_stage(timings) if len(timings) else None,
        problems=_problems_by_kind(problems),
    )
    write_text(path, page)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mixphone.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=_cell, error_kind=error_kind)
    return environment.get_template("report.html")


def _cell(value: Any, spec: str | None = None) -> str:
    if pd.isna(value) is True:
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    return format(value, spec or (",.0f" if float(value).is_integer() else ",g")).replace("-", "−")


def _results_by_set(results: pd.DataFrame) -> dict[str, dict[str, dict[str, Any]]]:
    """set -> system -> language -> row"""
    sets: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for row in results.to_dict("records"):
        sets[row["set"]][row["system"]][row["language"]] = row
    return sets


def _errors(scored: Scored) -> dict[str, Any]:
    ranked = confusions(scored)
    return {
        "confusions": ranked.groupby("kind").head(_CONFUSIONS).to_dict("records"),
        "worst": worst_utterances(scored).head(_UTTERANCES).to_dict("records"),
        "alignments": scored.alignments,
    }


def _training_summary(training: pd.DataFrame) -> pd.DataFrame:
    last = ["iteration", "states", "gaussians", "log_likelihood", "frames", "failed"]
    how = dict.fromkeys(last, "last") | dict.fromkeys(["retried", "floored", "seconds"], "sum")
    summary = training.groupby("system", sort=False).agg(how).reset_index()
    summary = summary.round({"log_likelihood": 2, "seconds": 1})
    return summary.rename(columns={"iteration": "iterations"})


def _timings_by_stage(timings: pd.DataFrame) -> pd.DataFrame:
    timings = timings.fillna({"system": ""})  # stages that serve every system
    table = timings.pivot_table("seconds", "system", "stage", aggfunc="sum", sort=False)
    table["total"] = table.sum(axis="columns")
    table = table.round(1)
    table["peak MB"] = timings.groupby("system")["peak_mb"].max().round()
    return table.reset_index()


def _problems_by_kind(problems: Sequence[Problem]) -> dict[tuple[str, str], list[Problem]]:
    kinds = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: problem.severity):
        kinds[str(problem.severity), problem.advice].append(problem)
    return kinds
