"""A process of low priority for the slow work, so that the server's own stays free for edits."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import psutil

from mixphone import progress
from mixphone.files import no_room, says_full
from mixphone.problems import InputError

# It is below the server's, and above that of training, for which no one waits.
_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else 5
_LOOK = 0.1  # seconds between looks at whether a task is still wanted


class Abandoned(Exception):
    """A task was ended, since something else is more urgent."""


class Worker:
    """Runs one task at a time. The process starts when it is needed, and keeps what it loads."""

    def __init__(self) -> None:
        self._process: Any = None

    def run(self, task: Callable[[], Any], is_wanted: Callable[[], bool]) -> tuple[Any, list[str]]:
        """Return the task's result and its warnings. Any failure is raised as an `InputError`."""
        if not (self._process and self._process.is_alive()):
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=[theirs], daemon=True)
            self._process.start()
            theirs.close()
            with suppress(psutil.Error):
                psutil.Process(self._process.pid).nice(_PRIORITY)
        try:
            self._pipe.send(task)
            while not self._pipe.poll(_LOOK):
                if not is_wanted():
                    self.stop()
                    raise Abandoned
            result, warned = self._pipe.recv()
        except (EOFError, OSError):
            self.stop()
            raise InputError("The work was killed; free some memory, and try again") from None
        if isinstance(result, InputError):
            raise result
        return result, warned

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def outcome(task: Callable[[], Any]) -> tuple[Any, list[str]]:
    """Return a task's result, or the error to show, with its warnings."""
    with warnings.catch_warnings(record=True) as warned, progress.listening(lambda event: None):
        warnings.simplefilter("always", UserWarning)
        try:
            result = task()
        except Exception as error:
            result = InputError(explained(error))
    return result, list(dict.fromkeys(str(w.message) for w in warned if w.category is UserWarning))


def explained(error: Exception) -> str:
    """Return what the page should say of an error that is being handled."""
    if isinstance(error, InputError):
        return str(error)
    if says_full(str(error)):
        return no_room("the folder")
    if isinstance(error, OSError):
        return f"{error}; check the file and its permissions, and try again"
    traceback.print_exc()
    return f"mixphone failed ({error!r}); please report this"


def _serve(pipe: Any) -> None:
    def end_with_the_server() -> None:
        wait([multiprocessing.parent_process().sentinel])  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops it
    threading.Thread(target=end_with_the_server, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(outcome(pipe.recv()))
