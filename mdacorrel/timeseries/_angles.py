"""Periodic quantities: unwrapping, wrapping, circular statistics and dihedral transitions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_positive
from .._support.types import Array
from ._checks import full_turn, interval
from ._results import Report, per_column

if TYPE_CHECKING:
    from ._series import TimeSeries

_LEAST_RESULTANT = 1e-12  # below this the unit vectors cancel to rounding


def _excess(values: Array, low: float, high: float) -> Array:
    """The whole periods to take off to land within [low, high]; none for a value on either end."""
    period = high - low
    return np.maximum(np.ceil((values - high) / period), 0) + np.minimum(np.floor((values - low) / period), 0)


def _continuous(values: Array, period: float) -> Array:
    steps = np.diff(values, axis=0, prepend=values[:1])
    return values - period * np.cumsum(_excess(steps, -period / 2, period / 2), axis=0)


def _resultant(values: Array, turn: float, axis: int, weights: Array | None = None) -> Array:
    return np.average(np.exp(2j * np.pi / turn * values), axis=axis, weights=weights)


def mean_direction(values: Array, turn: float, axis: int, weights: Array | None = None) -> Array:
    """The circular mean along an axis; NaN where the directions cancel."""
    resultant = _resultant(values, turn, axis, weights)
    return np.where(np.abs(resultant) < _LEAST_RESULTANT, np.nan, np.angle(resultant) * turn / (2 * np.pi))


def unwrap(series: TimeSeries, period: float | None = None, *, like_charmm: bool = False) -> TimeSeries:
    """Add whole periods so that no step exceeds half of one (CONTinuous). The first frame stays.

    Parameters
    ----------
    period
        One turn by default; give a box length for a coordinate. It is twice the number of CONTinuous.
    like_charmm
        Start within half a period of zero; and then, if the period is 360 and the mean lies beyond ±180,
        move everything once by 360 towards zero. CHARMM makes that move for any period, which is a defect.
    """
    if period is None and series.unit not in ("", "deg", "rad"):
        raise ValueError(f"A series in {series.unit} has no period of its own. Give one: unwrap(period).")
    period = full_turn(series) if period is None else check_positive("period", period)
    series._require_finite("unwrap")
    values = _continuous(series.values, period)
    if like_charmm:
        values -= period * _excess(values[0], -period / 2, period / 2)
    if like_charmm and period == 360:
        values -= 360 * np.sign(_excess(values.mean(axis=0), -180, 180))
    return series._derive(values, f"unwrap({period:g}, like_charmm={like_charmm})")


def wrap(series: TimeSeries, low: float | None = None, high: float | None = None) -> TimeSeries:
    """Add or subtract ``high - low`` until ``low <= q <= high`` (MAP). The default is 0 to one turn."""
    if (low is None) != (high is None):
        raise ValueError("Give both limits, as in wrap(-180, 180), or neither.")
    low, high = interval(0, full_turn(series)) if low is None else interval(low, high)
    values = series.values - (high - low) * _excess(series.values, low, high)
    return series._derive(np.clip(values, low, high), f"wrap({low:g}, {high:g})")


def wrap_around_mean(series: TimeSeries) -> TimeSeries:
    """Wrap each angle into the turn centred on its circular mean, or on 0 if it has none (MAP AUTO)."""
    series._require_finite("wrap around the mean")
    turn = full_turn(series)
    offsets = series.values - np.nan_to_num(mean_direction(series.values, turn, 0))
    return series._derive(series.values - turn * _excess(offsets, -turn / 2, turn / 2), "wrap_around_mean")


def circular_mean(series: TimeSeries) -> Any:
    """The mean direction over time, ``atan2(<sin q>, <cos q>)``, within half a turn of 0.

    Angles are in degrees unless the unit is ``rad``. Where the directions cancel, the result is NaN.
    """
    return per_column(mean_direction(series.values, full_turn(series), 0))


def circular_std(series: TimeSeries) -> Any:
    """The circular standard deviation over time, ``sqrt(-2 ln |<exp(i q)>|)``, in the unit of the series."""
    turn = full_turn(series)
    length = np.clip(np.abs(_resultant(series.values, turn, 0)), np.finfo(float).tiny, 1)
    return per_column(np.sqrt(np.abs(2 * np.log(length))) * turn / (2 * np.pi))


@dataclass(frozen=True, eq=False, repr=False)
class Transitions(Report):
    """The jumps of dihedrals between wells. Numbers are for each dihedral, and angles in degrees.

    Attributes
    ----------
    count
        The number of transitions.
    net_rotation
        The signed angle from the first well to the last, whole turns included.
    last_well
        The centre of the last well; NaN if the dihedral never entered one.
    total
        The sum of `count` over all dihedrals.
    wells
        A series of the centre of the well held at each frame; NaN until the first is entered.
    """

    count: Any
    net_rotation: Any
    last_well: Any
    total: int
    wells: TimeSeries = field(repr=False)


def _for_each_column(series: TimeSeries, option: str, value: ArrayLike) -> Array:
    try:
        return np.broadcast_to(value, series.shape[1:]).reshape(series.values.shape[1:])
    except ValueError:
        raise ValueError(
            f"{option} has shape {np.shape(value)}; give one number, or shape {series.shape[1:]} for one "
            "to each dihedral."
        ) from None


def transitions(series: TimeSeries, *, multiplicity: ArrayLike = 3, phase: ArrayLike = 0) -> Transitions:
    """Count the jumps of dihedral angles between their wells (ENTER DIHEdral's transition report).

    Between wells the last well holds, so that rattling on a barrier is not counted. Entering a different
    well is a transition.

    Parameters
    ----------
    multiplicity, phase
        Those of the dihedral's potential, for all dihedrals or for each. Three-fold wells lie within 30
        degrees of -60, 60 and 180, whatever the phase. Two-fold wells lie within 60 degrees of 0 and 180
        if the phase is 180, else of -90 and 90.
    """
    series._require_finite("count transitions")
    folds = _for_each_column(series, "multiplicity", multiplicity)
    if not np.isin(folds, (2, 3)).all():
        raise ValueError(f"Wells are defined for multiplicity 2 or 3, not {multiplicity!r}.")
    planar = np.isclose(_for_each_column(series, "phase", phase) % 360, 180) & (folds == 2)
    spacing, half_width = 360 / folds, np.where(folds == 3, 30, 60)
    offset = np.where(planar, 0, spacing / 2)

    angles = _continuous(series.values * (360 / full_turn(series)), 360)
    nearest = offset + spacing * np.round((angles - offset) / spacing)
    inside = np.abs(angles - nearest) < half_width
    latest = np.maximum.accumulate(np.where(inside, np.arange(len(series))[:, None, None], -1), axis=0)
    held = np.where(latest < 0, np.nan, np.take_along_axis(nearest, latest, axis=0))
    first = np.take_along_axis(nearest, inside.argmax(axis=0)[None], axis=0)[0]
    wells = 180 - (180 - held) % 360
    count = (np.abs(np.diff(wells, axis=0)) > 0).sum(axis=0)
    return Transitions(
        count=per_column(count),
        net_rotation=per_column(np.nan_to_num(held[-1] - first)),
        last_well=per_column(wells[-1].copy()),
        total=int(count.sum()),
        wells=series._derive(wells, "centre of the dihedral's well", unit="deg"),
    )
