"""Writing the report to pass on, and the private one. Neither has a script or needs a network."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import jinja2
import pandas as pd

from mixphone.evaluate.errors import ALL, Scored, error_kind
from mixphone.evaluate.outlook import outlook
from mixphone.evaluate.report import methods, plots
from mixphone.evaluate.report.anonymous import Anonymiser, by_kind
from mixphone.evaluate.report.clips import clips
from mixphone.evaluate.report.plots import PALETTE, curves
from mixphone.evaluate.results import (
    SEEN,
    UNSEEN,
    breakdown,
    comparisons,
    confusions,
    worst_utterances,
)
from mixphone.files import write_text
from mixphone.gmm.ledger import Usage
from mixphone.lang.lexicon.lexicon import Lexicon, Phone
from mixphone.problems import Problem, counted
from mixphone.utterance import Utterance

# The report's tables and plots of error rates. Systems need not have the same sets.


class Choice(NamedTuple):
    """Dev's error rates under each value that a recipe lists for a system's keys."""

    name: str
    rates: pd.DataFrame  # values by languages and `all`; the index is named for the keys
    chosen: str


class Tried(NamedTuple):
    """What `evaluate` adds. It has finished models in place of a run's systems."""

    models: Mapping[str, Path]
    speakers: pd.DataFrame  # the errors, with a column `speaker`
    recordings: pd.DataFrame
    known: pd.DataFrame  # the utterances that went into a model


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


_CONFUSIONS, _UTTERANCES = 10, 8  # how many of each kind, and of each set, are shown
_SUSPECTS, _GROUPS = 20, 30  # how many doubtful transcripts, and rows by speaker, are shown
_NOTABLE = 0.25  # a share of the errors that is worth a line of advice
_NO_ROWS = pd.DataFrame(columns=["system"])
_LISTED = {SEEN: "words that the model lists", UNSEEN: "other words"}

T = TypeVar("T")


def write_report(
    path: Path,
    private_path: Path,
    *,
    title: str,
    note: str,
    best: str,
    results: pd.DataFrame,
    scored: Sequence[Scored],
    problems: Sequence[Problem],
    training: pd.DataFrame = _NO_ROWS,
    timings: pd.DataFrame = _NO_ROWS,
    systems: pd.DataFrame = _NO_ROWS,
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

    `title` is shown only on the private page, since it may be a folder named after a speaker.
    `note` is the recipe's caveat, which stands beside the figures. `results`, `training`,
    `timings`, `suspects` and `switching` are the run's tables, and `sections` are what steps add.
    `utterances` holds each set's by id, and `trained` the tokens of the training text. `usage` says
    how much speech the best system used, and `encoded` whether any system has a pretrained encoder.
    `amounts` is described at `results.learning_plot`.
    """

    def told(named: bool) -> str:
        if not usage or "train" not in utterances:
            return ""
        sets = {name: list(by_id.values()) for name, by_id in utterances.items()}
        return " ".join(outlook(results, best, sets, usage.minutes, named))

    def added(kind: type[T]) -> list[T]:
        return [section for section in sections if isinstance(section, kind)]

    sharings = added(methods.Sharing)
    phones = lexicon.phones if lexicon else [p for sharing in sharings for p in sharing.phones]
    colours = _colours(results, phones)
    anonymiser = Anonymiser(
        [utterance for by_id in utterances.values() for utterance in by_id.values()],
        public=[*colours, *(phone.symbol for phone in phones)],
    )
    errors = {
        s.set: _errors(s, utterances.get(s.set.partition(".")[0], {}), trained, anonymiser)
        for s in scored
        if s.system == best
    }
    listed = [found["worst"] for found in errors.values()]
    doubtful = None
    if suspects is not None:
        rows = _with_sources(suspects.head(_SUSPECTS), utterances.get("train", {}))
        doubtful = {"rows": rows, "count": len(suspects)}
        listed.append(rows)
    dev = next((found["breakdown"] for found in errors.values()), None)
    private: dict[str, object] = {}
    by_speaker = None
    for tried in added(Tried):  # a finished model knows its words, but not their origin
        dev, private = None, tried._asdict()
        numbers = tried.speakers["speaker"].map(anonymiser.numbers)
        by_speaker = tried.speakers.assign(speaker=numbers).sort_values("speaker", kind="stable")
        for found in errors.values():
            kinds_of_word = found["breakdown"][found["breakdown"]["group"].isin(_LISTED)]
            found["breakdown"] = kinds_of_word.replace({"group": _LISTED})
    doubts, kinds = 0 if suspects is None else len(suspects), by_kind(problems)
    figures = {
        "names": {"public": path.name, "private": private_path.name},
        "note": note,
        "best": best,
        "is_run": by_speaker is None,
        "by_speaker": by_speaker,
        "colours": colours,
        "results": by_set(results, colours),
        "comparisons": pairs_by_set(scored, results, best),
        "size_plots": size_plots(results, best),
        "adaptation_plot": adaptation_plot(results, systems),
        "learning_plot": learning_plot(results, amounts),
        "choices": [choice_section(choice, colours) for choice in added(Choice)],
        "clusters": [methods.clusters(sharing) for sharing in sharings],
        "distances": methods.pictures(sharings, colours),
        "trees": {tree.system: methods.outline(tree) for tree in added(methods.GlobalTree)},
        "switching": switching if switching is not None and len(switching) else None,
        "merges": {
            name: methods.merge_section(merging, lexicon, colours)
            for name, merging in added(methods.Merged)
            if lexicon
        },
        "steerings": [
            methods.steering_section(steering, lexicon, guests, colours)
            for steering in added(methods.Steering)
            if lexicon
        ],
        "systems": systems,
        "training": _training_summary(training) if len(training) else None,
        "training_plot": curves(training) if len(training) else None,
        "timings": _timing_tables(timings),
    }
    private_page = _template().render(
        figures,
        private=True,
        title=title,
        tried=private,
        outlook=told(named=True),
        advice=list(_advice(usage, problems, doubts, dev, encoded)),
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
        outlook=told(named=False),
        advice=list(_advice(losses, problems, doubts, dev, encoded)),
        errors={
            name: {"breakdown": found["breakdown"], "confusions": found["common_confusions"]}
            for name, found in errors.items()
        },
        suspects=doubtful and {"count": doubts},
        problems=[anonymiser.outline(kind) for kind in kinds],
    )
    write_text(private_path, private_page)
    write_text(path, public_page)


def _advice(
    usage: Usage | None,
    problems: Sequence[Problem],
    suspects: int,
    dev: pd.DataFrame | None,
    encoded: bool,
) -> Iterator[tuple[str, str]]:
    """Yield each thing that is wrong with the run, and the id of the section with the details.

    `dev` is the `breakdown` of the best system's errors.
    """
    if usage and usage.lost:
        lost = f"{usage.lost:,} of {counted(len(usage.fate), 'utterance')} for training"
        causes = "".join(f" Likely cause: {cause}." for cause in usage.causes)
        yield f"{lost} were left out: {usage.losses}.{causes}", "problems"
    elif skipped := sum(problem.severity == "skipped" for problem in problems):
        yield f"Some of the input was skipped, in {counted(skipped, 'place')}.", "problems"
    if suspects:
        doubted = counted(suspects, "training transcript")
        yield f"Listen to {doubted} that may not match the audio.", "suspects"
    if dev is None:
        return
    seen, unseen = (dev["errors"][dev["group"] == group].sum() for group in (SEEN, UNSEEN))
    if unseen > _NOTABLE * (errors := seen + unseen):
        cause = f"{unseen / errors:.0%} of the errors on dev are on words not seen in training."
        remedy = "If you have other text in these languages, give it as lm.text in the recipe."
        yield f"{cause} {remedy}", "errors"
    if errors and not encoded:
        cause = "No system uses a pretrained speech encoder, which usually makes far fewer errors."
        yield f"{cause} docs/neural.md says how to train one that does.", "systems"


def _colours(results: pd.DataFrame, phones: Sequence[Phone]) -> dict[str, str]:
    """Give each language a colour, from the one with the most tokens to those with only phones."""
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
    environment.tests.update(dev=is_dev)
    return environment.get_template("report.html")


def _cell(value: Any, spec: str | None = None) -> str:
    """Format a value for a table, with a dash for one that is missing."""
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
    """Arrange the best system's errors on one set: by group, by word and by utterance."""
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
    """List each speaker's number and name, and how many utterances they have in each set."""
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


def _timing_tables(timings: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the seconds by system and stage, with a table apart for the stages that serve all."""
    found = []
    for _, rows in timings.groupby(timings["system"] != "shared") if len(timings) else ():
        table = rows.pivot_table("seconds", "system", "stage", aggfunc="sum", sort=False)
        table["total"] = table.sum(axis="columns")
        table["peak MB"] = rows.groupby("system")["peak_mb"].max()
        found.append(table.reset_index())
    return found
