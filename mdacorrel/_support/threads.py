"""Threads for NumPy work, within the user's limit."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")

_MOST = 8  # beyond this, memory bandwidth and the interpreter lock leave nothing to gain
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """Threads that a computation may use: OMP_NUM_THREADS if set, else the cores open to this process."""
    if (limit := _limit.get()) is not None:
        return limit
    setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep the enclosed work on the calling thread, as suits one worker among several."""
    token = _limit.set(1)
    try:
        yield
    finally:
        _limit.reset(token)


def thread_map(function: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
    """Like `map`, on several threads. Results come in order, and only a few are in flight at a time."""
    count = thread_count()
    if count == 1 or (isinstance(items, list | range) and len(items) < 2):
        yield from map(function, items)
        return
    pending: deque[Future[_R]] = deque()
    pool = ThreadPoolExecutor(count, initializer=_limit.set, initargs=(1,))
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
