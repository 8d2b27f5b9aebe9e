"""Runs one rule's job in a process of its own:

python -m mixphone.pipeline.job MODULE.FUNCTION THREADS LOG ARGUMENTS
"""

import gc
import importlib
import json
import os
import resource
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from mixphone.files import write_text
from mixphone.pipeline import layout
from mixphone.problems import InputError, Problem, Problems

# Jobs share out whole utterances among threads; BLAS's own would only compete with those.
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"], "1")


@dataclass
class Job:
    """What every job is given, besides its settings."""

    threads: int = 1
    problems: Problems = field(default_factory=Problems)


@dataclass(frozen=True)
class Log:
    system: str  # "" for a stage that all systems share
    stage: str
    seconds: float
    peak_mb: int
    problems: list[Problem]

    @classmethod
    def read(cls, path: Path) -> "Log":
        fields = json.loads(path.read_text(encoding="utf-8"))
        return cls(**fields | {"problems": [Problem(**one) for one in fields["problems"]]})


def warm_up() -> None:
    """What most jobs would otherwise each do first."""
    os.environ.update(ONE_THREAD)
    import numpy as np
    from pydantic import TypeAdapter

    from mixphone.kernels.arrays import group
    from mixphone.pipeline.recipe import AnyStep

    for module in ("features", "cluster", "train", "langid", "rescore"):
        importlib.import_module(f"mixphone.pipeline.jobs.{module}")
    importlib.import_module("scipy.cluster.hierarchy")
    TypeAdapter(AnyStep)
    group(np.zeros(1, np.int64), 1)  # numba finishes starting at its first kernel
    gc.freeze()


def main(name: str, threads: str, log: str, arguments: str) -> int:
    start, path, job = time.perf_counter(), Path(log), Job(int(threads))
    os.environ.update(ONE_THREAD)
    from pydantic import validate_call

    module, function = name.split(".")
    run = getattr(importlib.import_module(f"mixphone.pipeline.jobs.{module}"), function)
    system, stage = "".join(path.parts[:-2]), path.stem
    try:
        typed = validate_call(config={"arbitrary_types_allowed": True})(run)
        typed(job, **json.loads(arguments))
        job.problems.raise_errors()
    except InputError as error:
        write_text(layout.REFUSAL, f"{error}\n")
        print(error, file=sys.stderr)
        return 2
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak >> (20 if sys.platform == "darwin" else 10)
    record = Log(system, stage, round(seconds, 2), peak_mb, list(job.problems))
    write_text(path, json.dumps(asdict(record)))
    if record.problems:
        print(job.problems.render(3, rest=f"{path} lists them all"), file=sys.stderr)
    print(f"{system} {stage}: done in {seconds:.1f} s".strip(), file=sys.stderr)
    return 0


if __name__ == "__main__":
    from mixphone.pipeline import job, warm  # the same Job class as the jobs import

    status = warm.submit(sys.argv[1:])
    sys.exit(job.main(*sys.argv[1:]) if status is None else status)
