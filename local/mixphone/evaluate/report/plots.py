"""The report's plots. Each function returns a picture as a data URI, to be embedded in the page."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from mixphone.lang.lexicon.lexicon import Phone

_INK = "#26303b"
# Dark enough to read as text, and none is the red that marks errors.
PALETTE = ["#1f66a8", "#a85c00", "#1b7a5e", "#8250a8", "#6b6b12", "#0e7490"]
_MARKERS = "osD^v"  # so that colour is never the only difference between series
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
    "legend.handletextpad": 0.4,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "axes.spines.left"], False),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], _INK),
}
_SIZE = 8  # of the labels of a scatter plot; it and the lengths below are in points
_LETTER, _LINE, _GAP, _DOT = 0.56 * _SIZE, 1.2 * _SIZE, 8, 3
_RISES = sorted(np.arange(-30, 31) * _LINE / 2, key=abs)
_LEADER = {"arrowstyle": "-", "color": "#8a939e", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
_METHODS = {"baum-welch": ("Baum-Welch", "white"), "viterbi": ("Viterbi", _INK)}
CELL, MARGIN = 14, 64  # pixels of a heat map: for each phone, and for the labels to its left
_PIXELS = 96  # to the inch, in CSS


def _grid(count: int, per_row: int, height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    """Return a figure of `count` panels, in rows `height` inches high."""
    rows = -(-count // per_row)
    figure = Figure(figsize=(_WIDTH, 0.3 + rows * height))
    panels = figure.subplots(rows, min(count, per_row), squeeze=False, **sharing).ravel()
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _svg(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(image, format="svg", metadata={"Date": None})
    return data_uri("image/svg+xml", image.getvalue())


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _label_points(axes: Axes, points: np.ndarray, names: Sequence[str]) -> None:
    """Give each name the nearest free place on either side of its point, and a line to it."""
    scale = 72 / axes.figure.dpi
    frame, dots = Bbox(axes.bbox.get_points() * scale), axes.transData.transform(points) * scale
    taken = [Bbox([dot - _DOT, dot + _DOT]) for dot in dots]
    for i in np.argsort(points[:, 1]):
        (x, y), width = dots[i], _LETTER * len(names[i])
        boxes = (
            Bbox.from_bounds(left, y + rise - _LINE / 2, width, _LINE)
            for rise in _RISES
            for left in (x + _GAP, x - _GAP - width)
        )
        free = (
            box
            for box in boxes
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken)
        )
        box = next(free, Bbox.from_bounds(x + _GAP, y - _LINE / 2, width, _LINE))
        taken.append(box)
        on_left = box.x0 < x
        axes.annotate(
            names[i],
            points[i],
            (-_GAP if on_left else _GAP, box.y0 + _LINE / 2 - y),
            textcoords="offset points",
            arrowprops=_LEADER | {"relpos": (float(on_left), 0.5), "patchA": None},
            ha="right" if on_left else "left",
            va="center",
            fontsize=_SIZE,
            in_layout=False,
        )


@matplotlib.rc_context(_STYLE)
def by_system(results: pd.DataFrame, languages: list[str], colours: Mapping[str, str]) -> str:
    """Plot every system's WER and interval on one set, with a panel for each language."""
    systems = list(results["system"].unique())
    figure, panels = _grid(len(languages), 7, 0.6 + 0.19 * len(systems), sharex=True)
    for axes, language in zip(panels, languages, strict=True):
        rows, colour = results[results["language"] == language], colours.get(language, _INK)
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
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def by_size(name: str, rows: pd.DataFrame, best: str) -> str:
    """Plot each system's WER on one set against its number of parameters."""
    figure = Figure(figsize=(_WIDTH, min(3 + 0.12 * len(rows), 7)))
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
    _label_points(axes, np.column_stack([sizes, rows["error_rate"]]), list(rows["system"]))
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def by_amount(curves: pd.DataFrame, amount: str, label: str) -> str:
    """Plot WER against the column `amount`, with a panel by set and a line for each `from`."""
    sets = curves.groupby("set", sort=False)
    looks = dict(zip(curves["from"].unique(), zip(cycle(PALETTE), cycle(_MARKERS)), strict=False))
    figure, panels = _grid(len(sets), 2, 3.6)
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
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def curves(training: pd.DataFrame) -> str:
    """Plot the log-likelihood per frame against the iteration, with a panel for each system."""
    systems = training.groupby("system", sort=False)
    per_row, height, ticks = (3, 2.3, 6) if len(systems) <= 6 else (5, 1.4, 3)
    figure, panels = _grid(len(systems), per_row, height)
    keys = {}
    for axes, (system, rows) in zip(panels, systems, strict=True):
        axes.plot(rows["iteration"], rows["log_likelihood"], color=_INK, linewidth=1)
        for method, part in rows.groupby("method", sort=False):
            label, fill = _METHODS.get(method, (method, "#d9a521"))
            (keys[label],) = axes.plot(
                part["iteration"], part["log_likelihood"], "o", color=_INK, mfc=fill, ms=3, mew=0.7
            )
        axes.set_title(system, fontsize=9, y=1)  # a given y spares a slow search for one
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(ticks))
        axes.tick_params(labelsize=8)
        axes.grid(axis="y")
    figure.supxlabel("iteration", fontsize="medium")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=len(keys))
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def dendrogram(distances: np.ndarray) -> tuple[str, list[int]]:
    """Return a dendrogram by complete linkage, and the order of its leaves.

    The page labels the leaves, so that the labels can be searched and stay in view when scrolled.
    """
    merges = hierarchy.linkage(squareform(distances, checks=False), "complete")
    drawn = hierarchy.dendrogram(merges, no_plot=True)
    width = MARGIN + CELL * len(distances)
    figure = Figure(figsize=(width / _PIXELS, 2.8))
    figure.set_layout_engine("none")  # each leaf must stand over its column of the heat map
    axes = figure.add_axes((MARGIN / width, 0.02, 1 - MARGIN / width, 0.95))
    links = np.stack([drawn["icoord"], drawn["dcoord"]], axis=-1)
    axes.add_collection(LineCollection(list(links), color=_INK, linewidth=0.8))
    top = 1.03 * merges[-1, 2] or 1
    axes.set(xlim=(0, 10 * len(distances)), ylim=(0, top), xticks=[])  # scipy's leaves are 10 apart
    axes.grid(axis="y")
    return _svg(figure), drawn["leaves"]


def heat_map(distances: np.ndarray, palest: float) -> str:
    """Draw a pixel for each pair of phones."""
    image = io.BytesIO()
    imsave(image, distances, vmin=0, vmax=palest, cmap="YlGnBu_r", format="png")
    return data_uri("image/png", image.getvalue())


@matplotlib.rc_context(_STYLE)
def histogram(
    same_symbol: np.ndarray, within: Mapping[str, float], colours: Mapping[str, str]
) -> str:
    """Plot how far apart the phones are that have one symbol in two languages (Lin et al.)."""
    figure, axes = _panel(xlabel="distance", ylabel="pairs with one symbol")
    top = max([same_symbol.max(), *within.values()]) or 1
    axes.hist(same_symbol, bins=40, range=(0, top), color="#aab3be", edgecolor="white")
    for language, mean in within.items():
        axes.axvline(mean, color=colours[language], label=f"mean within {language}")
    axes.set_xlim(0, 1.03 * top)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    if within:
        figure.legend(loc="outside right upper")
    return _svg(figure)


def _panel(**labels: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(_WIDTH, 2.9))
    axes = figure.subplots()
    axes.set(**labels)
    axes.grid(axis="y")
    return figure, axes


def _histograms(
    values: Mapping[str, np.ndarray], bins: np.ndarray, colours: Mapping[str, str], **labels: str
) -> str:
    figure, axes = _panel(**labels)
    if axes.get_xscale() == "log":  # its own labels are formulas, which the style leaves as text
        axes.xaxis.set(major_formatter=EngFormatter(sep=""), minor_locator=NullLocator())
    for code, series in values.items():
        axes.hist(series, list(bins), color=colours[code], alpha=0.55, label=code)
    figure.legend(loc="outside right upper")
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def occupancy(frames: Mapping[str, np.ndarray], colours: Mapping[str, str]) -> str:
    """Plot how many training frames each language's units have (Yeh and Lee)."""
    frames = {code: series.clip(min=1) for code, series in frames.items()}
    bins = np.geomspace(1, 1 + max(series.max(initial=1) for series in frames.values()), 60)
    return _histograms(
        frames, bins, colours, xlabel="training frames", ylabel="units", xscale="log"
    )


@matplotlib.rc_context(_STYLE)
def frame_scores(scores: Mapping[str, np.ndarray], colours: Mapping[str, str]) -> str:
    """Plot how each language's model scores the same frames (Ma, Guan and Li)."""
    scores = {code: series for code, series in scores.items() if np.isfinite(series).all()}
    bins = np.histogram_bin_edges(np.concatenate(list(scores.values())), 50)
    xlabel = "score of the same training frames, under each language’s best state"
    return _histograms(scores, bins, colours, xlabel=xlabel, ylabel="frames")


@matplotlib.rc_context(_STYLE)
def phone_scores(
    phones: Sequence[Phone], phone: int, scores: np.ndarray, colours: Mapping[str, str]
) -> str:
    """Plot how every phone's model scores the segments of one `phone`."""
    figure, axes = _panel(ylabel="mean frame score", title=f"Segments of {phones[phone].name}")
    order = sorted(
        (p for p in range(len(phones)) if phones[p].language),
        key=lambda p: (phones[p].language, -scores[p]),
    )
    axes.scatter(range(len(order)), scores[order], 16, [colours[phones[p].language] for p in order])
    axes.set_xticks(range(len(order)), [phones[p].symbol for p in order], fontsize=7, rotation=90)
    return _svg(figure)


@matplotlib.rc_context(_STYLE)
def by_setting(rates: pd.DataFrame, marks: Mapping[str, float], colours: Mapping[str, str]) -> str:
    """Plot dev's WER against a setting. All columns are languages, but the last is overall."""
    figure, axes = _panel(xlabel=str(rates.index.name), ylabel="dev WER, %")
    values, (*languages, overall) = list(rates.index), rates.columns
    for n, code in enumerate(languages):
        marker = _MARKERS[n % len(_MARKERS)]
        axes.plot(values, rates[code], color=colours[code], marker=marker, ms=4, label=code)
    axes.plot(values, rates[overall], color=_INK, label=overall)
    for style, name in zip(("-", "--", ":", "-."), reversed(list(marks)), strict=False):
        axes.axvline(marks[name], color="#8a939e", linestyle=style, label=name)
    figure.legend(loc="outside right upper")
    return _svg(figure)
