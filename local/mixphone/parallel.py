"""Threads for work that releases the interpreter lock, and a process's place among others."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 8  # items for each thread; this bounds the results that are held in memory
_WORKER = "mixphone-worker"


class Team(NamedTuple):
    """The processes that train one network together, as one of them sees it."""

    rank: int = 0  # that one's number; the first leads
    size: int = 1
    meeting: str = ""  # the file by which they find each other


ALONE = Team()


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Map in threads. The results keep their order, so the thread count changes no sum of them.

    Within another map's function it starts no threads, since that map already fills the cores.
    """
    if threads == 1 or threading.current_thread().name.startswith(_WORKER):
        yield from map(function, items)
        return
    with _pool(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > AHEAD * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def working_ahead(
    function: Callable[[Item], Result], expected: Sequence[Item], threads: int
) -> Iterator[Callable[[Item], Result]]:
    """Give the same function, but a call with an `expected` item also begins on the next ones."""
    places, begun = {item: n for n, item in enumerate(expected)}, dict[Item, Future[Result]]()

    def call(item: Item) -> Result:
        if threads == 1 or len(expected) == 1 or (place := places.pop(item, None)) is None:
            return function(item)
        for later in expected[place : place + AHEAD * threads]:
            if later not in begun:
                begun[later] = pool.submit(function, later)
        return begun.pop(item).result()

    with _pool(threads) as pool:
        yield call


@contextmanager
def _pool(threads: int) -> Iterator[Executor]:
    """After an error or Ctrl-C, the work that has not begun is dropped."""
    pool = ThreadPoolExecutor(threads, _WORKER)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
