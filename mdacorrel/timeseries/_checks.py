"""Checks that several operations make on their series and options."""

from __future__ import annotations

import numbers
from typing import Any, TypeVar

import numpy as np

from .._support.assumptions import as_history, assume
from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ._core import Core, Series
from ._units import TURNS, natural_periods

_VALUES_AT_ONCE = 1 << 20
_FEWEST_ANGLES = 20  # frames; fewer may all be small by chance

Checked = TypeVar("Checked", bound="Core[Any]")


def finite_number(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
        raise ValueError(f"{option} must be a finite number, not {value!r}.")
    return float(value)


def interval(low: Any, high: Any) -> tuple[float, float]:
    low, high = finite_number("The lower limit", low), finite_number("The upper limit", high)
    if low >= high:
        raise ValueError(f"The lower limit, {low:g}, must be below the upper one, {high:g}.")
    return low, high


def require_3d(series: Core[Series], purpose: str) -> None:
    if series.n_components != 3:
        raise ValueError(
            f"Cannot {purpose}: that needs vectors of 3 components, and {series.name or 'this series'} has "
            f"{series.n_components}. Join x, y and z with stack_components()."
        )


def require_combinable(series: Core[Series], other: Core[Any]) -> None:
    series._clock.require_same(other._clock)
    if any(1 != a != b != 1 for a, b in zip(series.values.shape, other.values.shape, strict=True)):
        raise ValueError(
            f"Series of (frames, members, components) {series.values.shape} and {other.values.shape} "
            "do not combine: members and components must be as many, or one."
        )


def partner_of(series: Core[Series], other: SeriesLike) -> Series:
    """An operand as a series that combines with `series` frame by frame."""
    partner = series._on_my_clock(other)
    require_combinable(series, partner)
    return partner


def operands(series: Core[Series], *others: SeriesLike | None) -> list[Series]:
    """Those of the optional operands that were given, as series."""
    return [series._on_my_clock(other) for other in others if other is not None]


def weights_for(series: Core[Series], weights: SeriesLike) -> Array:
    """A weight for every value, as a read-only view with the shape of `values`."""
    partner = partner_of(series, weights)
    partner._require_finite("use these weights")
    if partner.n_members > series.n_members or partner.n_components > series.n_components:
        raise ValueError(
            f"Weights of shape {partner.shape} do not fit a series of shape {series.shape}. "
            "Give one weight for each frame, or one for each value."
        )
    return np.broadcast_to(partner.values, series.values.shape)


def full_turn(series: Core[Series]) -> Array:
    """The period of each column, of shape (members, components), for an operation on angles.

    A series without unit or period is in degrees. A column that has no period, beside some that do, gets 0.
    """
    periods = series._period_table
    if periods.any() and series.unit not in TURNS:
        return periods
    if series.unit not in ("", *TURNS):
        raise ValueError(
            f"This needs angles in deg or rad, but {series.name or 'the series'} is in {series.unit}. "
            "If they are angles, say so with rename(unit='deg'), or give a period with rename(periods=...)."
        )
    if not series.unit:
        doubt_degrees(series.values)
    return np.where(periods > 0, periods, TURNS[series.unit or "deg"])


def doubt_degrees(angles: Array) -> None:
    """For angles without unit or period, which are taken as degrees: say so if they look like radians."""
    if len(angles) >= _FEWEST_ANGLES and angles.size and 1 < np.abs(angles).max() <= 2.001 * np.pi:
        assume(
            "The angles have no unit and are taken as degrees, though none lies beyond 2π.",
            'Say which they are, with rename(unit="rad") or rename(unit="deg").',
        )


def radians_per_unit(series: Core[Series]) -> Array:
    """What turns each column into radians: its unit if that is deg or rad, else its period is one turn."""
    turns, natural = full_turn(series), natural_periods(series._unit_table)
    turns = np.where(natural > 0, natural, turns)
    if not turns.all():
        label = series.column_labels[int(np.argmin(turns))]
        warn(f"The column {label!r} is no angle, but is taken as one in degrees. Slice it off first.")
    return 2 * np.pi / np.where(turns > 0, turns, 360.0)


def jumping(series: Core[Series]) -> Array:
    """(members, components): whether a column jumps by more than half its period from frame to frame."""
    periods, found = series._period_table, np.zeros(series.values.shape[1:], dtype=bool)
    if periods.any():
        rows = max(_VALUES_AT_ONCE // periods.size, 1)
        for start in range(0, len(series) - 1, rows):
            found |= (np.abs(np.diff(series.values[start : start + rows + 1], axis=0)) > periods / 2).any(0)
    return found & (periods > 0)


def warn_if_wrapped(
    series: Checked, result: str, remedy: str = "Call unwrap() or wrap_around_mean() on it first."
) -> Checked:
    """Warn when plain arithmetic over time meets an angle that jumps across the end of its range.

    Returns the series, with that among its assumptions if so: make the result from what is returned.
    """
    jumps = jumping(series)
    if not jumps.any():
        return series
    which = series.name or "This angle"
    if jumps.size > 1:
        more = f" and {jumps.sum() - 1} more" if jumps.sum() > 1 else ""
        which += f" (column {series.column_labels[int(np.argmax(jumps))]}{more})"
    fact = f"{which} jumps by more than half a turn between frames"
    warn(f"{fact}, which distorts its {result}. {remedy}")
    assumed = as_history([f"{fact}, but is taken as a plain number."])
    return series._relabel(series._clock, history=(*series.history, *assumed))


def warn_if_a_turn_off(series: Core[Series], low: float, high: float) -> None:
    """Warn of angles that lie outside two limits as numbers, but between them as angles."""
    periods = series._period_table
    if not periods.any() or not np.isfinite([low, high]).all():
        return
    values = series.values[:, periods > 0]
    with np.errstate(invalid="ignore"):
        missed = ((values < low) | (values > high)) & ((values - low) % periods[periods > 0] < high - low)
    if missed.any():
        warn(
            f"{missed.sum()} angles count as outside {low:g} to {high:g}, though a whole turn would bring "
            f"them inside. Call wrap({low:g}, {low + periods.max():g}) on the series first."
        )
