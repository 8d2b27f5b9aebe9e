"""Results, the best system's model file, and the report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.suspects import Suspect, suspects
from mixphone.corpus.checks import check_overlap
from mixphone.files import write_text
from mixphone.kernels.beam_search import Limits
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.ngram import NGramModel
from mixphone.pipeline import layout, recipe, views
from mixphone.pipeline.job import Job, Log
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.decode import load_tuning, references
from mixphone.pipeline.jobs.features import load_front_end
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.pipeline.speech import make_trainer
from mixphone.report.page import write_report
from mixphone.report.sharing import Sharing
from mixphone.report.tree import GlobalTree
from mixphone.scoring.alignment import score
from mixphone.scoring.confidence import normalised_cross_entropy, rightness
from mixphone.scoring.results import comparisons, results_table
from mixphone.scoring.tables import read_tsv, write_tsv
from mixphone.search.recogniser import Recogniser
from mixphone.sharing.units import Units


def report(
    job: Job,
    title: str,
    note: str,
    steps: dict[str, recipe.System],
    tests: dict[str, list[str]],
    candidates: dict[str, list[str]],
    score_by: dict[str, str],
    settings: recipe.Decode,
    logs: list[Path],
) -> None:
    sets = dict.fromkeys(name for names in tests.values() for name in names)
    bases = ["train", *map(views.base, sets)]
    utterances = {name: load_utterances(name) for name in bases}
    check_overlap(utterances, job.problems)
    lexicon = load_lexicon(layout.VOCABULARY)
    said = {name: references(lexicon, name) for name in sets}
    scored = [
        score(system, name, said[name], _hypotheses(lexicon, system, name), score_by)
        for system in steps
        for name in tests[system]
    ]
    models = {system: records.load(layout.acoustic(system), AcousticModel) for system in steps}
    results = results_table(scored, {system: model.parameters for system, model in models.items()})
    results["nce"] = [
        _nce(lexicon, said[name], system, name) if language == "all" else None
        for system, name, language in results[["system", "set", "language"]].to_numpy()
    ]
    # Only systems with the same dev set can be ranked; the whole of it comes before a `target`.
    dev = min((names[0] for names in tests.values()), key=lambda name: name != "dev")
    overall = results[(results["set"] == dev) & (results["language"] == "all")].set_index("system")
    best = str(overall[["sub", "del", "ins"]].sum(axis=1).idxmin())
    parts = (load_front_end(), models[best], lexicon, NGramModel.load(layout.NGRAMS))
    limits, tuning = Limits(**settings.model_dump()), load_tuning(best)
    Recogniser(best, note, *parts, limits, tuning.weights, tuning.calibration).save(layout.MODEL)

    doubtful = _suspects(job, best, steps[best], models[best])
    done = [Log.read(path) for path in logs]
    timings = pd.DataFrame(map(vars, done), columns=["system", "stage", "seconds", "peak_mb"])
    timings["system"] = timings["system"].replace("", "shared")
    systems = [_describe(name, steps[name], models[name], candidates[name]) for name in steps]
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
        sharings=[
            _sharing(name, step, lexicon)
            for name, step in steps.items()
            if isinstance(step, recipe.Training) and (step.share or step.mapping)
        ],
        trees=[
            GlobalTree(name, models[name].tree, lexicon.phones, models[name].unit)
            for name, step in steps.items()
            if isinstance(step, recipe.Tree) and step.tree == "global"
        ],
        utterances={name: {u.id: u for u in found} for name, found in utterances.items()},
        suspects=doubtful,
        problems=list(dict.fromkeys([*(p for log in done for p in log.problems), *job.problems])),
    )
    write_tsv(layout.SUSPECTS, doubtful)
    write_tsv(layout.TIMINGS, timings)
    write_tsv(layout.COMPARISONS, comparisons(scored))
    write_tsv(layout.RESULTS, results)
    write_text(layout.BEST, f"{best}\n")


def _nce(lexicon: Lexicon, said: dict[str, list[Word]], system: str, set: str) -> float:
    heard = _hypotheses(lexicon, system, set)
    sure = json.loads(layout.confidences(system, set).read_bytes())
    right = np.array([one for name in said for one in rightness(said[name], heard[name])], bool)
    return round(
        normalised_cross_entropy(np.array([c for name in said for c in sure[name]]), right), 3
    )


def _suspects(job: Job, system: str, step: recipe.System, model: AcousticModel) -> pd.DataFrame:
    on_train = recipe.Mono.model_validate({"step": "mono", "minutes": step.minutes})
    trainer = make_trainer(job, system, on_train, max_skipped=1.0)
    alignment = trainer.align(model, trainer.speech.hmms(model.tree), "viterbi")
    return pd.DataFrame(suspects(alignment), columns=list(Suspect._fields))


def _describe(
    name: str, step: recipe.System, model: AcousticModel, candidates: list[str]
) -> dict[str, object]:
    row = {"system": name, "step": step.step, "from": step.source or ""}
    sizes = {"units": len(set(model.unit)), "states": model.states, "gaussians": model.gaussians}
    more: dict[str, object] = load_tuning(name).weights._asdict()
    if isinstance(step, recipe.Adapt):
        more["utterances"] = step.utterances
    if candidates:
        tried = (f"{one.split('.', 1)[1]}: {load_tuning(one).errors}" for one in candidates)
        more["dev errors of candidates"] = ", ".join(tried)
    return {**row, **sizes, **more}


def _sharing(name: str, step: recipe.Training, lexicon: Lexicon) -> Sharing:
    units = records.load(layout.units(name), Units)
    distances = units.distances if units.distances.size else None
    measured = units.twin == range(len(units.twin))
    return Sharing(name, step.share or "table", lexicon.phones, units.unit, distances, measured)


def _hypotheses(lexicon: Lexicon, system: str, set: str) -> dict[str, list[Word]]:
    word_of = {lexicon.label(index): word for index, word in enumerate(lexicon.words)}
    lines = layout.text(system, set).read_text(encoding="utf-8").split("\n")[:-1]
    rows = (line.split(" ") for line in lines)
    return {name: [word_of[label] for label in labels] for name, *labels in rows}
