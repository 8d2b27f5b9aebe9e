"""The page's search by sound, with the model that has been learnt in the folder.

Indexing may take hours, so it goes a step at a time, and only while the page keeps asking.
"""

import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from mixphone.problems import InputError, Problems
from mixphone.review import tasks
from mixphone.review.across import AROUND, MOST_HITS, Index
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.worker import Worker
from mixphone.search.index import Found, Listener, search
from mixphone.search.matching import Hit

STEP = 20.0  # the seconds of indexing after which the hits so far are shown


class BySound:
    """Searches a folder's recordings in a process of low priority."""

    def __init__(self, folder: RecordingsFolder) -> None:
        self._folder, self.worker, self._thread = folder, Worker(), ThreadPoolExecutor(1)
        self._lock, self._is_open = threading.Lock(), True
        self._step: tuple[str, Future[Any]] | None = None  # the text that it seeks

    def answer(self, model: Path | None, text: str, indexes: Mapping[str, Index]) -> dict[str, Any]:
        """Return nothing while a step is under way. After it, return the hits so far, and how many
        recordings are `waiting`. The next question then begins another step."""
        if not model:
            raise InputError(
                "A search by sound needs a model. Check a few minutes of speech first."
            )
        keys = {one.path: key for key, one in self._folder.recordings.items()}
        with self._lock:
            if not self._step or (self._step[1].done() and self._step[0] != text):
                task = partial(_search, model, self._folder.home, list(keys), text)
                self._step = text, self._thread.submit(self.worker.run, task, lambda: self._is_open)
            if not (step := self._step[1]).done() or self._step[0] != text:
                return {}
            self._step = None
        (found, notes), _ = step.result()
        hits = [hit for hit in found.hits.get(text, []) if hit.recording in keys][:MOST_HITS]
        shown = [_shown(hit, key := keys[hit.recording], indexes.get(key)) for hit in hits]
        return {"hits": shown, "waiting": found.waiting, "notes": notes}

    def stop(self) -> None:
        self._is_open = False
        self._thread.shutdown()
        self.worker.stop()


def _search(model: Path, home: Path, recordings: list[Path], text: str) -> tuple[Found, list[str]]:
    found = search(Listener(model), home, recordings, [text], problems := Problems(), seconds=STEP)
    return found, tasks.sentences(problems, home)


def _shown(hit: Hit, key: str, index: Index | None) -> dict[str, Any]:
    """Return a hit as `across.find` does, with whichever words the transcript has at that time."""
    shown = {"key": key, "score": hit.score, "parts": ["", "", ""]}
    middle = (hit.start + hit.end) / 2
    for row in (row for row in index.rows if row.start <= middle < row.end) if index else ():
        shown |= {"id": row.id, "checked": row.checked}
        if len(row.words):
            starts, ends = row.words[:, 2:].T
            within = (ends.clip(max=hit.end) - starts.clip(hit.start)) / (ends - starts + 1e-3)
            first, last = (within >= min(within.max(), 0.5)).nonzero()[0][[0, -1]]
            start, stop = int(row.words[first, 0]), int(row.words[last, 1])
            parts = [row.text[:start], row.text[start:stop], row.text[stop:]]
            shown |= {"word": int(first), "parts": parts}
    return shown | {"start": max(hit.start - AROUND, 0), "end": hit.end + AROUND}
