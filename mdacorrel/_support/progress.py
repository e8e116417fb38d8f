"""Progress for the stages that are usually over at once: it appears only when one of them takes a while.

`showing_progress` switches it on for all that the calling thread does, so no formula needs an option for it.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from .messages import is_bar_open, progress_bar

_T = TypeVar("_T")

PATIENCE = 2.0  # seconds
_shown: ContextVar[tuple[int, Mapping[str, Any]] | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(verbose: bool, options: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Have slow stages show themselves, if `verbose`. Of tqdm's `options`, those for the stream count."""
    kept = {name: value for name, value in (options or {}).items() if name in ("file", "ncols", "ascii")}
    shows = verbose and not (options or {}).get("disable")
    token = _shown.set((os.getpid(), kept) if shows else _shown.get())
    try:
        yield
    finally:
        _shown.reset(token)


def _options() -> Mapping[str, Any] | None:
    shown = _shown.get()
    return shown[1] if shown is not None and shown[0] == os.getpid() else None  # a forked worker is silent


def tracked(
    items: Iterable[_T], total: int, stage: str, unit: str, size: Callable[[_T], int] = lambda _: 1
) -> Iterator[_T]:
    """The items, with a bar if they are slow to come and no other bar is open."""
    if (options := _options()) is None or is_bar_open():
        yield from items
        return
    with progress_bar(
        total, verbose=True, desc=stage, unit=unit, delay=PATIENCE, leave=False, **options
    ) as bar:
        for item in items:
            bar.update(size(item))
            yield item


@contextmanager
def waiting(stage: str) -> Iterator[None]:
    """Show the seconds of a slow stage that has no steps to count, while no bar is open. It must not fork."""
    if (options := _options()) is None:
        yield
        return
    stream, start, done = options.get("file") or sys.stderr, time.monotonic(), threading.Event()

    def tick() -> None:
        line, pause = "", PATIENCE
        while not done.wait(pause):
            pause = 0.5
            if not is_bar_open():
                line = f"{stage}: {time.monotonic() - start:.0f} s"
                print(line, end="\r", file=stream, flush=True)
        if line:
            print(" " * len(line), end="\r", file=stream, flush=True)

    (thread := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
