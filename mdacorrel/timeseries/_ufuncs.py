"""Arithmetic and NumPy's ufuncs on series, and what they do to the unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import units
from .._support.messages import warn

if TYPE_CHECKING:
    from ._series import TimeSeries


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ALIKE = _names("add subtract maximum minimum fmax fmin hypot remainder fmod")
_COMPARE = _names("less less_equal greater greater_equal equal not_equal arctan2")
_KEEP = _names("negative positive absolute fabs rint floor ceil trunc conjugate copysign")
_POWERS = {"square": 2.0, "sqrt": 0.5, "cbrt": 1 / 3, "reciprocal": -1.0}
_RADIANS = _names("deg2rad radians arccos arcsin arctan arctan2")


def result_unit(ufunc: str, given: Sequence[str], operands: Sequence[Any]) -> str:
    """The unit of a ufunc's result, from the units of its operands ("" for plain numbers)."""
    first, last = given[0], given[-1]
    if ufunc in _ALIKE | _COMPARE and first and last and not units.same(first, last):
        raise ValueError(
            f"Cannot {ufunc} a series in {first} and one in {last}. Convert one, and state its new unit "
            "with rename(unit=...)."
        )
    if ufunc in ("cos", "sin", "tan") and first == "deg":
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


def _is_series(operand: Any) -> bool:
    return hasattr(operand, "_clock")


def align(series: TimeSeries, other: Any) -> Any:
    """An operand shaped to broadcast against `values`."""
    if _is_series(other):
        series._clock.require_same(other._clock)
        if any(1 != a != b != 1 for a, b in zip(series._values.shape, other._values.shape, strict=True)):
            raise ValueError(
                f"Series of (frames, members, components) {series._values.shape} and {other._values.shape} "
                "do not combine: members and components must be as many, or one."
            )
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


def apply(series: TimeSeries, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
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
    unit = result_unit(ufunc.__name__, [x.unit if _is_series(x) else "" for x in inputs], operands)
    values = ufunc(*operands)
    if np.iscomplexobj(values) or values.dtype == bool:
        return values.reshape(len(values), *(length for length in values.shape[1:] if length > 1))
    names = [x.name or "series" if _is_series(x) else str(x) if np.ndim(x) == 0 else "array" for x in inputs]
    return max(given, key=lambda s: s.values.size)._derive(
        values,
        f"{ufunc.__name__}({', '.join(names)})",
        unit=unit,
        members=next((s._members for s in given if s._members and s.n_members == values.shape[1]), None),
        components=next(
            (s._components for s in given if s._components and s.n_components == values.shape[2]), None
        ),
    )
