"""Running a system's step, choosing among its candidates, and the run's last tables."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mixphone import records
from mixphone.decode.recogniser import Aligner
from mixphone.files import replacing, write_text
from mixphone.formats.tables import write_tsv
from mixphone.gmm.alignment import Suspect
from mixphone.gmm.checkpoint import EndOfTurn
from mixphone.multilingual.units import homophones, write_mapping
from mixphone.problems import counted
from mixphone.recipe.schema import AnyStep
from mixphone.recipe.steps.base import Step
from mixphone.recipe.steps.context import Diagnostics
from mixphone.recipe.steps.sharing import PhoneSharing
from mixphone.workflow import layout, stored
from mixphone.workflow.context import (
    StepContext,
    StepSettings,
    chosen_speech,
    close_ledger,
    open_ledger,
    settle,
)
from mixphone.workflow.job import Job, Log


def run_step(job: Job, system: str, step: AnyStep, settings: StepSettings) -> None:
    context = StepContext(job, system, step, settings)
    with suppress(EndOfTurn):
        trained = step.run(context)
        diagnostics = trained.diagnostics or Diagnostics()
        if context.opened:
            context.opened.close()
        if context.ledger and context.given:
            ledger = close_ledger(context.ledger, context.given, trained.failed)
            settle(job, system, ledger, settings.max_skipped, settings.allow_unaligned)
            diagnostics = replace(diagnostics, usage=ledger.usage)
        if trained.words:
            write_text(layout.vocabulary(system), trained.words[0].to_json())
            trained.words[1].save(layout.ngrams(system))
            diagnostics = replace(diagnostics, words=system)
        elif step.source:
            diagnostics = replace(diagnostics, words=stored.load_diagnostics(step.source).words)
        stored.save_system(system, trained.recogniser, diagnostics, trained.passes)
        shutil.rmtree(layout.journal(system), ignore_errors=True)


def cluster_phones(job: Job, system: str, step: AnyStep, settings: StepSettings) -> None:
    assert isinstance(step, PhoneSharing)
    context = StepContext(job, system, step, settings)
    found, phones = step.cluster_phones(context, settings.encoding), context.lexicon.phones
    if rare := [phones[p].name for p, twin in enumerate(found.twin) if twin != p]:
        job.problems.warn(
            "phone clustering",
            f"too rare to measure, so placed by their phonetic features: {', '.join(rare)}",
            "to place them yourself, edit a copy of the system's mapping.tsv",
        )
    alike = homophones(context.lexicon, found.unit)
    write_text(
        path := layout.homophones(system), "".join(" ".join(group) + "\n" for group in alike)
    )
    if alike:
        job.problems.warn(
            f"systems.{system}",
            f"sharing makes {counted(len(alike), 'group')} of homophones, such as "
            f"{' = '.join(alike[0][:3])}; {path} lists them",
            "only the language model can tell them apart; to part their phones, set "
            "`within_language: false` or edit a copy of the system's mapping.tsv",
        )
    write_mapping(layout.mapping(system), phones, found)
    records.save(layout.units(system), found)


def best_candidate(candidates: Iterable[str]) -> str:
    """Return the candidate with the fewest errors on dev; of equals, the first."""
    return min(candidates, key=lambda candidate: stored.load_tuning(candidate).errors)


def select_candidate(job: Job, system: str, candidates: list[str], shares: bool) -> None:
    best = best_candidate(candidates)
    lists = [path for path in (layout.left_out, layout.homophones) if path(best).exists()]
    for path in [*layout.BUILT, *lists, *([layout.units, layout.mapping] * shares)]:
        with replacing(path(system)) as temporary:
            shutil.copyfile(path(best), temporary)


def find_bad_utts(job: Job, minutes: dict[str, dict[str, float] | float | None]) -> None:
    """List the doubtful transcripts that the best system learnt from, if that system can align."""
    found, recogniser = [], stored.load_system(best := stored.load_best())
    if isinstance(recogniser, Aligner):
        step = Step.model_validate({"step": "", "minutes": minutes[best]})
        speech = chosen_speech(best, step, open_ledger("train"), recogniser.encoder)
        found = recogniser.bad_utterances(speech, job.threads)
    write_tsv(layout.SUSPECTS, pd.DataFrame(found, columns=list(Suspect._fields)))


def collect_timings(job: Job, logs: list[Path]) -> None:
    rows = (vars(Log.read(path)) for path in logs)
    timings = pd.DataFrame(rows, columns=["system", "stage", "seconds", "peak_mb"])
    write_tsv(layout.TIMINGS, timings.replace({"system": {"": "shared"}}))
