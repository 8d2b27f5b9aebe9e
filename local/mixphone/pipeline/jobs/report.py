"""Results, the best system's model file, and the report."""

from pathlib import Path

import pandas as pd

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.corpus.checks import check_overlap
from mixphone.files import write_text
from mixphone.kernels.beam_search import Limits
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.ngram import NGramModel
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.job import Job, Log
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.decode import load_weights, references
from mixphone.pipeline.jobs.features import load_front_end
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.report.page import write_report
from mixphone.scoring.alignment import score
from mixphone.scoring.results import comparisons, results_table
from mixphone.scoring.tables import read_tsv, write_tsv
from mixphone.search.recogniser import Recogniser


def report(
    job: Job,
    title: str,
    note: str,
    steps: dict[str, recipe.System],
    sets: list[str],
    score_by: dict[str, str],
    settings: recipe.Decode,
    logs: list[Path],
) -> None:
    check_overlap({name: load_utterances(name) for name in ["train", *sets]}, job.problems)
    lexicon = load_lexicon(layout.VOCABULARY)
    said = {name: references(lexicon, name) for name in sets}
    scored = [
        score(system, name, said[name], _hypotheses(lexicon, system, name), score_by)
        for system in steps
        for name in sets
    ]
    models = {system: records.load(layout.acoustic(system), AcousticModel) for system in steps}
    results = results_table(scored, {system: model.parameters for system, model in models.items()})
    dev = results[(results["set"] == "dev") & (results["language"] == "all")].set_index("system")
    best = str(dev[["sub", "del", "ins"]].sum(axis=1).idxmin())
    parts = (load_front_end(), models[best], lexicon, NGramModel.load(layout.NGRAMS))
    limits = Limits(**settings.model_dump())
    Recogniser(best, note, *parts, limits, load_weights(best)).save(layout.MODEL)

    done = [Log.read(path) for path in logs]
    timings = pd.DataFrame(map(vars, done), columns=["system", "stage", "seconds", "peak_mb"])
    timings["system"] = timings["system"].replace("", "shared")
    systems = [
        {"system": system, "step": step.step, "from": step.source or ""}
        | {"states": models[system].states, "gaussians": models[system].gaussians}
        | load_weights(system)._asdict()
        for system, step in steps.items()
    ]
    write_report(
        layout.REPORT,
        title=title,
        note=note,
        best=best,
        results=results,
        scored=scored,
        training=pd.concat(read_tsv(layout.passes(name)).assign(system=name) for name in steps),
        timings=timings,
        systems=pd.DataFrame(systems),
        problems=list(dict.fromkeys([*(p for log in done for p in log.problems), *job.problems])),
    )
    write_tsv(layout.TIMINGS, timings)
    write_tsv(layout.COMPARISONS, comparisons(scored))
    write_tsv(layout.RESULTS, results)
    write_text(layout.BEST, f"{best}\n")


def _hypotheses(lexicon: Lexicon, system: str, set: str) -> dict[str, list[Word]]:
    word_of = {lexicon.label(index): word for index, word in enumerate(lexicon.words)}
    lines = layout.text(system, set).read_text(encoding="utf-8").split("\n")[:-1]
    rows = (line.split(" ") for line in lines)
    return {name: [word_of[label] for label in labels] for name, *labels in rows}
