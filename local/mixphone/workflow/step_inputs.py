"""From what a step declares to its rule's inputs and its job's settings."""

from pathlib import Path

from mixphone.recipe import subsets
from mixphone.workflow import layout
from mixphone.workflow.plan import Plan


def feature_files(plan: Plan, system: str, set: str) -> list[Path]:
    return [layout.features(set), *[layout.encoded(set)] * plan.encoded(system)]


def files_of(plan: Plan, system: str) -> list[Path]:
    """All but its own phone mapping."""
    needs, files = plan.needs(system), [layout.LEXICON]
    files += [path(source) for source in needs.systems for path in layout.BUILT]
    for set in needs.sets:
        files += [layout.utterances(set), *[layout.VOCABULARY] * (set == "dev")]
        files += [p for one in (system, *needs.systems) for p in feature_files(plan, one, set)]
    if needs.dev:
        source, dev = needs.systems[0], subsets.base(plan.tests(system)[0])
        files += [layout.graph(source), layout.weights(source), layout.utterances(dev)]
        files += feature_files(plan, source, dev)
    if more := plan.steps[system].untranscribed:
        files += [layout.words(needs.systems[0], more), *feature_files(plan, system, more)]
    if needs.text:
        files += [layout.utterances("train"), layout.VOCABULARY]
    return list(dict.fromkeys(files))


def inputs_of(plan: Plan, system: str) -> list[Path]:
    return [*files_of(plan, system), *[layout.units(system)] * plan.shares(system)]


def settings_of(plan: Plan, system: str) -> dict[str, object]:
    """The keys of `StepSettings` that it needs."""
    recipe, needs = plan.recipe, plan.needs(system)
    settings: dict[str, object] = {
        "version": plan.steps[system].version,
        "inputs": [path.as_posix() for path in inputs_of(plan, system)],
        "shares": plan.shares(system),
    }
    if needs.sets:
        settings |= {"max_skipped": recipe.max_skipped, "allow_unaligned": recipe.allow_unaligned}
    if needs.guests:
        settings["guests"] = recipe.guests
    if needs.dev:
        settings |= {
            "dev": plan.tests(system)[0],
            "score_by": plan.score_by,
            "decode": recipe.decode,
        }
    if needs.text:
        settings |= {"lm": recipe.lm, "encoding": recipe.encoding}
    return settings
