"""A system's acoustic model."""

import shutil

import pandas as pd

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.files import replacing
from mixphone.pipeline import layout, recipe, steps
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.decode import load_tuning
from mixphone.pipeline.speech import make_trainer
from mixphone.scoring.tables import write_tsv
from mixphone.sharing.units import Units


def train(job: Job, system: str, step: recipe.System, shares: bool, max_skipped: float) -> None:
    trainer = make_trainer(job, system, step, max_skipped)
    source = records.load(layout.acoustic(step.source), AcousticModel) if step.source else None
    unit = records.load(layout.units(system), Units).unit if shares else None
    model = steps.run(trainer, step, source, unit)
    trainer.report_failures(load_utterances(getattr(step, "set", "train")), job.problems)
    passes = pd.DataFrame(trainer.reports).round(3)
    passes.insert(0, "iteration", range(1, len(passes) + 1))
    write_tsv(layout.passes(system), passes)
    records.save(layout.acoustic(system), model)


def choose(job: Job, system: str, candidates: list[str], shares: bool) -> None:
    """Copy the candidate with the fewest errors on dev; of equals, the first."""
    best = min(candidates, key=lambda candidate: load_tuning(candidate).errors)
    for path in [layout.acoustic, layout.passes, *([layout.units, layout.mapping] * shares)]:
        with replacing(path(system)) as temporary:
            shutil.copyfile(path(best), temporary)
