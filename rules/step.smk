# Every step's rule is this template. What a step reads and does is in mixphone/recipe/steps/.
BUILT = [name for name in plan.steps if not plan.candidates(name)]
unclaimed = dict.fromkeys(STEPS)  # the steps that no rule is written for


def systems_of(step, **keys):
    """Return a pattern for the systems that take this step, with these values of its keys."""
    unclaimed.pop(step, None)
    wanted = {"step": step, **keys}.items()
    return any_of(n for n in BUILT if all(getattr(plan.steps[n], k, None) == v for k, v in wanted))


def step_inputs(w):
    return [*plan.step_files(w.system), *plan.prepared(plan.needs(w.system).files)]


def passed(system, scatters):
    """Return the files that the last of so many scatters leaves."""
    return parts("train", system, scatters - 1) if scatters else []


def all_passes(w):
    """Return the last scatter's files, and every job's record, whose times are added up."""
    count = plan.scatters(w.system)
    each = [[], *([n] for n in range(SHARDS))]
    logs = [layout.log("train", w.system, scatter, *n) for scatter in range(count) for n in each]
    return [*logs, *passed(w.system, count)]


def step_rule(name, systems):
    rule:
        name:
            name
        input:
            step_inputs,
            all_passes,
        output:
            [path("{system}") for path in layout.BUILT],
            log=layout.log("train", "{system}"),
        log:
            layout.messages("train", "{system}"),
        wildcard_constraints:
            system=systems,
        params:
            version=lambda w: plan.step_version(w.system),
            arguments=lambda w: arguments(
                system=w.system,
                step=plan.steps[w.system].model_dump(exclude={"target", "scored"}, by_alias=True),
                settings=plan.step_settings(w.system),
            ),
            content=lambda w: plan.stamp(plan.needs(w.system).files),
        threads: THREADS
        resources:
            **needs(mb=4000, minutes=60),
        shell:
            job("train.run_step")


step_rule("step", any_of([]))  # for `use rule step as NAME`
