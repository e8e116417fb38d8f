"""What NumPy's ufuncs do to the unit of a series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support import units
from .._support.messages import warn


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
