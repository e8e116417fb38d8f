"""The unit and the period of each column, as tables of shape (members, components)."""

from typing import Any

import numpy as np

from .._support.types import Array
from .._support.units import MIXED

TURNS = dict.fromkeys(("deg", "degree", "degrees", "°"), 360.0) | dict.fromkeys(
    ("rad", "radian", "radians"), 2 * np.pi
)


def _table(option: str, given: Any, shape: tuple[int, ...]) -> Array:
    table = np.array(given, dtype=object)
    if table.size == shape[0] * shape[1]:
        return table.reshape(shape)
    if table.size == 1 or table.shape == shape[1:]:
        return np.broadcast_to(table, shape)
    raise ValueError(
        f"There are {table.size} {option} for {shape[0] * shape[1]} columns. Give one for each column, one "
        "for each component, or one for all."
    )


def settle_units(unit: str | None, given: Any, shape: tuple[int, ...]) -> tuple[str, Array | None]:
    """The unit of a whole series, and the table of its columns' units if they differ."""
    if given is None:
        return unit or "", None
    table = _table("units", given, shape).astype(str)
    if (table == table.flat[0]).all():
        return str(table.flat[0]), None
    return MIXED if unit is None else unit, table


def natural_periods(units: Array) -> Array:
    """One turn for angles, and 0 for other units."""
    if not any(units.strides):  # one unit for all, which is the rule, needs no table
        return np.broadcast_to(TURNS.get(units.flat[0], 0.0), units.shape)
    return np.select([units == name for name in TURNS], list(TURNS.values()), 0.0)


def settle_periods(given: Any, units: Array) -> Array | None:
    """The periods that the units do not imply: 0 for none, and NaN where they do. None if all are implied."""
    if given is None:
        return None
    table = _table("periods", given, units.shape)
    try:
        periods = np.where(np.equal(table, np.array(None)), 0, table).astype(np.float64)
    except (TypeError, ValueError):
        periods = np.array(-1.0)
    if (periods < 0).any() or np.isinf(periods).any():
        raise ValueError(f"A period is a positive number, or None or 0 if there is none; not {given!r}.")
    periods[periods == natural_periods(units)] = np.nan
    return None if np.isnan(periods).all() else periods


def refit(table: Array | None, shape: tuple[int, ...]) -> Array | None:
    """A table for a result of another shape; None if that merges or splits columns which differ."""
    for axis in (0, 1):
        if table is not None and table.shape[axis] != shape[axis]:
            first = table.take([0], axis)
            alike = (table == first) | ((table != table) & (first != first))
            table = first if alike.all() else None
    return None if table is None else np.broadcast_to(table, shape)
