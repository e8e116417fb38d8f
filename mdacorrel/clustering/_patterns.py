"""From the columns of a series to patterns: windows, angles and scales."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.messages import check_count
from .._support.types import Array
from ._space import Space, wrap

_TURN = 360.0
_UNDEFINED = 9999.0  # CHARMM's mark for a value that it does not know


def window_columns(n_columns: int, n_features: int | None, feature_step: int | None) -> Array:
    """The columns of each window, of shape ``(windows, features)``."""
    size = n_columns if n_features is None else check_count("n_features", n_features)
    step = size if feature_step is None else check_count("feature_step", feature_step)
    if size > n_columns:
        raise ValueError(f"n_features={size}, but there are only {n_columns} columns. Give more series.")
    return np.arange(0, n_columns - size + 1, step)[:, None] + np.arange(size)


def angular_mask(angular: Any, units: Array) -> Array:
    """Which features are angles, given the units ``(windows, features)`` of their columns."""
    mask = np.asarray(angular)
    if mask.dtype != bool or mask.shape not in ((), units.shape[1:]):
        raise ValueError(
            f"angular must be True, False, or one of these for each of the {units.shape[1]} features, "
            f"not {angular!r}."
        )
    mask = np.broadcast_to(mask, units.shape[1:]).copy()
    if foreign := set(units[:, mask].ravel().tolist()) & {"rad", "Å", "nm", "ps", "kJ/mol", "kcal/mol"}:
        raise ValueError(
            f"angular is for degrees, but is set for a feature in {min(foreign)}. Convert radians with "
            "np.degrees, and for mixed features give angular one True or False for each."
        )
    return mask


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


def deviations(patterns: Array, angular: Array) -> Array:
    """Each feature's standard deviation, or 1 if it is constant. Angles are taken about their mean."""
    spread = np.empty(len(angular))
    for feature, values in enumerate(patterns.T):
        noise = 1e-12 * np.abs(values).max()
        if angular[feature]:
            mean = np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)
            values = wrap(values - mean, np.array([_TURN]))
        deviation = values.std()
        spread[feature] = deviation if deviation > noise else 1.0
    return spread


@dataclass(frozen=True, eq=False)
class Features:
    """Which features are angles, and what each is divided by before distances are taken."""

    angular: Array
    scale: Array

    def space(self, patterns: Array) -> Space:
        scaled = patterns if (self.scale == 1).all() else patterns / self.scale
        return Space(scaled, _TURN * self.angular / self.scale)

    def restore(self, centers: Array) -> Array:
        """Centres in the units of the series, with angles in [-180, 180)."""
        centers = wrap(centers * self.scale, _TURN * self.angular)
        return np.where(self.angular & (centers >= _TURN / 2), centers - _TURN, centers)
