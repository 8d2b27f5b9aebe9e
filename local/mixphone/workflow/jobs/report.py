"""The job that gathers the output folder's results, and writes the two HTML reports."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mixphone.evaluate.errors import Scored, Tokens, score
from mixphone.evaluate.report.page import Choice, write_report
from mixphone.evaluate.results import results_table
from mixphone.formats.tables import read_tsv
from mixphone.gmm.ledger import Usage
from mixphone.recipe.schema import AnyStep
from mixphone.recipe.steps.base import Lineage, Step
from mixphone.recipe.steps.context import Built
from mixphone.workflow import layout, stored
from mixphone.workflow.job import Job, Log
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.language import load_lexicon
from mixphone.workflow.jobs.train import best_candidate


def report(
    job: Job,
    title: str,
    note: str,
    steps: dict[str, AnyStep],
    tests: dict[str, list[str]],
    sets: list[str],
    candidates: dict[str, dict[str, AnyStep]],
    choices: dict[str, tuple[list[str], str]],
    sharing: list[str],
    guests: list[str],
    score_by: dict[str, str],
    logs: list[Path],
) -> None:
    """Write the reports.

    A system whose keys list several values has `candidates`. For such a system, `choices` has those
    keys and the set that its candidates decoded. `sharing` names the systems that share phones.
    """
    steps |= {name: tried[best_candidate(tried)] for name, tried in candidates.items() if tried}
    lexicon = load_lexicon(layout.VOCABULARY)
    best, tokens = stored.load_best(), Tokens.of(lexicon, score_by)
    built = {name: stored.load_built(name, lexicon, name in sharing) for name in steps}
    passes = [read_tsv(layout.passes(name)).assign(system=name) for name in steps]
    training_text = stored.references("train").values()

    def usage(name: str) -> Usage | None:
        """Return how much speech a system used, or else its nearest trained ancestor."""
        found = (built[ancestor].diagnostics.usage for ancestor in Lineage(name, steps).names)
        return next(filter(None, found), None)

    write_report(
        layout.REPORT,
        layout.PRIVATE_REPORT,
        title=title,
        note=note,
        best=best,
        results=read_tsv(layout.RESULTS),
        scored=stored.score_all(tests, score_by),
        training=pd.concat([table for table in passes if len(table)] or passes),
        timings=read_tsv(layout.TIMINGS),
        systems=pd.DataFrame([_describe(steps[n], built[n], n in tests) for n in steps]),
        sections=[
            *(section for name, step in steps.items() for section in step.sections(built[name])),
            *(_choice(name, list(candidates[name]), *choices[name], tokens) for name in choices),
        ],
        utterances={name: {u.id: u for u in load_utterances(name)} for name in sets},
        suspects=read_tsv(layout.SUSPECTS),
        switching=read_tsv(layout.SWITCHING),
        lexicon=lexicon,
        guests=guests,
        threads=job.threads,
        trained={token.spelling for words in training_text for token in tokens(words)},
        usage=usage(best),
        amounts=_amounts(steps, {name: used for name in tests if (used := usage(name))}),
        encoded=any(system.recogniser.encoder for system in built.values()),
        problems=list(dict.fromkeys(p for path in logs for p in Log.read(path).problems)),
    )


def _amounts(steps: Mapping[str, Step], usages: Mapping[str, Usage]) -> pd.DataFrame:
    """List the minutes of speech of the systems that differ from another in nothing else."""
    alike = defaultdict[str, dict[str, float]](dict)
    for name, usage in usages.items():
        ignored = {"source", "minutes", "scored"}
        keys = [step.model_dump(exclude=ignored) for step in Lineage(name, steps).steps]
        alike[repr(keys)][name] = usage.minutes
    curves = (curve for curve in alike.values() if len(set(curve.values())) > 1)
    rows = [(name, max(c, key=c.__getitem__), c[name]) for c in curves for name in c]
    return pd.DataFrame(rows, columns=["system", "from", "minutes"])


def _choice(
    system: str, candidates: list[str], keys: list[str], dev: str, tokens: Tokens
) -> Choice:
    def scored(name: str) -> Scored:
        found = stored.load_hypotheses(name, layout.lattices(name, dev))
        weights = stored.load_tuning(name).weights
        words = {utterance: hypotheses.words(weights) for utterance, hypotheses in found.items()}
        return score(name.removeprefix(f"{system}."), dev, stored.references(dev), words, tokens)

    table = results_table(list(map(scored, candidates)), {})
    rates = table.pivot_table("error_rate", "system", "language", sort=False)
    chosen = best_candidate(candidates).removeprefix(f"{system}.")
    return Choice(system, rates.rename_axis(", ".join(keys)), chosen)


def _describe(step: Step, built: Built, scored: bool) -> dict[str, object]:
    """Return a system's row in the report's table of systems."""
    row = {"system": built.name, "step": step.step, "from": step.source or ""}
    more: dict[str, object] = stored.load_tuning(built.name).weights._asdict() if scored else {}
    more |= step.model_dump(include={"utterances"})
    return {**row, **built.recogniser.sizes, **more}
