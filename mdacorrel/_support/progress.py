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


class _Line:
    """The line on which the seconds of the innermost stage are counted."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.stages: list[object] = []
        self._shown: tuple[Any, int] | None = None

    def show(self, text: str, stream: Any) -> None:
        width = max(len(text), self._shown[1] if self._shown else 0)
        print(text.ljust(width), end="\r", file=stream, flush=True)
        self._shown = stream, width

    def erase(self) -> None:
        with self.lock:
            if self._shown:
                self.show("", self._shown[0])
                self._shown = None


_line = _Line()
erase_waiting = _line.erase
if hasattr(os, "register_at_fork"):  # so that no worker inherits a stream in the middle of a write
    os.register_at_fork(
        before=_line.lock.acquire, after_in_parent=_line.lock.release, after_in_child=_line.lock.release
    )


@contextmanager
def waiting(stage: str) -> Iterator[None]:
    """Show the seconds of a slow stage that has no steps to count, unless a bar or a stage is open in it."""
    if (options := _options()) is None:
        yield
        return
    stream, start, done = options.get("file") or sys.stderr, time.monotonic(), threading.Event()

    def tick() -> None:
        pause = PATIENCE
        while not done.wait(pause):
            pause = 0.5
            with _line.lock:
                if not is_bar_open() and _line.stages[-1] is done:
                    _line.show(f"{stage}: {time.monotonic() - start:.0f} s", stream)

    _line.stages.append(done)
    (thread := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _line.stages.remove(done)
        erase_waiting()
