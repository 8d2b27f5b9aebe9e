"""How a program drives mixphone: it scans a folder, trains, follows the progress, and cancels."""

import json
import os
import queue
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

import psutil

from mixphone import progress
from mixphone.files import no_room, says_full, write_text
from mixphone.portability import platforms, processes
from mixphone.problems import InputError
from mixphone.progress import Event, Failed
from mixphone.recipe.file import WORKFLOW, bundled, find_recipe
from mixphone.workflow import folder, layout
from mixphone.workflow.folder import digest
from mixphone.workflow.plan import Plan

if TYPE_CHECKING:
    from mixphone.recipe.init import Scan
    from mixphone.workflow.summary import Results

PathLike = str | os.PathLike[str]
# Snakemake's command, with no limit on the local jobs that start in a second. That limit spares a
# cluster's queue, but under it each job leaves a timer that never stops, and no flag turns it off.
# Collecting garbage less often spares a tenth of its start.
_SNAKEMAKE = """import gc, sys; gc.set_threshold(100_000); from snakemake import cli
parser, arguments = cli.parse_args(sys.argv[1:])
if arguments.executor in (None, "local"):
    arguments.max_jobs_per_timespan = None
sys.exit(not cli.args_to_api(arguments, parser))"""
_GRACE = 3  # seconds for the processes of a cancelled run to end, before they are killed


class Project:
    """A folder of recordings and transcripts, or a recipe, with the models that are trained on it.

    `source` is that folder, a recipe's file, or a bundled recipe's name. A folder's recipe and
    tables are kept in `home`, by default the folder itself, and its results in `out`, by default
    `exp` in `home`. For a recipe, `out` and `root` are as for `mixphone run`.
    """

    def __init__(
        self,
        source: PathLike,
        *,
        home: PathLike | None = None,
        out: PathLike | None = None,
        root: PathLike | None = None,
        cores: int | None = None,
    ) -> None:
        self.cores, self._root = cores or platforms.cores(), root and _absolute(root)
        is_folder = source not in bundled() and _absolute(source).is_dir()
        self.folder = _absolute(source) if is_folder else None
        if self.folder and root:
            raise InputError(f"{source}: `--root` goes with a recipe, not with a folder; remove it")
        if self.folder:
            self.recipe = _absolute(home or source) / "recipe.yaml"
            self.out = _absolute(out or self.recipe.with_name(folder.USUAL))
        else:
            self.recipe = find_recipe(os.fspath(source))
            self.out = _absolute(out) if out else Plan.make(self.recipe, root).out

    def scan(
        self,
        languages: Sequence[str] = (),
        *,
        effort: str | None = None,
        tiers: Sequence[str] = (),
        encoding: str | None = None,
        checkpoint: str | None = None,
        allow_commands: bool = False,
        on_event: progress.Listener | None = None,
    ) -> "Scan":
        """Find the folder's transcribed speech, and write or renew the recipe and its tables.

        The arguments are the flags of `mixphone init`. A later scan remembers them, but for
        `allow_commands`. It keeps the user's edits, and held-out speech stays held out.
        `on_event` is called with the progress, which is otherwise drawn on standard error.
        """
        from mixphone.recipe.init import Choices, scan

        if not self.folder:
            raise InputError(f"{self.recipe}: not a folder; name the one that holds the recordings")
        choices = Choices(list(languages), effort, list(tiers), encoding, checkpoint)
        has_run = (self.out / layout.LOCK).parent.exists()  # and so a run may be reading the tables
        with folder.locked(self.out) if has_run else nullcontext(), progress.listening(on_event):
            return scan(self.folder, self.recipe, choices, allow_commands, self.cores)

    def train(
        self, only: Sequence[str] = (), shards: int = 1, only_model: bool = False
    ) -> "Training":
        """Start to build whatever is missing or out of date, and return at once.

        `only` names the systems to build, with their ancestors; by default all are built.
        `only_model` spares the time of the reports, which are then missing or out of date.
        """
        plan = Plan.make(self.recipe, self._root, self.out, only, shards)
        return Training(plan, [*self._command(plan), *[layout.MODEL.name] * only_model])

    def snakemake(self, options: Sequence[str], only: Sequence[str] = (), shards: int = 1) -> int:
        """Run Snakemake with further options and its own messages, and return the exit status."""
        plan = Plan.make(self.recipe, self._root, self.out, only, shards)
        command = [*self._command(plan), *options]
        status = subprocess.call(command, env=os.environ | processes.child_environment())
        is_refused = status == 2 or (status and (self.out / layout.REFUSAL).exists())
        return 2 if is_refused else int(status != 0)

    def _command(self, plan: Plan) -> list[str]:
        # The settings go in a file, since Snakemake would read `--config` values as YAML.
        config = {"recipe": str(plan.path), "root": str(self._root or ""), "out": str(plan.out)}
        text = json.dumps({**config, "only": ",".join(plan.only), "shards": plan.shards})
        write_text(file := plan.out / layout.arguments(digest(text)), text)
        command = [sys.executable, "-c", _SNAKEMAKE, "--snakefile", WORKFLOW / "Snakefile"]
        command += ["--workflow-profile", WORKFLOW / "profiles/default", "--configfile", file]
        return list(map(str, [*command, "--directory", plan.out, "--cores", self.cores]))


class Training:
    """A run of the Snakefile, in processes of its own.

    Iterating over it yields each event once, as it happens. If the run succeeds, the last event is
    its `Results`. The run is cancelled at the end of a `with` block, or when the program ends.
    """

    def __init__(self, plan: Plan, command: list[str]) -> None:
        environment = os.environ | processes.child_environment() | {progress.PIPED: "1"}
        pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
        self._process = psutil.Popen(
            command, stdin=nothing, stdout=pipe, stderr=subprocess.STDOUT, env=environment
        )
        self._plan, self._cancelled = plan, False
        self._events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._outcome: Future[Results] = Future()
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def __iter__(self) -> Iterator[Event]:
        while True:
            with suppress(queue.Empty):  # Ctrl+C does not end a wait without a limit on Windows
                if (event := self._events.get(timeout=0.5)) is None:
                    break
                yield event
        self._events.put(None)  # for a later loop

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    @property
    def done(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self._outcome.done()

    def wait(self, timeout: float | None = None) -> "Results":
        """Return the results once there are some, or raise TimeoutError after `timeout` seconds.

        Bad input raises InputError, any other failure RuntimeError, and a cancelled run
        `concurrent.futures.CancelledError`.
        """
        return self._outcome.result(timeout)

    def cancel(self) -> None:
        """End every process of the run, if it is still going. The next run resumes its work."""
        self._cancelled = True
        descendants = processes.stop_tree(self._process)
        self._reader.join(_GRACE)  # it reads until all that share the pipe have ended
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
                processes.wait_for(process)  # a process closes the pipe before it has quite ended
        self._reader.join()

    def _follow(self) -> None:
        try:
            self._outcome.set_result(self._read())
        except Exception as error:
            self._outcome.set_exception(error)
        self._events.put(None)

    def _read(self) -> "Results":
        failures, last_lines = list[Failed](), deque[str](maxlen=12)
        with self._process.stdout as pipe:
            for line in (raw.decode(errors="replace") for raw in pipe):
                if (event := progress.received(line)) is None:
                    last_lines.append(line.rstrip())  # Snakemake's own messages
                elif not self._cancelled:
                    self._events.put(event)
                    failures += [event] if isinstance(event, Failed) else []
        if self._process.wait() == 0:
            from mixphone.workflow.summary import results

            try:
                self._events.put(found := results(self._plan))
                return found
            except Exception as error:
                last_lines = deque([f"Its results could not be read: {error!r}"])
        elif self._cancelled:
            raise CancelledError
        if not failures:
            failures.append(why_it_failed(self._plan.out, "\n".join(last_lines)))
            self._events.put(failures[0])
        kind = InputError if any(failure.bad_input for failure in failures) else RuntimeError
        raise kind("\n".join(map(str, failures)))


def why_it_failed(out: Path, last_lines: str) -> Failed:
    """Explain a failure that no job reported, from the last lines that Snakemake printed."""
    if says_full(last_lines) or (out.exists() and not shutil.disk_usage(out).free):
        return Failed(no_room(out), bad_input=True)
    return Failed(f"{last_lines}\nThe run failed. Snakemake's logs are in {out / '.snakemake/log'}")


def _absolute(path: PathLike) -> Path:
    return Path(path).expanduser().resolve()
