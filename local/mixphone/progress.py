"""What work in progress reports, as events that a program can follow, and how they are shown."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

PIPED = "MIXPHONE_EVENTS"  # set in a process whose standard output a `Training` reads
_MARK = "\x1e"  # begins an event among the other lines of that output
_INTERVAL = 0.2  # the fewest seconds between two `Progress` events of one task


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened. `system` and `stage` name its job, as in timings.tsv.

    `system` is empty for a job that serves all systems, and both are empty outside any job.
    """

    system: str = ""
    stage: str = ""

    @property
    def job(self) -> str:
        return f"{self.system} {self.stage}".strip()


@dataclass(frozen=True)
class Started(Event):
    """A job has begun."""


@dataclass(frozen=True)
class Progress(Event):
    """The task `label` has done so many of its units, such as epochs or utterances."""

    label: str
    done: int
    total: int
    unit: str


@dataclass(frozen=True)
class JobsDone(Event):
    """So many of the jobs of the whole run have finished."""

    done: int
    total: int


@dataclass(frozen=True)
class Printed(Event):
    """A job wrote this to its standard output or error. It need not be a whole line."""

    text: str


@dataclass(frozen=True)
class Warned(Event):
    """Something is amiss, such as skipped utterances, but the work goes on."""

    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Finished(Event):
    """A job has succeeded."""

    seconds: float

    def __str__(self) -> str:
        return f"{self.job}: done in {self.seconds:.1f} s"


@dataclass(frozen=True)
class Failed(Event):
    """A job, or the run itself, has failed. With `bad_input`, the user can mend the cause."""

    message: str
    bad_input: bool = False

    def __str__(self) -> str:
        return self.message


Listener = Callable[[Event], object]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within the block, `progress` reports to the listener, if one is given, and draws no bar."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def progress(items: Iterable[Item], label: str, total: int, unit: str) -> Iterable[Item]:
    """Pass the items on, while a bar on standard error or a listener counts them."""

    def counted(listener: Listener) -> Iterator[Item]:
        listener(Progress(label, 0, total, unit))
        last = time.monotonic()
        for done, item in enumerate(items, start=1):
            yield item
            if done == total or time.monotonic() > last + _INTERVAL:
                listener(Progress(label, done, total, unit))
                last = time.monotonic()

    return counted(listener) if (listener := _listener.get()) else _bar(items, label, total, unit)


def _bar(items: Iterable[Item] | None, label: str, total: int, unit: str) -> tqdm:
    """Return a bar that appears once the work proves slow, and updates seldom in a log file."""
    interval = 0.5 if sys.stderr.isatty() else 10
    return tqdm(items, label, total, unit=unit, delay=2, mininterval=interval, ncols=80, position=0)


class Display:
    """A listener that shows events on standard error."""

    def __init__(self) -> None:
        self._bars: dict[str, tqdm] = {}  # by job

    def __call__(self, event: Event) -> None:
        match event:
            case Progress(done=0):
                self._close(event.job)
                self._bars[event.job] = _bar(None, event.label, event.total, event.unit)
            case Progress() if event.job in self._bars:
                self._bars[event.job].update(event.done - self._bars[event.job].n)
                if event.done == event.total:
                    self._close(event.job)
            case Printed():
                print(event.text, end="", file=sys.stderr, flush=True)
            case Warned() | Finished() | Failed():
                self._close(event.job)
                for bar in self._bars.values() if sys.stderr.isatty() else ():
                    bar.clear()
                print(event, file=sys.stderr)

    def _close(self, job: str) -> None:
        if job in self._bars:
            self._bars.pop(job).close()


def send(event: Event) -> None:
    """Write an event to standard output, in one piece, since several jobs share that."""
    os.write(1, f"{_MARK}{json.dumps([type(event).__name__, vars(event)])}\n".encode())


def received(line: str) -> Event | None:
    """Return the event that `send` wrote in this line, or None for any other line."""
    try:
        name, fields = json.loads(line.partition(_MARK)[2])
    except ValueError:
        return None
    return {kind.__name__: kind for kind in Event.__subclasses__()}[name](**fields)
