"""Training curves."""

import matplotlib
import pandas as pd
from matplotlib.ticker import MaxNLocator

from mixphone.report.plots.canvas import INK, STYLE, grid, svg

_METHODS = {"baum-welch": ("Baum-Welch", "white"), "viterbi": ("Viterbi", INK)}


@matplotlib.rc_context(STYLE)
def curves(training: pd.DataFrame) -> str:
    """A panel for each system: the log-likelihood of a frame, by iteration."""
    systems = training.groupby("system", sort=False)
    per_row, height, ticks = (3, 2.3, 6) if len(systems) <= 6 else (5, 1.4, 3)
    figure, panels = grid(len(systems), per_row, height)
    keys = {}
    for axes, (system, rows) in zip(panels, systems, strict=True):
        axes.plot(rows["iteration"], rows["log_likelihood"], color=INK, linewidth=1)
        for method, part in rows.groupby("method", sort=False):
            label, fill = _METHODS.get(method, (method, "#d9a521"))
            (keys[label],) = axes.plot(
                part["iteration"], part["log_likelihood"], "o", color=INK, mfc=fill, ms=3, mew=0.7
            )
        axes.set_title(system, fontsize=9, y=1)  # a given y spares a slow search for one
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(ticks))
        axes.tick_params(labelsize=8)
        axes.grid(axis="y")
    figure.supxlabel("iteration", fontsize="medium")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=len(keys))
    return svg(figure)
