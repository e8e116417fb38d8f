"""A table as the parts of a series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._support.assumptions import as_history, ledger
from ..._support.messages import warn
from ..._support.types import Array
from .._clock import Clock
from .clock import no_clock, read_clock
from .lammps_names import label, quantity_of
from .roles import choose
from .stated import statement
from .table import Table, Wishes

_READ, _NO_TIMES = "read from ", "no column of times"


class Parts(NamedTuple):
    """What `adopt` takes, and which of the table's columns the values are."""

    values: Array
    clock: Clock
    labels: dict[str, Any]
    columns: list[int]


def lacks_clock(history: Sequence[str]) -> bool:
    """Whether a series was last read from a table without times, and without dt=."""
    return next((line.endswith(_NO_TIMES) for line in reversed(history) if line.startswith(_READ)), False)


def _in_system(table: Table, units: str | None) -> Table:
    """With the units that a LAMMPS system gives to those of its columns that state none."""
    if units and table.system and units != table.system:
        warn(f"{table.path} states units {table.system}, but units={units!r} replaces that.")
    if (system := units or table.system) is None:
        return table
    pairs = zip(table.names, table.units, strict=True)
    return replace(
        table,
        system=system,
        units=table.units
        if table.is_own
        else [unit or label(system, quantity_of(name)) for name, unit in pairs],
        history=[*table.history, statement("units", system)],
    )


def _warn_if_not_finite(table: Table, values: Array, chosen: list[int]) -> None:
    if not np.isfinite([values.min(), values.max()]).all():
        row, at = np.argwhere(~np.isfinite(table.values[:, chosen]))[0]
        warn(
            f"{table.place(row)}: column {chosen[at]} is {table.values[row, chosen[at]]}. It is read so, "
            "but a series that is not finite cannot be correlated."
        )


def to_parts(table: Table, wishes: Wishes, *, needs_clock: bool = True) -> Parts:
    """The chosen columns, as one member's components. Without `needs_clock`, having no time is not said."""
    table = _in_system(table, wishes.units)
    axis, chosen = choose(table, wishes)
    with ledger() as assumed:
        if axis is None:
            clock, rows = no_clock(table, wishes, quiet=not needs_clock), None
        else:
            clock, rows = read_clock(table, axis, wishes)
    values = table.values.take(chosen, axis=1) if rows is None else table.values[rows[:, None], chosen]
    _warn_if_not_finite(table, values, chosen)
    source = (
        f"times from column {axis}" if axis is not None else _NO_TIMES if wishes.dt is None else "dt given"
    )
    named = any(table.names[at] for at in chosen)
    labels = {
        "name": (table.names[chosen[0]] if len(chosen) == 1 else "") or table.name,
        "units": [table.units[at] for at in chosen],
        "periods": [table.periods.get(at, np.nan) for at in chosen] if table.periods else None,
        "components": [table.names[at] or str(at) for at in chosen] if named else None,
        "history": [*table.history, *as_history(assumed), f"{_READ}{table.path.name}, {source}"],
    }
    return Parts(values[:, None, :], clock, labels, chosen)
