"""The plots of Ma, Guan and Li, of Yeh and Lee, and of any other setting tried on dev."""

from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixphone.lang.lexicon import Phone
from mixphone.report.plots.canvas import INK, MARKERS, STYLE, WIDTH, svg
from mixphone.scoring.sweep import Sweep


def _panel(**labels: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, 2.9))
    axes = figure.subplots()
    axes.set(**labels)
    axes.grid(axis="y")
    return figure, axes


def _histograms(
    values: Mapping[str, np.ndarray], bins: np.ndarray, colours: Mapping[str, str], **labels: str
) -> str:
    figure, axes = _panel(**labels)
    for code, own in values.items():
        axes.hist(own, list(bins), color=colours[code], alpha=0.55, label=code)
    figure.legend(loc="outside right upper")
    return svg(figure)


@matplotlib.rc_context(STYLE)
def occupancy(frames: Mapping[str, np.ndarray], colours: Mapping[str, str]) -> str:
    frames = {code: own.clip(min=1) for code, own in frames.items()}
    bins = np.geomspace(1, 1 + max(own.max(initial=1) for own in frames.values()), 60)
    return _histograms(
        frames, bins, colours, xlabel="training frames", ylabel="units", xscale="log"
    )


@matplotlib.rc_context(STYLE)
def frame_scores(scores: Mapping[str, np.ndarray], colours: Mapping[str, str]) -> str:
    scores = {code: own for code, own in scores.items() if np.isfinite(own).all()}  # it has states
    bins = np.histogram_bin_edges(np.concatenate(list(scores.values())), 50)
    xlabel = "score of the same training frames, under each language’s best state"
    return _histograms(scores, bins, colours, xlabel=xlabel, ylabel="frames")


@matplotlib.rc_context(STYLE)
def phone_scores(
    phones: Sequence[Phone], phone: int, scores: np.ndarray, colours: Mapping[str, str]
) -> str:
    figure, axes = _panel(ylabel="mean frame score", title=f"Segments of {phones[phone].name}")
    order = sorted(
        (p for p in range(len(phones)) if phones[p].language),
        key=lambda p: (phones[p].language, -scores[p]),
    )
    axes.scatter(range(len(order)), scores[order], 16, [colours[phones[p].language] for p in order])
    axes.set_xticks(range(len(order)), [phones[p].symbol for p in order], fontsize=7, rotation=90)
    return svg(figure)


@matplotlib.rc_context(STYLE)
def sweep(tried: Sweep, marks: Mapping[str, float], colours: Mapping[str, str]) -> str:
    rates = pd.DataFrame(tried.rates, tried.values, tried.languages).assign(mean=tried.mean)
    return _rates(rates.rename_axis(f"the guests’ {tried.setting}"), marks, colours)


@matplotlib.rc_context(STYLE)
def candidates(rates: pd.DataFrame, chosen: str, colours: Mapping[str, str]) -> str:
    """Their values need not be numbers, so they stand in the recipe's order."""
    return _rates(rates, {"best on dev": rates.index.get_loc(chosen)}, colours)


def _rates(rates: pd.DataFrame, marks: Mapping[str, float], colours: Mapping[str, str]) -> str:
    """A line for each column. All are languages but the last."""
    figure, axes = _panel(xlabel=str(rates.index.name), ylabel="dev WER, %")
    values, (*languages, overall) = list(rates.index), rates.columns
    for n, code in enumerate(languages):
        marker = MARKERS[n % len(MARKERS)]
        axes.plot(values, rates[code], color=colours[code], marker=marker, ms=4, label=code)
    axes.plot(values, rates[overall], color=INK, label=overall)
    for style, (name, value) in zip(
        ("-", "--", ":", "-."), reversed(list(marks.items())), strict=False
    ):
        axes.axvline(value, color="#8a939e", linestyle=style, label=name)
    figure.legend(loc="outside right upper")
    return svg(figure)
