"""Periodic quantities: unwrapping, wrapping, circular statistics and dihedral transitions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_positive, warn
from .._support.types import Array
from ._checks import full_turn, interval, radians_per_unit
from ._core import Core, Series
from ._report_base import Report, about, per_column
from ._units import TURNS

_LEAST_RESULTANT = 1e-12  # below this the unit vectors cancel to rounding


def _excess(values: Array, low: Any, high: Any) -> Array:
    """The whole periods to take off to land within [low, high]; none on either end, or without a period."""
    period = np.where(high > low, high - low, np.inf)
    return np.maximum(np.ceil((values - high) / period), 0) + np.minimum(np.floor((values - low) / period), 0)


def _continuous(values: Array, period: Any) -> Array:
    steps = np.diff(values, axis=0, prepend=values[:1])
    return values - period * np.cumsum(_excess(steps, -period / 2, period / 2), axis=0)


def _resultant(values: Array, turn: Array, axis: int, weights: Array | None = None) -> Array:
    return np.average(np.exp(2j * np.pi / np.where(turn > 0, turn, 1) * values), axis=axis, weights=weights)


def _described(periods: Any) -> str:
    return ", ".join(f"{period:g}" for period in np.unique(periods))


def mean_direction(values: Array, turn: Array, axis: int, weights: Array | None = None) -> Array:
    """The circular mean along an axis; NaN where the directions cancel, and the plain mean without a turn."""
    resultant = _resultant(values, turn, axis, weights)
    mean = np.where(np.abs(resultant) < _LEAST_RESULTANT, np.nan, np.angle(resultant) * turn / (2 * np.pi))
    return mean if turn.all() else np.where(turn > 0, mean, np.average(values, axis=axis, weights=weights))


def unwrap(series: Core[Series], period: float | None = None, *, like_charmm: bool = False) -> Series:
    """Add whole periods so that no step exceeds half of one (CONTinuous). The first frame stays.

    Parameters
    ----------
    period
        By default each column's own, and a column without one stays as it is. Give a box length for a
        coordinate. It is twice the number of CONTinuous.
    like_charmm
        Start within half a period of zero; and then, if the period is 360 and the mean lies beyond ±180,
        move everything once by 360 towards zero. CHARMM makes that move for any period, which is a defect.
    """
    if period is None and series.unit not in ("", *TURNS) and not series._period_table.any():
        raise ValueError(f"A series in {series.unit} has no period of its own. Give one: unwrap(period).")
    turn = full_turn(series) if period is None else check_positive("period", period)
    series._require_finite("unwrap")
    values = _continuous(series.values, turn)
    if like_charmm:
        values -= turn * _excess(values[0], -turn / 2, turn / 2)
        values -= 360 * np.sign(_excess(values.mean(axis=0), -180, 180)) * (turn == 360)
    return series._derive(values, f"unwrap({_described(turn)}, like_charmm={like_charmm})")


def wrap(series: Core[Series], low: float | None = None, high: float | None = None) -> Series:
    """Add or subtract ``high - low`` until ``low <= q <= high`` (MAP). The default is 0 to the period."""
    if (low is None) != (high is None):
        raise ValueError("Give both limits, as in wrap(-180, 180), or neither.")
    start, end = (0.0, full_turn(series)) if low is None else interval(low, high)
    values = series.values - (end - start) * _excess(series.values, start, end)
    values = np.where(end > start, np.clip(values, start, end), series.values)
    return series._derive(values, f"wrap({start:g}, {_described(end)})")


def wrap_around_mean(series: Core[Series]) -> Series:
    """Wrap each angle into the turn centred on its circular mean, or on 0 if it has none (MAP AUTO)."""
    series._require_finite("wrap around the mean")
    turn = full_turn(series)
    offsets = series.values - np.nan_to_num(mean_direction(series.values, turn, 0))
    return series._derive(series.values - turn * _excess(offsets, -turn / 2, turn / 2), "wrap_around_mean")


def circular_mean(series: Core[Series]) -> Any:
    """The mean direction over time, ``atan2(<sin q>, <cos q>)``, within half a turn of 0.

    A turn is the column's period, and 360 if the series has neither unit nor period. Where the directions
    cancel, the result is NaN. A column without a period, beside some that have one, gets its plain mean.
    """
    return per_column(mean_direction(series.values, full_turn(series), 0))


def circular_std(series: Core[Series]) -> Any:
    """The circular standard deviation over time, ``sqrt(-2 ln |<exp(i q)>|)``, in the unit of the series."""
    turn = full_turn(series)
    length = np.clip(np.abs(_resultant(series.values, turn, 0)), np.finfo(float).tiny, 1)
    spread = np.sqrt(np.abs(2 * np.log(length))) * turn / (2 * np.pi)
    return per_column(spread if turn.all() else np.where(turn > 0, spread, series.values.std(axis=0)))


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

    Examples
    --------
    >>> Dihedral(trp.chi1_selection()).run().results.series.transitions().count
    """

    count: Any
    net_rotation: Any
    last_well: Any
    total: int
    wells: Any = field(repr=False)


def _for_each_column(series: Core[Series], option: str, value: ArrayLike) -> Array:
    try:
        return np.broadcast_to(value, series.shape[1:]).reshape(series.values.shape[1:])
    except ValueError:
        raise ValueError(
            f"{option} has shape {np.shape(value)}; give one number, or shape {series.shape[1:]} for one "
            "to each dihedral."
        ) from None


def transitions(series: Core[Series], *, multiplicity: ArrayLike = 3, phase: ArrayLike = 0) -> Transitions:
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
    if np.any(np.asarray(phase) % 360) and (folds == 3).all():
        warn("phase has no effect: three-fold wells lie at -60, 60 and 180. For others, shift the angles.")
    planar = np.isclose(_for_each_column(series, "phase", phase) % 360, 180) & (folds == 2)
    spacing, half_width = 360 / folds, np.where(folds == 3, 30, 60)
    offset = np.where(planar, 0, spacing / 2)

    angles = _continuous(series.values * np.degrees(radians_per_unit(series)), 360)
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
        **about(series),
    )
