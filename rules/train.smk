rule train:
    """Any step of pipeline/steps.py: monophones, a tree, transforms, merging or adaptation."""
    input:
        learns_from,
        lambda w: [layout.units(w.system)] * plan.shares(w.system),
    output:
        [path("{system}") for path in layout.BUILT],
        log=layout.log("train", "{system}"),
    wildcard_constraints:
        system=TRAINED,
    params:
        arguments=lambda w: arguments(
            system=w.system,
            step=plan.steps[w.system].model_dump(exclude={"target"}, by_alias=True),
            shares=plan.shares(w.system),
            max_skipped=recipe.max_skipped,
            guests=recipe.guests * (plan.steps[w.system].step == "merge"),
        ),
    threads: workflow.cores
    shell:
        job("train.train")


# A system with a list of sizes is a copy of the candidate that does best on dev.
for system in filter(plan.candidates, recipe.systems):

    rule:
        name:
            f"choose_{list(recipe.systems).index(system)}"
        input:
            [layout.weights(candidate) for candidate in plan.candidates(system)],
        output:
            [path(system) for path in layout.BUILT],
            [layout.units(system), layout.mapping(system)] * plan.shares(system),
            log=layout.log("choose", system),
        params:
            arguments=lambda w, system=system: arguments(
                system=system, candidates=plan.candidates(system), shares=plan.shares(system)
            ),
        shell:
            job("train.choose")
