"""Learning from checked speech in the background: when to train, and which model is adopted.

Each round of training is a lesson (lesson.py), which runs in processes of its own. So the server
stays quick, and a pause or a kill only ends those processes: the next lesson resumes their work.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import psutil
from pydantic import BaseModel, ValidationError

from mixphone import progress
from mixphone.files import write_text
from mixphone.portability import processes
from mixphone.problems import InputError

# A lesson is due when the checked speech has grown by half, within these limits in seconds.
LEAST, MOST = 60, 300
GROWTH = 0.05  # in a large corpus it waits for this share, since less would change nothing
PRIORITY = psutil.IDLE_PRIORITY_CLASS if sys.platform == "win32" else 19
_HISTORY = "history.json"


class Material(BaseModel):
    """What there is to learn from."""

    table: Path  # the manifest of the checked speech
    seconds: float  # of that speech
    languages: Sequence[str]  # the main one first
    folder: Path  # the user's, which may hold lexicons and spelling rules
    encoding: str | None = None  # of those files
    spelling: Mapping[str, Any] | None = None  # as in a recipe, if the user has corrected it
    word_languages: Mapping[str, str] = {}  # those that the user has corrected


class Verdict(BaseModel):
    """How a new model did on checked speech that neither it nor the one before had learnt from."""

    minutes: float  # of all the checked speech
    judged: float  # the minutes that it was judged on
    cer: float  # in percent
    cer_before: float | None  # of the model or the drafts that were in use, on the same speech
    adopted: bool
    left_out: int = 0  # segments that it could not learn from, as their text did not fit


class History(BaseModel):
    """All that is remembered from one lesson to the next."""

    format: Literal[1] = 1
    models: list[Verdict] = []
    seconds: float = 0  # of checked speech, when the last lesson began
    unfinished: dict[str, set[str]] = {}  # the ids in its train and dev, until it has ended
    learnt: dict[str, list[tuple[float, float]]] = {}  # by recording, the adopted model's speech

    @classmethod
    def read(cls, home: Path) -> "History":
        if not (path := home / _HISTORY).exists():
            return cls()
        try:
            return cls.model_validate_json(path.read_bytes())
        except ValidationError:
            advice = "upgrade mixphone, or remove the file to learn again from the start"
            raise InputError(f"{path}: damaged, or of a newer format; {advice}") from None

    def write(self, home: Path) -> None:
        write_text(home / _HISTORY, self.model_dump_json())

    def model(self, home: Path) -> Path | None:
        """Return the file of the model that was adopted last, unless someone has removed it."""
        numbers = [n for n, verdict in enumerate(self.models, start=1) if verdict.adopted]
        return path if numbers and (path := model_file(home, numbers[-1])).exists() else None


def model_file(home: Path, number: int) -> Path:
    return home / f"model-{number}.mixphone"


def due_at(seconds: float) -> float:
    """Return the seconds of checked speech for the next lesson, given those of the last."""
    return seconds + max(min(max(seconds / 2, LEAST), MOST), GROWTH * seconds)


class Learner:
    """Trains in the folder `home` as the checked speech grows. Any thread may call it.

    `on_adoption` is called, from a thread of the learner's, when `model` has become a new file.
    """

    def __init__(self, home: Path, on_adoption: Callable[[], None] = lambda: None) -> None:
        self._home, self._on_adoption = home.absolute(), on_adoption
        self._lock, self._history = threading.RLock(), History.read(home)
        self._material: Material | None = None
        self._process: psutil.Popen | None = None
        self._ended: psutil.Popen | None = None  # the last that a pause ended
        self._follower, self._is_first = threading.Thread(), True
        self._paused, self._stage, self._error, self._failed_at = False, "", "", 0.0

    @property
    def model(self) -> Path | None:
        """The adopted model's file, if there is one yet."""
        return self._history.model(self._home)

    def changed(self, material: Material) -> None:
        """Tell it what is checked now, at the start and after each edit. It returns at once."""
        with self._lock:
            self._material = material
            self._start_if_due()

    def state(self) -> dict[str, Any]:
        """Return what it is doing, and how each of its models did, as JSON."""
        with self._lock:
            idle = "failed" if self._error else "waiting"
            return {
                "state": "paused" if self._paused else "training" if self._process else idle,
                "stage": self._stage,
                "error": self._error,
                "next_minutes": round(self._due_at() / 60, 2),
                "models": [verdict.model_dump() for verdict in self._history.models],
            }

    def pause(self) -> None:
        """End the training, which frees its memory, and start none until `resume`."""
        with self._lock:
            self._paused, self._ended = True, self._process
            if self._process:
                processes.stop_tree(self._process)

    def resume(self) -> None:
        """Go on after a pause, or try again after a failure."""
        with self._lock:
            self._paused, self._error, self._failed_at = False, "", 0.0
            self._start_if_due()

    def stop(self) -> None:
        """Pause, and wait until the training has ended."""
        self.pause()
        if self._follower.is_alive():
            self._follower.join()

    def _due_at(self) -> float:
        if self._error:
            return due_at(self._failed_at)
        history = self._history
        is_lost = any(verdict.adopted for verdict in history.models) and not self.model
        is_owed = history.unfinished or (is_lost and self._is_first)
        return LEAST if is_owed else due_at(history.seconds)

    def _start_if_due(self) -> None:
        material = self._material
        if self._paused or self._process or not material or material.seconds < self._due_at():
            return
        self._error, self._is_first = "", False
        self._process = psutil.Popen(
            [sys.executable, "-m", "mixphone.review.lesson", self._home],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # The folder may be a stranger's, so no module is to be imported from a working folder.
            env=os.environ | processes.child_environment() | {"PYTHONSAFEPATH": "1"},
        )
        self._follower = threading.Thread(
            target=self._follow, args=[self._process, material], daemon=True
        )
        self._follower.start()

    def _follow(self, process: psutil.Popen, material: Material) -> None:
        # The lesson waits for its material, and so all its children inherit the priority.
        with suppress(psutil.Error, OSError), process.stdin as pipe:
            process.nice(PRIORITY)
            pipe.write(material.model_dump_json().encode())
        error = ""
        with process.stdout as pipe:
            for line in (raw.decode(errors="replace") for raw in pipe):
                if isinstance(event := progress.received(line), progress.Failed):
                    error = str(event)
                elif isinstance(event, progress.Started):
                    self._stage = event.stage
        status, before = process.wait(), self.model
        with self._lock:
            self._process, self._stage = None, ""
            with suppress(InputError):  # which the lesson has reported
                self._history = History.read(self._home)
            if error or (status and process is not self._ended):
                self._error = error or "The training was killed; the machine may be out of memory."
                self._failed_at = material.seconds
            self._start_if_due()
        if self.model != before:
            self._on_adoption()
