"""What had to be assumed about an input: said once, recorded with the result, or refused under `strict`.

Code that cannot read a fact from the file, and was not told it, calls `assume`. The public function around it
opens a `ledger`, and puts `as_history(entries)` into the history of the series that it makes. From there the
entries travel wherever the history does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .messages import warn

_MARK = "assumed: "
_open: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("ledgers", default=())


@contextmanager
def ledger(strict: bool = False) -> Iterator[list[str]]:
    """Collect what this thread assumes. An outer ledger gets the entries too, and its `strict` holds."""
    entries: list[str] = []
    token = _open.set((*_open.get(), (entries, bool(strict))))
    try:
        yield entries
    finally:
        _open.reset(token)


def assume(assumption: str, remedy: str) -> None:
    """Say what is assumed, and how to state it. Each is a whole sentence; `remedy` names the keyword."""
    ledgers = _open.get()
    if any(strict for _, strict in ledgers):
        raise ValueError(f"{assumption} That is refused with strict=True. {remedy}")
    if not any(assumption in entries for entries, _ in ledgers):
        warn(f"{assumption} {remedy}")
    for entries, _ in ledgers:
        if assumption not in entries:
            entries.append(assumption)


def as_history(assumptions: Iterable[str]) -> tuple[str, ...]:
    """The lines of a history that record these."""
    return tuple(_MARK + assumption for assumption in dict.fromkeys(assumptions))


def in_history(history: Iterable[str]) -> tuple[str, ...]:
    """The assumptions that a history records, each once."""
    return tuple(dict.fromkeys(line.removeprefix(_MARK) for line in history if line.startswith(_MARK)))
