"""Merging, language weights and the boost, arranged for the page."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixphone.evaluate.report import plots
from mixphone.evaluate.tuning import Sweep
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.multilingual.bias import Bias, Estimates
from mixphone.multilingual.boost import Boost
from mixphone.multilingual.merging import Merging

PARTNERS = 4  # shown for each phone


class Merged(NamedTuple):
    name: str
    merging: Merging


class Steering(NamedTuple):
    name: str
    bias: Bias | None
    boost: Boost | None
    sweep: Sweep
    estimates: Estimates | None


def merge_section(merging: Merging, lexicon: Lexicon, colours: Mapping[str, str]) -> dict[str, Any]:
    phones = lexicon.phones
    language = np.array([phone.language for phone in phones])[merging.phone]
    table = np.zeros((len(phones), len(phones)), int)
    np.add.at(table, tuple(merging.phone[merging.pairs].T), 1)
    rows = [
        (
            phones[weak],
            row.sum(),
            [
                (phones[p], row[p] / row.sum())
                for p in np.argsort(-row, kind="stable")[:PARTNERS]
                if row[p]
            ],
        )
        for weak, row in enumerate(table)
        if row.any()
    ]
    occupancies = {code: merging.occupancy[language == code] for code in colours}
    plot = plots.occupancy(occupancies, colours)
    return {"merged": len(merging.pairs), "units": len(merging.phone), "rows": rows, "plot": plot}


def steering_section(
    steering: Steering, lexicon: Lexicon, guests: Sequence[str], colours: Mapping[str, str]
) -> dict[str, Any]:
    name, bias, boost, sweep, estimates = steering
    codes = ("", *lexicon.languages)
    marks = {
        f"estimate, {how}": value
        for how, value in (
            estimates.for_guests(np.isin(codes, guests)) if estimates else {}
        ).items()
    }
    marks["best on dev"] = sweep.best
    table = pd.DataFrame(sweep.rates, sweep.values, sweep.languages).assign(mean=sweep.mean)
    table = table.loc[list(marks.values())].rename_axis(sweep.setting).reset_index()
    table.insert(0, "", list(marks))
    used = [f"α = {boost.alpha:g}"] if boost else []
    for per, weights in bias._asdict().items() if bias else ():
        used += [
            f"{w:+.2f} a {per} for {code}" for code, w in zip(codes, weights, strict=True) if w
        ]
    found: dict[str, Any] = {"name": name, "used": ", ".join(used) or "no weight", "table": table}
    found["plots"] = {"Error against the setting": plots.sweep(sweep, marks, colours)}
    if estimates:
        scores = dict(zip(lexicon.languages, estimates.common_scores.T[1:], strict=True))
        found["plots"]["Frame scores"] = plots.frame_scores(scores, colours)
        found["pairs"] = [(lexicon.phones[a], lexicon.phones[b]) for a, b in estimates.pairs]
        for phone in estimates.pairs[:1, 0]:
            plot = plots.phone_scores(lexicon.phones, phone, estimates.phone_scores[phone], colours)
            found["plots"]["One phone’s segments under every phone"] = plot
    return found
