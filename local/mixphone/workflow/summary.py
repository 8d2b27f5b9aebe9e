"""What a finished run prints."""

import json
import shutil
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import chdir
from pathlib import Path

from mixphone import records
from mixphone.corpus import leaks
from mixphone.evaluate.results import format_results
from mixphone.formats.tsv import read_tsv
from mixphone.gmm.usage import Fate, Usage
from mixphone.lang.messages import counted
from mixphone.portability.platforms import quote
from mixphone.recipe import subsets
from mixphone.recipe.file import bundled
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.before_and_after import before_and_after
from mixphone.workflow.job import Log
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.lost_speech import LENIENT
from mixphone.workflow.plan import Plan

# MERGED from showcase
# The end of a run's summary: one held-out utterance, and the commands to try next.

LENGTH = 60  # characters of the reference, so that it fits on a line


def showcase(plan: Plan, best: str, sets: Sequence[str]) -> Iterator[str]:
    """`sets` are those that `best` was scored on."""
    shown = min(sets, key=lambda name: (name != "test", subsets.base(name) == "dev"))
    utterance, hypothesis = _example(plan.out, best, shown)
    end = "the end" if utterance.end is None else f"{utterance.end:.1f} s"
    whole = utterance.end is None and not utterance.start
    times = "" if whole else f" ({utterance.start:.1f} s to {end} of its recording)"
    yield f"\nFrom the set {shown}, {best} transcribes {utterance.id}{times}:"
    yield f"  reference:  {' '.join(utterance.text.split())}"
    yield f"  hypothesis: {hypothesis}"

    program, model = _program(), quote(str(plan.out / layout.MODEL))
    audio = "RECORDING" if utterance.audio.endswith("|") else quote(utterance.audio)
    yield "\nTo transcribe a recording:"
    yield f"  {program} transcribe {model} {audio}"
    if plan.path in bundled().values():
        yield "To train on your own recordings, with a code for each language:"
        yield f"  {program} init FOLDER --language es --language en"
        yield f"To run an experiment, name another recipe from {plan.path.parent}:"
        yield f"  {program} run RECIPE"


def _example(out: Path, system: str, view: str) -> tuple[Utterance, str]:
    """Chosen by its length alone, so that it does not flatter the system."""
    with chdir(out):
        hypotheses = json.loads(layout.words(system, view).read_bytes())
        utterances = load_utterances(subsets.base(view))
    scored = (one for one in utterances if one.id in hypotheses)
    chosen = min(scored, key=lambda one: (abs(len(one.text) - LENGTH), one.id))
    return chosen, " ".join(spelling for spelling, *_ in hypotheses[chosen.id])


def _program() -> str:
    """`./run.sh` leaves its environment off the PATH."""
    own = shutil.which("mixphone", path=sysconfig.get_path("scripts"))
    return quote(own) if own and own != shutil.which("mixphone") else "mixphone"


# MERGED from summary

LEGEND = """
WER is the word error rate: words changed, missed or added, per 100 in the reference.
CER is the same for characters. The WER of each language follows. Settings are chosen on dev.
"""


def summary(plan: Plan) -> str:
    best = (plan.out / layout.BEST).read_text(encoding="utf-8").strip()
    results = read_tsv(plan.out / layout.RESULTS)
    sets = list(dict.fromkeys(results["set"][results["system"] == best]))
    lines = [
        format_results(results),
        LEGEND,
        plan.note.strip(),
        *speech_used(plan, best),
        *_leaks(plan),
        f"Passages that did not match their audio: {plan.out / layout.UNMATCHED}"
        * bool(plan.uncut),
        f"Best on dev: {best}, saved as {plan.out / layout.MODEL}",
        f"Report, fit to pass on: {plan.out / layout.REPORT}",
        f"Private report, with audio, transcripts and names: {plan.out / layout.PRIVATE_REPORT}",
        *before_and_after(plan, sets),
        *showcase(plan, best, sets),
    ]
    return "\n".join(filter(None, lines))


def speech_used(plan: Plan, best: str) -> Iterator[str]:
    names = list(dict.fromkeys(_learners(plan, best))) if best in plan.steps else []
    parts = [usage for name in names if (usage := _usage(plan, name))]
    if len(parts) < len(names) or len({len(one.fate) for one in parts}) != 1:
        yield f"Training speech: not counted, since {best} is kept from an earlier run"
        return
    usage = Usage.joined(parts)
    used, total = usage.count(Fate.USED), len(usage.fate)
    minutes = (usage.seconds[own].sum() / 60 for own in (usage.fate == Fate.USED, slice(None)))
    yield (
        f"Training speech: {best} used {used:,} of {total:,} utterances "
        f"({1000 * used // total / 10}%), "  # rounded down, so that 100% means all
        + "{:,.1f} of {:,.1f} minutes".format(*minutes)
        + " that were read" * bool(usage.count(Fate.UNREADABLE, Fate.UNTRANSCRIBED))
    )
    if spared := usage.count(Fate.SPARED):
        yield f"  Not wanted, by `minutes`: {spared:,}"
    if usage.lost:
        lists = " and ".join(str(plan.out / layout.left_out(name)) for name in names)
        yield f"  Left out: {usage.losses}; listed in {lists}"
    yield from (f"  Likely cause: {cause}" for cause in usage.causes)
    yield from _warning(plan, names)


def _leaks(plan: Plan) -> Iterator[str]:
    for name in [*plan.recipe.learnt, *plan.recipe.untranscribed]:
        if (log := plan.out / layout.log(f"data_{name}")).exists():
            count = sum(problem.advice == leaks.ADVICE for problem in Log.read(log).problems)
            if count:
                amount = counted(count, "utterance")
                yield f"Left out of {name} as held-out speech: {amount}; listed in {log}"


def _warning(plan: Plan, shown: list[str]) -> Iterator[str]:
    """Of the system that lost most, if that is over the limit."""
    known = {name: usage for name in plan.systems if (usage := _usage(plan, name))}
    worst = max(known, key=lambda name: (known[name].share_lost, name in shown), default=None)
    if worst and (excess := known[worst].excess(plan.recipe.max_skipped)):
        yield f"WARNING: in training {worst} on the set {known[worst].set}, {excess}; {LENIENT}"
        if worst not in shown:
            yield f"  They are listed in {plan.out / layout.left_out(worst)}"
            yield from (f"  Likely cause: {cause}" for cause in known[worst].causes)


def _learners(plan: Plan, system: str) -> list[str]:
    """The system, or else the last behind it that were trained on `train`."""
    if not (step := plan.steps[system]).trains or step.speech != "train":
        return [name for source in step.sources for name in _learners(plan, source)]
    return [system]


def _usage(plan: Plan, system: str) -> Usage | None:
    """Not through `Diagnostics`, which would load numba."""
    path = plan.out / layout.diagnostics(system)
    arrays = records.load_arrays(path) if path.exists() else {}
    return records.from_arrays(Usage, arrays, "usage.") if "usage.fate" in arrays else None
