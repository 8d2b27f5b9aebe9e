"""The report's figures, each as an SVG data URI."""

import base64
import io
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mixphone.scoring.results import ALL

INK = "#26303b"
_WIDTH = 10  # inches
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # $x$ in a name is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser draws the text, and has fonts for more scripts
    "svg.hashsalt": "mixphone",  # the same figures give the same bytes
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.08,
    "font.size": 9.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.edgecolor": "#c5cad1",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8eaed",
    "legend.frameon": False,
    "legend.handletextpad": 0,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "axes.spines.left"], False),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}
_MARKERS = "osD^v"  # so that colour is never the only difference between series
_METHODS = {"baum-welch": ("Baum-Welch", "white"), "viterbi": ("Viterbi", INK)}


@matplotlib.rc_context(_STYLE)
def error_rates(results: pd.DataFrame, colours: Mapping[str, str]) -> str:
    """A panel for each set: every system's error rate and interval, in each language."""
    systems, sets = list(results["system"].unique()), results["set"].unique()
    languages = [ALL, *colours]
    height = 0.8 + len(systems) * (0.2 + 0.12 * len(languages))
    figure, panels = _panels(len(sets), 3, height, sharex=True, sharey=True)
    offsets = (np.arange(len(languages)) - (len(languages) - 1) / 2) * 0.6 / len(languages)
    keys = {}
    for axes, name in zip(panels, sets, strict=True):
        for i, language in enumerate(languages):
            rows = results[(results["set"] == name) & (results["language"] == language)]
            y = [systems.index(system) + offsets[i] for system in rows["system"]]
            colour, marker = colours.get(language, INK), _MARKERS[i % len(_MARKERS)]
            axes.hlines(y, rows["low"], rows["high"], color=colour, alpha=0.45, linewidth=2)
            (keys[language],) = axes.plot(rows["error_rate"], y, marker, color=colour, ms=4.5)
        axes.set(title=name, xlabel="error rate, %", ylim=(len(systems) - 0.5, -0.5))
        axes.set_yticks(range(len(systems)), systems)
        axes.grid(axis="x")
    panels[0].set_xlim(left=0)
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=len(keys))
    return _data_uri(figure)


@matplotlib.rc_context(_STYLE)
def training_curves(training: pd.DataFrame) -> str:
    """A panel for each system: the log-likelihood of a frame, by iteration."""
    systems = training.groupby("system", sort=False)
    figure, panels = _panels(len(systems), 3, 2.3)
    for axes, (system, rows) in zip(panels, systems, strict=True):
        axes.plot(rows["iteration"], rows["log_likelihood"], color=INK, linewidth=1)
        for method, (_, fill) in _METHODS.items():
            part = rows[rows["method"] == method]
            axes.plot(part["iteration"], part["log_likelihood"], "o", color=INK, mfc=fill, ms=3.5)
        axes.set(title=system, xlabel="iteration")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.grid(axis="y")
    keys = [
        Line2D([], [], label=label, marker="o", linestyle="", color=INK, mfc=fill, ms=4.5)
        for label, fill in _METHODS.values()
    ]
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))
    return _data_uri(figure)


def _panels(count: int, per_row: int, height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    rows = -(-count // per_row)
    figure = Figure(figsize=(_WIDTH, 0.3 + rows * height))
    panels = figure.subplots(rows, min(count, per_row), squeeze=False, **sharing).ravel()
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _data_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
