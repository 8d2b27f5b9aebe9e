"""Error rates: by system, against model size, and against the amount of speech."""

from collections.abc import Mapping
from itertools import cycle

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from mixphone.report.plots.canvas import INK, MARKERS, PALETTE, STYLE, WIDTH, grid, svg
from mixphone.report.plots.labels import label_points


@matplotlib.rc_context(STYLE)
def by_system(results: pd.DataFrame, languages: list[str], colours: Mapping[str, str]) -> str:
    """One set, with a panel for each language: every system's error rate and interval."""
    systems = list(results["system"].unique())
    figure, panels = grid(len(languages), 7, 0.6 + 0.19 * len(systems), sharex=True)
    for axes, language in zip(panels, languages, strict=True):
        rows, colour = results[results["language"] == language], colours.get(language, INK)
        y = [systems.index(system) for system in rows["system"]]
        # Stripes lead the eye from a name to the farthest panel.
        stripes = np.arange(0, len(systems), 2)
        axes.hlines(stripes, 0, 1, "#f1f3f6", lw=13, zorder=0, transform=axes.get_yaxis_transform())
        axes.hlines(y, rows["low"], rows["high"], color=colour, alpha=0.45, linewidth=2)
        axes.plot(rows["error_rate"], y, "o", color=colour, ms=4.5)
        axes.set_title(language, color=colour)
        axes.set(xlabel="WER, %", ylim=(len(systems) - 0.5, -0.5), yticks=[])
        axes.grid(axis="x")
    for axes in panels[::7]:
        axes.set_yticks(range(len(systems)), systems)
    panels[0].set_xlim(left=0)
    panels[0].xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return svg(figure)


@matplotlib.rc_context(STYLE)
def by_size(name: str, rows: pd.DataFrame, best: str) -> str:
    """One set: a labelled point for each system."""
    figure = Figure(figsize=(WIDTH, min(3 + 0.12 * len(rows), 7)))
    axes, sizes = figure.subplots(), rows["parameters"].to_numpy(float)
    colours = np.where(rows["system"] == best, PALETTE[1], PALETTE[0])
    axes.vlines(sizes, rows["low"], rows["high"], colors=list(colours), alpha=0.25, linewidth=2)
    axes.scatter(sizes, rows["error_rate"], 22, colours, zorder=3)
    axes.set(title=name, xlabel="parameters", ylabel="WER, %", xscale="log")
    axes.set_xlim(sizes.min() / 1.5, sizes.max() * 1.5)
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 3, 5, 7)),
        major_formatter=EngFormatter(sep=""),
        minor_locator=NullLocator(),
    )
    axes.grid()
    figure.draw_without_rendering()  # labels are placed on the final layout
    label_points(axes, np.column_stack([sizes, rows["error_rate"]]), list(rows["system"]))
    return svg(figure)


@matplotlib.rc_context(STYLE)
def by_amount(curves: pd.DataFrame, amount: str, label: str) -> str:
    """A panel for each set, and in it a line for each `from`, along the column `amount`."""
    sets = curves.groupby("set", sort=False)
    looks = dict(zip(curves["from"].unique(), zip(cycle(PALETTE), cycle(MARKERS)), strict=False))
    figure, panels = grid(len(sets), 2, 3.6)
    keys = {}
    for axes, (name, in_set) in zip(panels, sets, strict=True):
        for source, rows in in_set.groupby("from"):
            (colour, marker), x = looks[source], rows[amount]
            axes.vlines(x, rows["low"], rows["high"], color=colour, alpha=0.25, linewidth=2)
            (keys[source],) = axes.plot(x, rows["error_rate"], marker=marker, color=colour, ms=4.5)
        axes.set(title=name, xlabel=label, ylabel="WER, %")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.grid(axis="y")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=min(len(keys), 6))
    return svg(figure)
