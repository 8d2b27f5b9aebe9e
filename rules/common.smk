PYTHON, SHARDS = sys.executable, plan.shards
# `mixphone run` sends Snakemake's own messages to a log, and shows only what jobs print.
LAUNCHED = "launcher" in config
REDIRECT = "2>&1" if LAUNCHED else ""
THREADS = 256 if SHARDS == 1 else 4  # Snakemake lowers it to --cores


def job(function, *imported):
    """The command that runs a function of mixphone.pipeline.jobs with the rule's `arguments`.
    It holds a stamp of the code, so an upgrade reruns the rules whose code it changes."""
    code = plan.stamps.code("pipeline.jobs." + function.split(".")[0], *imported)
    tail = " {threads} {SHARDS} {params.arguments:q} {output.log:q} {output:q} {REDIRECT}"
    return "{PYTHON:q} -m mixphone.pipeline.job " + function + " " + code + tail


def needs(mb, minutes):
    """For a cluster. The time grows with the inputs, and a retry gets more of both."""
    return {
        "mem_mb": lambda w, attempt: attempt * mb,
        "runtime": lambda w, input, attempt: round(attempt * minutes * (1 + input.size_mb / 1000)),
    }


def parts(stage, system="", *before):
    """What the jobs of a sharded stage leave."""
    each = (layout.shard, layout.log) if SHARDS > 1 else ()
    return [path(stage, system, *before, n) for n in range(SHARDS) for path in each]


def heard_by(system, set):
    """What a system hears of a set."""
    return [layout.features(set), *[layout.encoded(set)] * plan.encoded(system)]


def any_of(systems):
    return "|".join(map(re.escape, systems)) or "(?!)"


BUILT = [name for name in plan.steps if not plan.candidates(name)]
TRAINED = any_of(name for name in BUILT if plan.steps[name].step not in ("balance", "boost", "lm"))
STEERED = any_of(name for name in BUILT if plan.steps[name].step in ("balance", "boost"))
WORDED = any_of(name for name in BUILT if plan.steps[name].step == "lm")


wildcard_constraints:
    system=any_of(plan.steps),
    set="[^/+]+",
    scatter="[0-9]+",
    shard="[0-9]+",
