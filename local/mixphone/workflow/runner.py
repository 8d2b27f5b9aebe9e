"""Runs one rule's job in a process of its own:

python -m mixphone.workflow.runner MODULE.FUNCTION CODE THREADS SHARDS ARGUMENTS RECORD OUTPUT ...

ARGUMENTS is a JSON file: cmd.exe would garble its text, and takes only 8,191 characters.
"""

import gc
import importlib
import json
import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from mixphone.files import no_room, says_full, write_text
from mixphone.portability import fork_client, lifeline
from mixphone.portability import platforms as machine
from mixphone.problems import InputError, Problems
from mixphone.workflow import layout, messages
from mixphone.workflow.job import Job, Log

FOLDER = "MIXPHONE_OUT"  # names the output folder; cmd.exe leaves one that is on a network share
# Jobs share out whole utterances among threads; BLAS's own would only compete with those.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# These jobs run once and are slow to import, or need torch.
UNSHARED = ("prepare", "language", "encode", "report")
SHARED = ("gmm.monophones", "gmm.triphones")


def warm_up() -> None:
    """What most jobs would otherwise each do first."""
    os.environ.update(ONE_THREAD)
    import numpy as np
    from pydantic import TypeAdapter

    from mixphone.kernels.arrays import group
    from mixphone.modules import import_all
    from mixphone.recipe.schema import AnyStep

    for package in ("workflow.jobs", "multilingual", "decode"):
        import_all(f"mixphone.{package}", but=UNSHARED)
    for name in SHARED:
        importlib.import_module(f"mixphone.{name}")
    importlib.import_module("scipy.cluster.hierarchy")
    TypeAdapter(AnyStep)
    group(np.zeros(1, np.int64), 1)  # numba finishes starting at its first kernel
    gc.freeze()


def main(
    name: str,
    code: str,
    threads: str,
    shards: str,
    arguments: str,
    record: str,
    *outputs: str,
) -> int:
    began = time.time() - time.process_time()  # Python's own start counts
    os.environ.update(ONE_THREAD)
    os.chdir(os.environ.get(FOLDER, "."))
    path = Path(record)
    system, (stage, *part) = "".join(path.parts[:-2]), path.stem.split(layout.PART)
    job = Job(int(threads), Problems(), int(shards), tuple(map(int, part)), code)
    with messages.copied_to(layout.messages(stage, system, *part)):
        try:
            earlier = [] if part else list(map(Log.read, layout.logs_of_parts(path, job.shards)))
            for problem in (problem for one in earlier for problem in one.problems):
                job.problems.add(problem)
            _call(name, job, Path(arguments).read_text(encoding="utf-8"))
            seconds = time.time() - began + sum(one.seconds for one in earlier)
            peak = max([machine.peak_mb(), *(one.peak_mb for one in earlier)])
            sizes = {one: os.path.getsize(one) for one in outputs if os.path.isfile(one)}
            log = Log(
                system, stage, round(seconds, 2), peak, list(job.problems), sizes, time.time()
            )
            write_text(path, json.dumps(asdict(log)))
        except InputError as error:
            return _refuse(str(error))
        except Exception as error:
            if isinstance(error, OSError) and says_full(str(error)):
                return _refuse(f"{system} {stage}: {no_room(Path.cwd())}".strip())
            traceback.print_exc()
            return 1
        if log.problems and not part:
            print(job.problems.render(3, rest=f"{path} lists them all"), file=sys.stderr)
        print(f"{system} {path.stem}{messages.DONE}{seconds:.1f} s".strip(), file=sys.stderr)
    return 0


def _call(name: str, job: Job, arguments: str) -> None:
    from pydantic import validate_call

    module, function = name.split(".")
    run = getattr(importlib.import_module(f"mixphone.workflow.jobs.{module}"), function)
    typed = validate_call(config={"arbitrary_types_allowed": True})(run)
    typed(job, **json.loads(layout.with_root(arguments)))
    job.problems.raise_errors()


def _refuse(message: str) -> int:
    print(message, file=sys.stderr)
    with suppress(OSError):
        layout.REFUSAL.touch()  # which takes no space
    return 2


def _killed(name: str, record: str) -> int:
    with messages.copied_to(Path(os.environ.get(FOLDER, ""), record).with_suffix(".log"), "ab"):
        print(f"{name} was killed; the machine may be out of memory", file=sys.stderr)
    return 1


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl+C prints no traceback
    if sys.argv[1] == fork_client.KILLED:
        sys.exit(_killed(sys.argv[2], sys.argv[7]))
    lifeline.end_with_the_parent()
    sys.exit(main(*sys.argv[1:]))
