# Each rule runs one function of mixphone.workflow.jobs, and has these parameters:
#   arguments  all the settings that the function sees
#   version    raise it when a change to the code changes what the function writes
# and perhaps stamps of the user's files. Snakemake runs the rule again when any of them changes.
RUNNER = " ".join(map(platforms.quote, processes.job_command(runner.__name__)))
SHARDS = plan.shards
THREADS = 256 if SHARDS == 1 else 4  # Snakemake lowers it to --cores, or to `max-threads`
os.environ[runner.FOLDER] = str(plan.out)


class InFile:
    """In a command, `{IN_FILE:TEXT}` becomes the name of a file that holds TEXT."""

    def __format__(self, text):
        name = layout.arguments(digest(text))
        if not (path := plan.out / name).exists() or path.read_bytes() != text.encode():
            write_text(path, text)
        return name.as_posix()


IN_FILE = InFile()


def job(function, runner="{RUNNER}"):
    """Return the command that runs `MODULE.FUNCTION` with the rule's `arguments`."""
    tail = "{threads} {SHARDS} {IN_FILE:{params.arguments}} {output.log:q} {output:q}"
    return " ".join([runner, function, tail])


def needs(mb, minutes):
    """Return a job's resources on a cluster. The time grows with its inputs; a retry gets more."""
    return {
        "mem_mb": lambda w, attempt: attempt * mb,
        "runtime": lambda w, input, attempt: round(attempt * minutes * (1 + input.size_mb / 1000)),
    }


def on_gpu(count=1):
    """Return what a job adds to those if it can use GPUs, and the user names their partition."""
    return {"gpu": count, "tasks_per_gpu": 1, "slurm_partition": plan.gpu} if plan.gpu else {}


def parts(stage, system="", *before):
    """Return the files that the jobs of a sharded stage leave."""
    each = (layout.shard, layout.log) if SHARDS > 1 else ()
    return [path(stage, system, *before, n) for n in range(SHARDS) for path in each]


def any_of(systems):
    return "|".join(map(re.escape, systems)) or "(?!)"


wildcard_constraints:
    system=any_of(plan.steps),
    set="[^/+]+",
    scatter="[0-9]+",
    shard="[0-9]+",
