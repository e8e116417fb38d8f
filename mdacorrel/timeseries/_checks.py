"""Checks that several operations make on their series and options."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.messages import warn
from .._support.types import Array, SeriesLike

if TYPE_CHECKING:
    from ._series import TimeSeries


def finite_number(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
        raise ValueError(f"{option} must be a finite number, not {value!r}.")
    return float(value)


def interval(low: Any, high: Any) -> tuple[float, float]:
    low, high = finite_number("The lower limit", low), finite_number("The upper limit", high)
    if low >= high:
        raise ValueError(f"The lower limit, {low:g}, must be below the upper one, {high:g}.")
    return low, high


def require_3d(series: TimeSeries, purpose: str) -> None:
    if series.n_components != 3:
        raise ValueError(
            f"Cannot {purpose}: that needs vectors of 3 components, and {series.name or 'this series'} has "
            f"{series.n_components}. Join x, y and z with stack_components()."
        )


def weights_for(series: TimeSeries, weights: SeriesLike) -> Array:
    """A weight for every value, as a read-only view with the shape of `values`."""
    partner = series._partner(weights)
    partner._require_finite("use these weights")
    if partner.n_members > series.n_members or partner.n_components > series.n_components:
        raise ValueError(
            f"Weights of shape {partner.shape} do not fit a series of shape {series.shape}. "
            "Give one weight for each frame, or one for each value."
        )
    return np.broadcast_to(partner.values, series.values.shape)


def full_turn(series: TimeSeries) -> float:
    """One turn in the unit of a series of angles. A series without a unit is in degrees."""
    if series.unit not in ("", "deg", "rad"):
        raise ValueError(
            f"This needs angles in deg or rad, but {series.name or 'the series'} is in {series.unit}. "
            "If they are angles, say so with rename(unit='deg')."
        )
    return 2 * np.pi if series.unit == "rad" else 360.0


def warn_if_wrapped(series: TimeSeries, result: str) -> None:
    """Warn when plain arithmetic over time meets an angle that jumps across the end of its range."""
    if series.unit not in ("deg", "rad"):
        return
    if (np.abs(np.diff(series.values, axis=0)) > full_turn(series) / 2).any():
        warn(
            f"{series.name or 'This angle'} jumps by more than half a turn between frames, which distorts "
            f"its {result}. Call unwrap() or wrap_around_mean() on it first."
        )
