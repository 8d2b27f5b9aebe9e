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


def processes_of(system):
    return getattr(plan.steps[system], "processes", 1)


def in_team(value):
    """Return a resource that only a job of several processes has."""
    return lambda w, threads, attempt: value(w, threads, attempt) if processes_of(w.system) > 1 else None


STEP_MB = 4000
STEP_NEEDS = needs(mb=STEP_MB, minutes=60)
NETWORK_NEEDS = {
    **STEP_NEEDS,
    **on_gpu(lambda w: processes_of(w.system)),
    "tasks": in_team(lambda w, *_: processes_of(w.system)),
    "mem_mb_per_cpu": in_team(lambda w, threads, attempt: attempt * STEP_MB // threads),
    "mpi": in_team(lambda *_: "srun"),  # which tells Snakemake that the job starts its own tasks
}


class Launcher:
    """In a command, `{LAUNCHER:SYSTEM}` becomes what starts the processes that train SYSTEM."""

    def __format__(self, system):
        if (size := processes_of(system)) == 1:
            return RUNNER
        how = "srun" if "SLURM_JOB_ID" in os.environ and not workflow.is_main_process else "here"
        return f"{platforms.quote(sys.executable)} -m mixphone.workflow.team {how} {size}"


LAUNCHER = Launcher()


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
            **STEP_NEEDS,
        shell:
            job("train.run_step", "{LAUNCHER:{wildcards.system}}")


step_rule("step", any_of([]))  # for `use rule step as NAME`
