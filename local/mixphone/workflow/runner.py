"""Runs one rule's job in a process of its own, and keeps all that it prints in the rule's log.

    python -m mixphone.workflow.runner MODULE.FUNCTION THREADS SHARDS ARGUMENTS RECORD OUTPUT ...

ARGUMENTS is a JSON file: cmd.exe would garble its text, and takes only 8,191 characters.
"""

import faulthandler
import gc
import importlib
import json
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

from mixphone import progress
from mixphone.files import no_room, says_full, write_text
from mixphone.parallel import ALONE, Team
from mixphone.portability import fork_client, platforms, processes
from mixphone.problems import InputError, Problems
from mixphone.progress import Event, Failed, Finished, Printed, Started, Warned
from mixphone.workflow import layout
from mixphone.workflow.job import Job, Log

FOLDER = "MIXPHONE_OUT"  # names the output folder; cmd.exe leaves one that is on a network share
# Jobs share out whole utterances among threads; BLAS's own would only compete with those.
ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
UNSHARED = ("report",)  # its job runs once, and is slow to import


def warm_up() -> None:
    """Do in the fork server what most jobs would otherwise each do first."""
    os.environ.update(ONE_THREAD)
    import numpy as np
    import scipy.cluster.hierarchy  # noqa: F401
    from pydantic import TypeAdapter

    from mixphone.kernels.jit import group
    from mixphone.modules import import_all
    from mixphone.recipe.schema import AnyStep

    for package in ("workflow.jobs", "gmm", "multilingual", "decode"):
        import_all(f"mixphone.{package}", but=UNSHARED)
    TypeAdapter(AnyStep)
    group(np.zeros(1, np.int64), 1)  # numba finishes starting at its first kernel
    gc.freeze()


def enter() -> None:
    """Prepare this process for a job."""
    os.environ.update(ONE_THREAD)
    os.chdir(os.environ.get(FOLDER, "."))


def main(
    name: str,
    threads: str,
    shards: str,
    arguments: str,
    record: str,
    *outputs: str,
    team: Team = ALONE,
) -> int:
    """Run a job, write its `Log` to `record`, and return its exit status."""
    began = time.time() - time.process_time()  # Python's own start counts
    enter()
    path = Path(record)
    stage, *part = path.stem.split(layout.PART)
    job = Job(int(threads), Problems(), int(shards), tuple(map(int, part)), team)
    with _reporting(path, "wb") as reporter:
        reporter(Started())
        try:
            earlier = [] if part else list(map(Log.read, layout.logs_of_parts(path, job.shards)))
            for problem in (problem for log in earlier for problem in log.problems):
                job.problems.add(problem)
            call(name, job, arguments)
            seconds = round(time.time() - began + sum(log.seconds for log in earlier), 2)
            peak = max([platforms.peak_mb(), *(log.peak_mb for log in earlier)])
            sizes = {file: os.path.getsize(file) for file in outputs if os.path.isfile(file)}
            log = Log(reporter.system, stage, seconds, peak, list(job.problems), sizes, time.time())
            write_text(path, json.dumps(asdict(log)))
        except Exception as error:
            reporter(failure := _failure(error, path))
            return 2 if failure.bad_input else 1
        if log.problems and not part:
            reporter(Warned(job.problems.render(3, rest=f"{path.resolve()} lists them all")))
        reporter(Finished(seconds))
    return 0


def call(name: str, job: Job, arguments: str) -> None:
    """Call a job's function, with the arguments that a file holds."""
    from pydantic import validate_call

    module, function = name.split(".")
    run = getattr(importlib.import_module(f"mixphone.workflow.jobs.{module}"), function)
    typed = validate_call(config={"arbitrary_types_allowed": True})(run)
    typed(job, **json.loads(layout.with_root(Path(arguments).read_text(encoding="utf-8"))))
    job.problems.raise_errors()


def _failure(error: Exception, record: Path) -> Failed:
    is_full = isinstance(error, OSError) and says_full(str(error))
    if is_full or isinstance(error, InputError):
        with suppress(OSError):
            layout.REFUSAL.touch()  # which takes no space
        return Failed(no_room(Path.cwd()) if is_full else str(error), bad_input=True)
    traceback.print_exc()
    return Failed(f"{error!r}; the job's messages are in {record.with_suffix('.log').resolve()}")


class _Reporter:
    """A job's listener, and its standard output and error. It copies messages to the job's log."""

    def __init__(self, record: Path) -> None:
        self.system, self._stage = "".join(record.parts[:-2]), record.stem
        self.log: BinaryIO | None = None
        self._stream, self._in_bar = sys.stderr, False
        self.is_piped = progress.PIPED in os.environ

    def __call__(self, event: Event) -> None:
        event = replace(event, system=self.system, stage=self._stage)
        if is_message := isinstance(event, Warned | Finished | Failed):
            self._keep(f"{event}\n")
        if self.is_piped:
            progress.send(event)
        elif is_message:
            print(event, file=self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        # A progress bar draws itself after a carriage return, and ends with a bare newline.
        self._in_bar = text.startswith("\r") or (self._in_bar and not text.strip())
        if not self._in_bar:
            self._keep(text)
        if not self.is_piped:
            return self._stream.write(text)
        self(Printed(text))
        return len(text)

    def _keep(self, text: str) -> None:
        with suppress(OSError, ValueError):  # the disk is full, or the job is over
            if self.log:
                self.log.write(text.encode(errors="backslashreplace"))


@contextmanager
def _reporting(record: Path, mode: str) -> Iterator[_Reporter]:
    reporter: Any = _Reporter(record)
    with ExitStack() as stack:
        with suppress(OSError):  # the job itself will say that the disk is full
            record.parent.mkdir(parents=True, exist_ok=True)
            # It is unbuffered, so that a kill loses nothing.
            reporter.log = stack.enter_context(record.with_suffix(".log").open(mode, buffering=0))
            # Windows would also report the exceptions that libraries raise and handle.
            if sys.platform != "win32" and not faulthandler.is_enabled():
                faulthandler.enable(reporter.log)  # for a crash in compiled code
                stack.callback(faulthandler.disable)
        listener = reporter if reporter.is_piped else None
        with redirect_stdout(reporter), redirect_stderr(reporter), progress.listening(listener):
            yield reporter


def _report_kill(name: str, record: str) -> int:
    os.chdir(os.environ.get(FOLDER, "."))
    with _reporting(Path(record), "ab") as reporter:
        reporter(Failed(f"{name} was killed; the machine may be out of memory"))
    return 1


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl+C prints no traceback
    if sys.argv[1] == fork_client.KILLED:
        sys.exit(_report_kill(sys.argv[2], sys.argv[6]))
    processes.end_with_the_parent()
    sys.exit(main(*sys.argv[1:]))
