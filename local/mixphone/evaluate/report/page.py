"""The report to pass on, and the private one. Each is one file, with no script and no network."""

from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mixphone.evaluate.errors import Scored
from mixphone.evaluate.report import results as tables
from mixphone.evaluate.report.advice import advice
from mixphone.evaluate.report.anonymous import Anonymiser
from mixphone.evaluate.report.choices import Choice, choice_section
from mixphone.evaluate.report.clips import clips
from mixphone.evaluate.report.guests import Merged, Steering, merge_section, steering_section
from mixphone.evaluate.report.plots import PALETTE, curves
from mixphone.evaluate.report.problems import by_kind, impersonal
from mixphone.evaluate.report.sharing import Sharing, clusters, pictures
from mixphone.evaluate.report.tree import GlobalTree, outline
from mixphone.evaluate.results import ALL, breakdown, confusions, error_kind, worst_utterances
from mixphone.files import write_text
from mixphone.gmm.usage import Usage
from mixphone.lang.lexicon.lexicon import Lexicon, Phone
from mixphone.problems import Problem
from mixphone.utterance import Utterance

_CONFUSIONS, _UTTERANCES = 10, 8  # how many of each kind, and of each set, are shown
_SUSPECTS, _GROUPS = 20, 30


def write_report(
    path: Path,
    private_path: Path,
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
    sections: Sequence[object] = (),
    utterances: Mapping[str, Mapping[str, Utterance]] = {},
    suspects: pd.DataFrame | None = None,
    switching: pd.DataFrame | None = None,
    lexicon: Lexicon | None = None,
    guests: Sequence[str] = (),
    threads: int = 1,
    trained: Container[str] = (),
    usage: Usage | None = None,
    encoded: bool = False,
    amounts: pd.DataFrame | None = None,
) -> None:
    """Write the page to pass on, and the private one, which adds names, transcripts and audio.

    `title` is the private page's, since it may be a folder that is named after a speaker.
    `note` is the recipe's caveat, which stands beside the figures.
    `utterances` holds each set's by id, and `suspects` names some of the train set's, worst first.
    `sections` are what steps add. `trained` has the training text's tokens, `usage` says how much
    speech the best system used, and `encoded` whether any system has a pretrained encoder.
    `amounts` is for `results.learning_plot`.
    """
    sharings = [one for one in sections if isinstance(one, Sharing)]
    trees = [one for one in sections if isinstance(one, GlobalTree)]
    mergings = dict(one for one in sections if isinstance(one, Merged))
    steerings = [one for one in sections if isinstance(one, Steering)]
    phones = lexicon.phones if lexicon else [p for one in sharings for p in one.phones]
    colours = _colours(results, phones)
    anonymiser = Anonymiser(
        [utterance for by_id in utterances.values() for utterance in by_id.values()],
        public=[*colours, *(phone.symbol for phone in phones)],
    )
    errors = {
        one.set: _errors(one, utterances.get(one.set.partition(".")[0], {}), trained, anonymiser)
        for one in scored
        if one.system == best
    }
    listed = [found["worst"] for found in errors.values()]
    doubtful = None
    if suspects is not None:
        rows = _with_sources(suspects.head(_SUSPECTS), utterances.get("train", {}))
        doubtful = {"rows": rows, "count": len(suspects)}
        listed.append(rows)
    dev = next((one["breakdown"] for one in errors.values()), None)
    doubts, kinds = 0 if suspects is None else len(suspects), by_kind(problems)
    figures = {
        "names": {"public": path.name, "private": private_path.name},
        "note": note,
        "best": best,
        "colours": colours,
        "results": tables.by_set(results, colours),
        "comparisons": tables.pairs_by_set(scored, results, best),
        "size_plots": tables.size_plots(results, best),
        "adaptation_plot": tables.adaptation_plot(results, systems),
        "learning_plot": tables.learning_plot(results, amounts),
        "choices": [choice_section(one, colours) for one in sections if isinstance(one, Choice)],
        "clusters": [clusters(sharing) for sharing in sharings],
        "distances": pictures(sharings, colours),
        "trees": {tree.system: outline(tree) for tree in trees},
        "switching": switching if switching is not None and len(switching) else None,
        "merges": {
            name: merge_section(one, lexicon, colours) for name, one in mergings.items() if lexicon
        },
        "steerings": [
            steering_section(one, lexicon, guests, colours) for one in steerings if lexicon
        ],
        "systems": systems,
        "training": _training_summary(training) if len(training) else None,
        "training_plot": curves(training) if len(training) else None,
        "timings": _timings_by_stage(timings) if len(timings) else None,
    }
    private_page = _template().render(
        figures,
        private=True,
        title=title,
        advice=list(advice(usage, problems, doubts, dev, encoded)),
        errors=errors,
        suspects=doubtful,
        clips=clips(([row["source"] for row in rows] for rows in listed), threads),
        embedded=set(),
        speakers=_key(anonymiser, utterances),
        problems=kinds,
    )
    # What is private is withheld from the template, and not merely left unused by it.
    losses = usage and replace(usage, causes=())
    public_page = _template(anonymiser).render(
        figures,
        private=False,
        title=f"Speech recognition for {', '.join(lexicon.languages if lexicon else colours)}",
        advice=list(advice(losses, problems, doubts, dev, encoded)),
        errors={
            name: {"breakdown": found["breakdown"], "confusions": found["common_confusions"]}
            for name, found in errors.items()
        },
        suspects=doubtful and {"count": doubts},
        problems=[impersonal(kind, anonymiser) for kind in kinds],
    )
    write_text(private_path, private_page)
    write_text(path, public_page)


def _colours(results: pd.DataFrame, phones: Sequence[Phone]) -> dict[str, str]:
    """The languages with the most tokens come first; one that only lends phones has none."""
    tokens = results[results["language"] != ALL].groupby("language")["tokens"].sum()
    lenders = [phone.language for phone in phones if phone.language]
    languages = [*tokens.sort_values(ascending=False, kind="stable").index, *lenders]
    return dict(zip(dict.fromkeys(languages), cycle(PALETTE)))


def _template(finalize: Callable[[object], object] | None = None) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mixphone.evaluate.report"),
        autoescape=True,
        finalize=finalize,
        extensions=["jinja2.ext.do"],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=_cell, error_kind=error_kind)
    environment.tests.update(dev=tables.is_dev)
    return environment.get_template("report.html")


def _cell(value: Any, spec: str | None = None) -> str:
    if pd.isna(value) is True:
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    return format(value, spec or (",.0f" if float(value).is_integer() else ",g")).replace("-", "−")


def _errors(
    scored: Scored,
    utterances: Mapping[str, Utterance],
    trained: Container[str],
    anonymiser: Anonymiser,
) -> dict[str, Any]:
    speakers = {
        name: str(anonymiser.numbers[speaker])
        for name, utterance in utterances.items()
        if (speaker := utterance.known_speaker)
    }
    ranked = confusions(scored)
    # An error that is made once is often on a name or another telling word.
    common = ranked[ranked["count"] > 1]
    common = common[~common[["reference", "hypothesis"]].map(anonymiser.may_be_name).any(axis=1)]
    return {
        "breakdown": breakdown(scored, trained, speakers).head(_GROUPS),
        "confusions": ranked.groupby("kind").head(_CONFUSIONS).to_dict("records"),
        "common_confusions": common.groupby("kind").head(_CONFUSIONS).to_dict("records"),
        "worst": _with_sources(worst_utterances(scored).head(_UTTERANCES), utterances),
        "alignments": scored.alignments,
    }


def _key(anonymiser: Anonymiser, sets: Mapping[str, Mapping[str, Utterance]]) -> pd.DataFrame:
    """Each speaker's number and name, and how many utterances they have in each set."""
    numbers = anonymiser.numbers
    table = pd.DataFrame({"speaker": map(str, numbers.values()), "name": list(numbers)})
    for name, utterances in sets.items():
        counts = Counter(utterance.known_speaker for utterance in utterances.values())
        table[f"in {name}"] = [counts[speaker] for speaker in numbers]
    return table


def _with_sources(table: pd.DataFrame, utterances: Mapping[str, Utterance]) -> list[dict[str, Any]]:
    return [row | {"source": utterances.get(row["utterance"])} for row in table.to_dict("records")]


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
