RUNNER, SHARDS = " ".join(map(platforms.quote, fork_server.command(runner.__name__))), plan.shards
# `mixphone run` sends Snakemake's own messages to a log, and shows only what jobs print.
LAUNCHED = "launcher" in config
REDIRECT = "2>&1" if LAUNCHED else ""
THREADS = 256 if SHARDS == 1 else 4  # Snakemake lowers it to --cores
os.environ[runner.FOLDER] = str(plan.out)


class InFile:
    """In a command, `{IN_FILE:TEXT}` becomes the name of a file that holds TEXT."""

    def __format__(self, text):
        name = f".snakemake/mixphone.arguments/{digest(text)[:24]}.json"
        if not (path := plan.out / name).exists() or path.read_bytes() != text.encode():
            write_text(path, text)
        return name


IN_FILE = InFile()


def job(function, *imported, code=None):
    """The command that runs a function of mixphone.workflow.jobs with the rule's `arguments`.
    It holds a fingerprint of the code, so an upgrade reruns the rules whose code it changes."""
    code = code or plan.fingerprints.code("workflow.jobs." + function.split(".")[0], *imported)
    tail = " {threads} {SHARDS} {IN_FILE:{params.arguments}} {output.log:q} {output:q} {REDIRECT}"
    return "{RUNNER} " + function + " " + code + tail
