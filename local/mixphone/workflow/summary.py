"""The results of a finished run, as data and as the text that it prints."""

import json
import shutil
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mixphone import records
from mixphone.corpus import leaks
from mixphone.evaluate.outlook import outlook
from mixphone.evaluate.results import format_results
from mixphone.formats.tables import read_tsv
from mixphone.gmm.ledger import Fate, Usage
from mixphone.portability.platforms import quote
from mixphone.problems import counted
from mixphone.progress import Event
from mixphone.recipe import subsets
from mixphone.recipe.file import bundled
from mixphone.workflow import earlier_models, layout
from mixphone.workflow.earlier_models import CHANCE, Comparison
from mixphone.workflow.job import Log
from mixphone.workflow.jobs import baseline
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.plan import Plan

EXAMPLE_LENGTH = 60  # characters of the reference that is shown, so that it fits on a line
LEGEND = """
WER is the word error rate: the words changed, missed or added, per 100 in the reference.
CER is the same for characters. The last columns give the WER of each language.
Settings and the best system are chosen on dev, so a test set gives the fairer figure.
"""


@dataclass(frozen=True, eq=False)
class Results(Event):
    """What a finished run made. `str` gives the summary that `mixphone run` prints."""

    best: str  # the system with the fewest errors on dev
    model: Path
    report: Path
    table: pd.DataFrame = field(repr=False)  # the rows of results.tsv
    earlier: dict[Path, list[Comparison]] = field(repr=False)  # each kept model, the latest last
    summary: str = field(repr=False)

    def __str__(self) -> str:
        return self.summary


def results(plan: Plan) -> Results:
    """Read the results from the output folder of a finished run."""
    best = (plan.out / layout.BEST).read_text(encoding="utf-8").strip()
    table = read_tsv(plan.out / layout.RESULTS)
    model, report = plan.out / layout.MODEL, plan.out / layout.REPORT
    sets = list(dict.fromkeys(table["set"][table["system"] == best]))
    earlier = earlier_models.compare(plan, sets)
    lines = [format_results(table), LEGEND, plan.note, *speech_used(plan, best), *_leaks(plan)]
    if plan.uncut:
        lines.append(f"Passages that did not match their audio: {plan.out / layout.UNMATCHED}")
    lines += [
        f"Best on dev: {best}, saved as {model}",
        f"Report, safe to share: {report}",
        f"Private report, with audio, transcripts and names: {plan.out / layout.PRIVATE_REPORT}",
        *_before_and_after(earlier, sets[0]),
        *baseline.comparison(plan, best, sets[0]),
        _outlook(plan, table, best),
        *showcase(plan, best, sets),
    ]
    return Results(best, model, report, table, earlier, "\n".join(filter(None, lines)))


def speech_used(plan: Plan, best: str) -> Iterator[str]:
    """Yield lines on how much of `train` the best system learnt from, and why not the rest."""
    names = list(dict.fromkeys(_learners(plan, best)))
    if not names or not all(parts := [_usage(plan, name) for name in names]):
        return
    usage = Usage.joined(list(filter(None, parts)))
    used, total = usage.count(Fate.USED), len(usage.fate)
    percent = 1000 * used // total / 10  # rounded down, so that 100% means all
    yield (
        f"Training speech: {best} used {used:,} of {total:,} utterances ({percent}%), "
        f"{usage.minutes:,.1f} of {usage.seconds.sum() / 60:,.1f} minutes"
        + " that were read"
        * bool(usage.count(Fate.UNREADABLE, Fate.UNTRANSCRIBED))
    )
    if sets := " and ".join(plan.recipe.finish_on):
        yield f"  The saved model has also learnt from {sets}."
    if spared := usage.count(Fate.SPARED):
        yield f"  Not used, since the recipe's `minutes` limits the speech: {spared:,}"
    if usage.lost:
        lists = " and ".join(str(plan.out / layout.left_out(name)) for name in names)
        yield f"  Left out: {usage.losses}; listed in {lists}"
    yield from (f"  Likely cause: {cause}" for cause in usage.causes)

    known = {name: found for name in plan.systems if (found := _usage(plan, name))}
    worst = max(known, key=lambda name: (known[name].share_lost, name in names))
    if excess := known[worst].excess(plan.recipe.max_skipped):
        yield f"WARNING: in training {worst} on the set {known[worst].set}, {excess}"
        if worst not in names:
            yield f"  They are listed in {plan.out / layout.left_out(worst)}"
            yield from (f"  Likely cause: {cause}" for cause in known[worst].causes)


def _outlook(plan: Plan, table: pd.DataFrame, best: str) -> str:
    used = filter(None, (_usage(plan, name) for name in _learners(plan, best)))
    minutes = max((usage.minutes for usage in used), default=0)
    scored = {*table["set"]} & {*plan.recipe.held_out}
    sets = {name: load_utterances(name, plan.out) for name in ("train", *scored)}
    return "\n".join(["", *outlook(table, best, sets, minutes)])


def _learners(plan: Plan, system: str) -> list[str]:
    """Return the system, or else the last ones behind it that were trained on `train`."""
    if not (step := plan.steps[system]).trains or step.speech != "train":
        return [name for source in step.sources for name in _learners(plan, source)]
    return [system]


def _usage(plan: Plan, system: str) -> Usage | None:
    path = plan.out / layout.diagnostics(system)  # not read as `Diagnostics`, which loads numba
    arrays = records.load_arrays(path) if path.exists() else {}
    return records.from_arrays(Usage, arrays, "usage.") if "usage.fate" in arrays else None


def _leaks(plan: Plan) -> Iterator[str]:
    for name in [*plan.recipe.learnt, *plan.recipe.untranscribed]:
        log = plan.out / layout.log(f"data_{name}")
        problems = Log.read(log).problems if log.exists() else []
        if count := sum(problem.advice == leaks.ADVICE for problem in problems):
            amount = counted(count, "utterance")
            yield f"Left out of {name} as held-out speech: {amount}; listed in {log}"


def _before_and_after(earlier: dict[Path, list[Comparison]], dev: str) -> Iterator[str]:
    """Compare with the last model, and with the one that beats this by most on dev, if any does."""
    on_dev = {model: row.words for model in earlier for row in earlier[model] if row.set == dev}
    better = [model for model, wer in on_dev.items() if wer.before < wer.now and wer.p < CHANCE]
    better.sort(key=lambda model: on_dev[model].before - on_dev[model].now)
    for model in dict.fromkeys([*list(earlier)[-1:], *better[:1]]):
        yield f"\nAn earlier model is kept as {model}"
        for name, count, words, characters in earlier[model]:
            yield f"  {name}, {counted(count, 'utterance')}: WER {words}; CER {characters}"
        if model in better:
            yield "  The new model is worse on dev, beyond chance. You may prefer the earlier one."
        elif model not in on_dev:
            yield "  No dev speech is known to be new to both, so their errors do not compare."
        elif on_dev[model].p < CHANCE:
            yield "  The new model is better on dev, beyond chance."
        else:
            yield "  Their difference in WER on dev may be chance."


def showcase(plan: Plan, best: str, sets: Sequence[str]) -> Iterator[str]:
    """Yield lines with one held-out utterance of these sets, and the commands to try next."""
    shown = min(sets, key=lambda name: (name != "test", subsets.base(name) == "dev"))
    hypotheses = json.loads((plan.out / layout.words(best, shown)).read_bytes())
    scored = (u for u in load_utterances(subsets.base(shown), plan.out) if u.id in hypotheses)
    # It is chosen by its length alone, so that it does not flatter the system.
    utterance = min(scored, key=lambda u: (abs(len(u.text) - EXAMPLE_LENGTH), u.id))
    end = "the end" if utterance.end is None else f"{utterance.end:.1f} s"
    whole = utterance.end is None and not utterance.start
    times = "" if whole else f" ({utterance.start:.1f} s to {end} of its recording)"
    yield f"\nFrom the set {shown}, {best} transcribes {utterance.id}{times}:"
    yield f"  reference:  {' '.join(utterance.text.split())}"
    yield f"  hypothesis: {' '.join(spelling for spelling, *_ in hypotheses[utterance.id])}"

    # `./run.sh` leaves its environment off the PATH.
    installed = shutil.which("mixphone", path=sysconfig.get_path("scripts"))
    program = (
        quote(installed) if installed and installed != shutil.which("mixphone") else "mixphone"
    )
    is_learnt = subsets.base(shown) in plan.recipe.finish_on  # and so would flatter the model
    audio = "RECORDING" if is_learnt or utterance.audio.endswith("|") else quote(utterance.audio)
    yield "\nTo transcribe a recording:"
    yield f"  {program} transcribe {quote(str(plan.out / layout.MODEL))} {audio}"
    if plan.path in bundled().values():
        yield "To train on your own recordings, with a code for each language:"
        yield f"  {program} run FOLDER --language es --language en"
        yield f"To run an experiment, name another recipe from {plan.path.parent}:"
        yield f"  {program} run RECIPE"
