"""From the columns of a series to patterns: windows, angles and scales."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.messages import check_count, warn
from .._support.types import Array
from ..timeseries._interface import mean_direction
from ._space import Space, wrap

_TURN = 360.0
_UNDEFINED = 9999.0  # CHARMM's mark for a value that it does not know


def window_columns(n_columns: int, n_features: int | None, feature_step: int | None) -> Array:
    """The columns of each window, of shape ``(windows, features)``."""
    size = n_columns if n_features is None else check_count("n_features", n_features)
    if feature_step is not None and n_features is None:
        warn("feature_step has no effect without n_features, as a frame is then one pattern.")
    step = size if feature_step is None else check_count("feature_step", feature_step)
    if size > n_columns:
        raise ValueError(f"n_features={size}, but there are only {n_columns} columns. Give more series.")
    return np.arange(0, n_columns - size + 1, step)[:, None] + np.arange(size)


def feature_periods(angular: Any, units: Array, periods: Array) -> Array:
    """The period of each feature that is an angle, and 0 for the others.

    `units` and `periods` are those of the columns, of shape ``(windows, features)``. An angle whose column
    has no period is in degrees.
    """
    mask = np.asarray(angular)
    if mask.dtype != bool or mask.shape not in ((), units.shape[1:]):
        raise ValueError(
            f"angular must be True, False, or one of these for each of the {units.shape[1]} features, "
            f"not {angular!r}."
        )
    if foreign := set(units[mask & (periods == 0)].tolist()) & {"Å", "nm", "ps", "kJ/mol", "kcal/mol"}:
        raise ValueError(
            f"angular is for angles, but is set for a feature in {min(foreign)}. For mixed features give "
            "angular one True or False for each; a coordinate needs its period, from rename(periods=...)."
        )
    turns = np.where(periods > 0, periods, _TURN) * mask
    if not np.allclose(turns, turns[0]):
        raise ValueError("The windows differ in the periods of their angles. Convert them to one unit.")
    return np.asarray(turns[0])


def cut(table: Array, windows: Array) -> Array:
    """The patterns of a table, frame by frame and window by window."""
    if windows.shape == (1, table.shape[1]):
        return np.ascontiguousarray(table)
    return table.take(windows.ravel(), axis=1).reshape(-1, windows.shape[1])


def defined(patterns: Array, like_charmm: bool) -> Array | slice:
    """An index of the patterns that take part."""
    if not like_charmm or not (undefined := (patterns == _UNDEFINED).any(axis=1)).any():
        return slice(None)
    if undefined.all():
        raise ValueError("Every pattern holds 9999, CHARMM's mark of an undefined value. Check the series.")
    return ~undefined


def deviations(patterns: Array, periods: Array) -> Array:
    """Each feature's standard deviation, or 1 if it is constant. Angles are taken about their mean."""
    spread = np.empty(len(periods))
    for feature, values in enumerate(patterns.T):
        noise = 1e-12 * np.abs(values).max()
        if turn := periods[feature]:
            values = wrap(values - np.nan_to_num(mean_direction(values, turn, 0)), np.array([turn]))
        deviation = values.std()
        spread[feature] = deviation if deviation > noise else 1.0
    return spread


@dataclass(frozen=True, eq=False)
class Features:
    """The period of each feature, or 0, and what it is divided by before distances are taken."""

    periods: Array
    scale: Array

    def space(self, patterns: Array) -> Space:
        scaled = patterns if (self.scale == 1).all() else patterns / self.scale
        return Space(scaled, self.periods / self.scale)

    def restore(self, centers: Array) -> Array:
        """Centres in the units of the series, with angles within half a turn of 0."""
        centers = wrap(centers * self.scale, self.periods)
        return np.where(centers >= self.periods / 2, centers - self.periods, centers)
