"""Arithmetic and NumPy's ufuncs on series, and what they do to the unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import units
from .._support.messages import warn
from .._support.types import Array
from ._checks import require_combinable
from ._core import Core, Series
from ._units import MIXED, TURNS


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ALIKE = _names("add subtract maximum minimum fmax fmin hypot remainder fmod")
_COMPARE = _names("less less_equal greater greater_equal equal not_equal arctan2")
_KEEP = _names("negative positive absolute fabs rint floor ceil trunc conjugate copysign")
_POWERS = {"square": 2.0, "sqrt": 0.5, "cbrt": 1 / 3, "reciprocal": -1.0}
_RADIANS = _names("deg2rad radians arccos arcsin arctan arctan2")
_FOLDS = (2, 3, 4, 5, 6)  # such a multiple of an angle is an angle still; other factors change the unit
_ANGLE_FACTORS = {
    "deg2rad": np.pi / 180,
    "radians": np.pi / 180,
    "rad2deg": 180 / np.pi,
    "degrees": 180 / np.pi,
}


def result_unit(ufunc: str, given: Sequence[str], operands: Sequence[Any]) -> str:
    """The unit of a ufunc's result, from the units of its operands ("" for plain numbers)."""
    first, last = given[0], given[-1]
    if ufunc in _ALIKE | _COMPARE and first and last and not units.same(first, last):
        raise ValueError(
            f"Cannot {ufunc} a series in {first} and one in {last}. Convert one, and state its new unit "
            "with rename(unit=...)."
        )
    if ufunc in ("cos", "sin", "tan") and TURNS.get(first) == 360:
        warn(f"np.{ufunc} takes radians, but this series is in degrees. Use np.{ufunc}(np.radians(series)).")
    if ufunc in _ALIKE:
        return first or last
    if ufunc in _KEEP:
        return first
    if ufunc in _POWERS:
        return units.power(first, _POWERS[ufunc])
    if ufunc in ("multiply", "divide"):
        return units.multiply(first, last, 1 if ufunc == "multiply" else -1)
    if ufunc in ("power", "float_power") and np.ndim(operands[1]) == 0 and np.isfinite(operands[1]):
        return units.power(first, float(operands[1]))
    if ufunc in ("rad2deg", "degrees"):
        return "deg"
    return "rad" if ufunc in _RADIANS else ""


def _column_units(ufunc: str, inputs: Sequence[Any], operands: Sequence[Any]) -> dict[str, Any]:
    """The `unit` of the result, and its `units` where the operands' columns differ in theirs."""
    whole = [x.unit if _is_series(x) else "" for x in inputs]
    uneven = [x.unit for x in inputs if _is_series(x) and x._units is not None]
    if not uneven:
        return {"unit": result_unit(ufunc, whole, operands)}
    shape = np.broadcast_shapes(*map(np.shape, operands))[1:]
    tables = (np.broadcast_to(x._unit_table if _is_series(x) else "", shape) for x in inputs)
    columns = list(zip(*(table.ravel().tolist() for table in tables), strict=True))
    found = {given: result_unit(ufunc, given, operands) for given in dict.fromkeys(columns)}
    return {"unit": MIXED if any(uneven) else "", "units": [found[given] for given in columns]}


def _periods(ufunc: str, inputs: Sequence[Any], operands: Sequence[Any]) -> Array | None:
    """The periods that survive a shift, a scaling, or a sum of like angles; NaN where the unit decides."""
    tables = [x._period_table for x in inputs if _is_series(x)]
    if not any(x._periods is not None or x._period_table.any() for x in inputs if _is_series(x)):
        return None
    first, last = tables[0], tables[-1]
    if ufunc in ("add", "subtract", "negative", "positive"):
        return np.where((first == 0) | (last == 0) | np.isclose(first, last), np.maximum(first, last), np.nan)
    if ufunc in _ANGLE_FACTORS:
        return np.where(first > 0, first * _ANGLE_FACTORS[ufunc], np.nan)
    numbers = [x for x in operands if np.ndim(x) == 0]
    if numbers and (ufunc == "multiply" or (ufunc == "divide" and np.ndim(operands[1]) == 0)):
        factor = abs(numbers[0])
        if 0 < factor < np.inf:
            factor = factor if ufunc == "multiply" else 1 / factor
            return first if factor in _FOLDS else first * factor
    if ufunc == "remainder" and np.ndim(operands[1]) == 0 and 0 < operands[1] < np.inf:
        return np.where(first > 0, operands[1], np.nan)
    return None


def _angle_unit(unit: str, periods: Array) -> str:
    """Degrees times π/180 are radians, and the other way round: their period shows it."""
    other = "rad" if TURNS[unit] == 360 else "deg"
    return other if np.allclose(periods, TURNS[other], rtol=1e-4) else unit


def _is_series(operand: Any) -> bool:
    return isinstance(operand, Core)


def align(series: Core[Series], other: Any) -> Any:
    """An operand shaped to broadcast against `values`."""
    if _is_series(other):
        require_combinable(series, other)
        return other._values
    array = np.asarray(other)
    if array.ndim in (0, 3):
        return array
    try:
        return np.broadcast_to(array, series.shape).reshape(series._values.shape)
    except ValueError:
        raise ValueError(
            f"An array of shape {array.shape} does not fit a series of shape {series.shape}. "
            "Make it a TimeSeries, or give it the axes (frames, members, components)."
        ) from None


def apply(series: Core[Series], ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """A series where the result has a real number for each value; else what NumPy gives for arrays."""
    if any(map(_is_series, (*options.get("out", ()), *(inputs[:1] if method == "at" else ())))):
        raise TypeError("A TimeSeries cannot be changed in place; assign the result to a name instead.")
    inputs = tuple(series._on_my_clock(x) if hasattr(x, "results") else x for x in inputs)
    given = [x for x in inputs if _is_series(x)]
    if method != "__call__" or ufunc.signature or ufunc.nout != 1 or options:
        for other in given if method == "__call__" else ():
            given[0]._clock.require_same(other._clock)
        options = {key: np.asarray(x) if _is_series(x) else x for key, x in options.items()}
        return getattr(ufunc, method)(*(np.asarray(x) if _is_series(x) else x for x in inputs), **options)
    operands = [align(series, x) for x in inputs]
    labels = _column_units(ufunc.__name__, inputs, operands)
    values = ufunc(*operands)
    if np.iscomplexobj(values) or values.dtype == bool:
        return values.reshape(len(values), *(length for length in values.shape[1:] if length > 1))
    periods = _periods(ufunc.__name__, inputs, operands)
    if periods is not None and "units" not in labels and labels["unit"] in TURNS:
        labels["unit"] = _angle_unit(labels["unit"], periods)
    names = [x.name or "series" if _is_series(x) else str(x) if np.ndim(x) == 0 else "array" for x in inputs]
    return max(given, key=lambda s: s.values.size)._derive(
        values,
        f"{ufunc.__name__}({', '.join(names)})",
        others=given,
        periods=None if periods is None else np.broadcast_to(periods, values.shape[1:]),
        **labels,
        members=next((s._members for s in given if s._members and s.n_members == values.shape[1]), None),
        components=next(
            (s._components for s in given if s._components and s.n_components == values.shape[2]), None
        ),
    )
