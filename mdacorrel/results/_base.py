"""`Result`: what makes a class a table, a view in a notebook, and something that can be saved."""

from __future__ import annotations

import dataclasses
import html
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from .._support.messages import worded
from ._as_table import Column, Table


class Result:
    """The base of every result. It gives `to_dataframe` and a view in notebooks, and `save` takes it.

    A frozen dataclass in this package needs only to inherit from it. Its table is then its public fields
    that hold numbers, estimates or arrays of one length, and `_table` can say otherwise. Its `warnings` and
    `assumptions` are shown and written if it has them.
    """

    __slots__ = ()

    def to_dataframe(self) -> Any:
        """The numbers as a pandas DataFrame, whose ``attrs`` hold the units, warnings and assumptions."""
        frame = self._table().dataframe()
        frame.attrs.update(warnings=warnings_of(self), assumptions=assumptions_of(self))
        return frame

    def _repr_html_(self) -> str:
        return page(self._title(), self._table(), self)

    def _title(self) -> str:
        text = repr(self)
        return text[1:-1] if text.startswith("<") and text.endswith(">") else type(self).__name__

    def _table(self) -> Table:
        public = {name: value for name, value in state_of(self).items() if not name.startswith("_")}
        lengths = [len(x) for x in public.values() if isinstance(x, np.ndarray) and x.ndim == 1]
        one_row = not lengths or any(map(is_estimate, public.values()))
        return Table(columns_of(public, 1 if one_row else lengths[0]))

    def _state(self) -> dict[str, Any]:
        """What is saved. A class that is no dataclass gives this and `_from_state`."""
        return _fields(self)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)


def _fields(thing: Any) -> dict[str, Any]:
    return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing) if field.init}


def state_of(thing: Any) -> dict[str, Any]:
    """All that a result, or a dataclass within one, is made of."""
    return thing._state() if isinstance(thing, Result) else _fields(thing)


def from_state(kind: Any, state: dict[str, Any]) -> Any:
    """The inverse of `state_of`."""
    return kind._from_state(state) if issubclass(kind, Result) else kind(**state)


def table_of(result: Result) -> Table:
    """The columns of a result."""
    return result._table()


def title_of(result: Result) -> str:
    """What a result is, on one line."""
    return result._title()


def is_estimate(value: object) -> bool:
    """Whether this is a number with an error."""
    return isinstance(value, float) and isinstance(value, Result)


def columns_of(values: dict[str, Any], n_rows: int) -> list[Column]:
    """A column for each value that is a number, an estimate, a text or has an element for each row."""
    found = []
    for name, x in values.items():
        if is_estimate(x):
            found.append(Column(name, [float(x)] * n_rows, x.unit, [x.stderr] * n_rows, heading=x.name))
        elif isinstance(x, numbers.Real | str | np.bool_):
            found.append(Column(name, [x] * n_rows))
        elif isinstance(x, np.ndarray) and x.size == n_rows:
            found.append(Column(name, x.ravel()))
    return found


def _gathered(result: object, what: str) -> tuple[str, ...]:
    own = getattr(result, what, None)
    composite = isinstance(result, Result) and (
        dataclasses.is_dataclass(result) or isinstance(result, Mapping)
    )
    if own is not None or not composite:
        return tuple(own or ())
    parts = [part for part in state_of(result).values() if isinstance(part, Result)]
    return tuple(dict.fromkeys(line for part in parts for line in _gathered(part, what)))


def warnings_of(result: object) -> tuple[str, ...]:
    """A result's `warnings`; if it has no such attribute, those of the results in it."""
    return tuple(map(worded, _gathered(result, "warnings")))


def assumptions_of(result: object) -> tuple[str, ...]:
    """A result's `assumptions`; if it has no such attribute, those of the results in it."""
    return _gathered(result, "assumptions")


def notes_of(result: object) -> Sequence[str]:
    """The lines that go with a result wherever it is shown."""
    warnings = [f"warning: {line}" for line in warnings_of(result)]
    return warnings + [f"assumed: {line}" for line in assumptions_of(result)]


def assumed_lines(result: object) -> str:
    """The assumptions, each on a new line, for the end of a `repr`."""
    return "".join(f"\n  assumed: {line}" for line in assumptions_of(result))


def page(title: str, table: Table | None, result: object) -> str:
    """The HTML of a table between its title and the notes of its result."""
    notes = "".join(f"<li>{html.escape(note)}</li>" for note in notes_of(result))
    body = "" if table is None else table.html()
    return f"<div><p><b>{html.escape(title)}</b></p>{body}{notes and f'<ul>{notes}</ul>'}</div>"
