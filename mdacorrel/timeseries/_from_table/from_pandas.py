"""A pandas DataFrame or Series as a table. pandas itself is never imported."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._support.assumptions import as_history
from ..._support.numerals import excerpt
from ..._support.types import Array
from .headings import join_heading, split_heading
from .roles import Roles
from .table import Fault, Table

_PS_PER_NS = 1000


def is_pandas(source: object) -> bool:
    """Whether this has an index and named columns, or is one such column."""
    index = getattr(source, "index", None)
    return (
        index is not None
        and not callable(index)
        and hasattr(source, "items")
        and hasattr(source, "__array__")
    )


def _heading(label: Any) -> str:
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(str(level) for level in levels if level is not None).strip()


def _numbers(column: Any) -> Array | None:
    """A column as floats, and durations in ps; None for text and dates."""
    kind = getattr(getattr(column, "dtype", None), "kind", "O")
    if kind == "c":
        raise TypeError("A series holds real numbers. Give the real and imaginary parts as two columns.")
    if kind == "m":
        return np.asarray(np.asarray(column) / np.timedelta64(1, "ns") * _PS_PER_NS)
    try:
        return None if kind == "M" else np.asarray(column, dtype=np.float64)
    except (TypeError, ValueError):
        return None


def _table(path: Path, columns: list[tuple[str, Any]], attrs: dict[str, Any]) -> Table:
    """`attrs` may hold the units and the assumptions that ``to_dataframe`` keeps there."""
    values, headings, faults = np.full((len(columns[0][1]), len(columns)), np.nan), [], {}
    for at, (heading, column) in enumerate(columns):
        if (numbers := _numbers(column)) is not None:
            values[:, at] = numbers
        else:
            cells = [str(cell) for cell in column]
            cell = next((cell for cell in cells if _numbers([cell]) is None), cells[0])
            values[:, at] = [np.nan if (n := _numbers([cell])) is None else n[0] for cell in cells]
            cause = f"the column {heading!r} holds {excerpt(cell)}, which is not a number"
            faults[at] = Fault(cell, f"In this {path}, {cause}. Drop that row, or choose other columns.")
        is_duration = getattr(getattr(column, "dtype", None), "kind", "") == "m"
        headings.append(join_heading(split_heading(heading)[0] or "time", "ps") if is_duration else heading)
    table = Table.headed(path, values, headings, has_axis=False, faults=faults)
    if isinstance(units := attrs.get("units"), dict):
        table.units = [
            own or str(units.get(name, "")) for name, own in zip(headings, table.units, strict=True)
        ]
        table.aside = {at for at, name in enumerate(headings) if "stderr" in name.split() and at}
        table.history = list(as_history(map(str, attrs.get("assumptions", ()))))
    return table


def table_of(source: Any) -> Table:
    """The columns, after the level of the index that is their time, if one is.

    An index without a name is the time only if no column is, and if it holds durations or decimal numbers.
    """
    is_frame = hasattr(source, "columns")
    path = Path("DataFrame" if is_frame else "Series")
    items = list(source.items()) if is_frame else [(source.name, source)]
    if not items or not len(source.index):
        raise ValueError(f"This {path} is empty. Give one with at least one row and one column.")
    numbered = [label for label, _ in items] == list(range(len(items)))
    columns = [("" if numbered else _heading(label), column) for label, column in items]
    index, attrs = source.index, getattr(source, "attrs", {})
    table = _table(path, columns, attrs)
    own = Roles(table).time()
    if own is not None and len(columns) == 1:  # times that are wanted as values
        table.is_own = True
        return table
    if own is not None and own not in Roles(table).counters:
        return table
    for level, name in enumerate(getattr(index, "names", ())):
        times = index.get_level_values(level)
        with_index = _table(path, [(_heading(name), times), *columns], attrs)
        if Roles(with_index).time() == 0:
            return with_index
        if own is None and times.dtype.kind == "f" and index.nlevels == 1:
            with_index.has_axis = True
            return with_index
    return table
