"""Functions of each value, and shifts and scalings of a whole series."""

from __future__ import annotations

import numpy as np

from .._support import units
from .._support.messages import check_choice, warn
from .._support.types import Array
from ._checks import finite_number, radians_per_unit, warn_if_a_turn_off, warn_if_wrapped
from ._core import Core, Series
from ._vectors import lengths

_LOG_FLOOR = 1e-12
_EXP_CEILING = 82.0
_COSINE_ROUNDING = 1e-6


def _in_first_component(series: Core[Series], first: Array) -> Array:
    values = np.zeros(series.values.shape)
    values[..., :1] = first
    return values


def square(series: Core[Series], *, like_charmm: bool = False) -> Series:
    """The square of every value (SQUAre).

    With `like_charmm`, a vector's first component becomes its squared length and the others 0.
    """
    values = series.values**2
    if like_charmm:
        values = _in_first_component(series, values.sum(axis=2, keepdims=True))
    step = "squared length in the first component" if like_charmm else "square"
    return series._derive(values, step, unit=lambda unit: units.power(unit, 2))


def absolute(series: Core[Series], *, like_charmm: bool = False) -> Series:
    """The absolute value of every value (ABS).

    With `like_charmm`, a vector's first component becomes its length and the others 0.
    """
    if like_charmm:
        values = _in_first_component(series, lengths(series.values))
        return series._derive(values, "length in the first component", periods=None)
    return series._derive(np.abs(series.values), "abs", periods=None)


def sqrt(series: Core[Series], *, negative: str = "signed") -> Series:
    """The square root of every value (SQRT).

    A negative q gives ``-sqrt(-q)``, or 0 with ``negative="zero"`` as in today's CHARMM.
    """
    check_choice("negative", negative, ("signed", "zero"))
    values = np.maximum(series.values, 0) if negative == "zero" else series.values
    roots = np.sign(values) * np.sqrt(np.abs(values))
    return series._derive(roots, f"sqrt(negative={negative!r})", unit=lambda unit: units.power(unit, 0.5))


def log(series: Core[Series], *, like_charmm: bool = False) -> Series:
    """The natural logarithm (LOG).

    Zero and negative values give ln(1e-12), with a warning; ``np.log`` gives -inf and NaN instead. With
    `like_charmm`, all values below 1e-12 do, and there is no warning.
    """
    floored = series.values < _LOG_FLOOR if like_charmm else series.values <= 0
    if floored.any() and not like_charmm:
        warn(
            f"{floored.sum()} values are zero or negative, the first at frame {np.argwhere(floored)[0, 0]}; "
            f"their logarithm is set to ln({_LOG_FLOOR:g}). Slice them off before any fit."
        )
    values = np.log(np.where(floored, _LOG_FLOOR, series.values))
    return series._derive(values, f"log(like_charmm={like_charmm})", unit="")


def exp(series: Core[Series], *, like_charmm: bool = False) -> Series:
    """The exponential (EXP). With `like_charmm`, values above 82 count as 82."""
    values = np.minimum(series.values, _EXP_CEILING) if like_charmm else series.values
    return series._derive(np.exp(values), f"exp(like_charmm={like_charmm})", unit="")


def cos(series: Core[Series]) -> Series:
    """The cosine (COS) of angles in degrees, or in radians if the unit is ``rad`` or the period 2 pi."""
    return series._derive(np.cos(series.values * radians_per_unit(series)), "cos", unit="")


def cos2(series: Core[Series]) -> Series:
    """``3 cos(q)**2 - 1`` (COS2), which is twice the Legendre polynomial P2. Angles are as for `cos`."""
    return series._derive(3 * cos(series).values ** 2 - 1, "3 cos^2 - 1", unit="")


def arccos(series: Core[Series]) -> Series:
    """The arc cosine in degrees (ACOS). Values are clipped to [-1, 1], with a warning unless by rounding."""
    if (outside := np.abs(series.values) > 1 + _COSINE_ROUNDING).any():
        warn(
            f"{outside.sum()} values lie outside [-1, 1] and are clipped to it for the arc cosine. "
            "If they are dot products, normalize() the vectors first."
        )
    return series._derive(np.degrees(np.arccos(np.clip(series.values, -1, 1))), "arccos", unit="deg")


def between(series: Core[Series], low: float, high: float) -> Series:
    """1 where ``low <= q <= high``, else 0 (STATe). A limit may be infinite; NaN stays NaN."""
    if not low <= high:
        raise ValueError(f"The lower limit, {low!r}, must not be above the upper one, {high!r}.")
    warn_if_a_turn_off(series, low, high)
    values = series.values
    inside = np.where(np.isnan(values), np.nan, (low <= values) & (values <= high))
    return series._derive(inside, f"between({low:g}, {high:g})", unit="")


def heaviside(series: Core[Series]) -> Series:
    """1 where ``q >= 0``, else 0 (HEAViside). NaN stays NaN."""
    return between(series, 0, np.inf)


def zeros_like(series: Core[Series]) -> Series:
    """Zeros with the same shape, clock and labels (ZERO)."""
    return series._derive(np.zeros(series.values.shape), "zeros")


def cosine_wave(series: Core[Series], periods: float) -> Series:
    """A test signal with the same shape and clock (TEST): ``cos(2 pi periods k / N)`` at frame k of N."""
    wave = np.cos(2 * np.pi * finite_number("periods", periods) * np.arange(len(series)) / len(series))
    values = wave[:, None, None] * np.ones(series.values.shape[1:])
    return series._derive(values, f"cosine_wave({periods:g})", unit="")


def subtract_mean(series: Core[Series]) -> Series:
    """Each member and component less its plain mean over time (DAVErage)."""
    series._require_finite("subtract the mean")
    series = warn_if_wrapped(series, "mean")
    return series._derive(series.values - series.values.mean(axis=0), "subtract_mean")


def subtract_first(series: Core[Series]) -> Series:
    """Each frame less the first (DINItial)."""
    series = warn_if_wrapped(series, "change since the first frame")
    return series._derive(series.values - series.values[0], "subtract_first")


def subtract_min(series: Core[Series]) -> Series:
    """Each member and component less its minimum over time (DMIN)."""
    series._require_finite("subtract the minimum")
    series = warn_if_wrapped(series, "minimum")
    return series._derive(series.values - series.values.min(axis=0), "subtract_min")


def _divide(series: Core[Series], divisor: Array, what: str) -> Series:
    if not divisor.all():
        member = series.members[np.argwhere(divisor == 0)[0, 0]]
        where = f" for member {member}" if series.n_members > 1 else ""
        raise ValueError(f"Cannot divide by {what}: it is zero{where}. Divide by a number of your choice.")
    return series._derive(series.values / divisor, f"divide by {what}", unit="")


def divide_by_first(series: Core[Series], *, like_charmm: bool = False) -> Series:
    """Each member and component over its first value (DIVFirst).

    With `like_charmm` the divisor is the length of the first vector, so a negative scalar starts at -1.
    """
    if like_charmm:
        return _divide(series, lengths(series.values[0]), "the first length")
    return _divide(series, series.values[0], "the first value")


def divide_by_max(series: Core[Series]) -> Series:
    """Each member over the largest length, or absolute value, that it reaches (DIVMaximum)."""
    series._require_finite("divide by the maximum")
    return _divide(series, lengths(series.values).max(axis=0), "the largest length")
