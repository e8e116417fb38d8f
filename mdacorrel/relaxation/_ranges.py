"""Choosing the range of lags for a fit, a plateau, or an integral or slope that `_limit` cannot take.

A quantity is followed along a ladder of lags, and has settled at the first
rung from which it no longer changes by more than the error of that change. What is left of its approach is
then about as large as the noise, so the estimate goes on to three times that lag, where it is far smaller.
That margin also takes in much of any slow tail that the noise hides.
"""

from __future__ import annotations

import numpy as np

from .._support.types import Array
from ._curves import Curve
from ._estimate import spread, student

_RUNGS_PER_DOUBLING = 4
_MARGIN = 3
_NEAR = 4  # the multiple of a lag up to which any change is suspect
_NEAR_CHANCE, _FAR_CHANCE = 0.02, 0.0001
_STRICTEST = 3.5  # standard errors: with few parts, Student's t would let anything pass
_FAR_SHARE = 32  # errors at lags beyond this fraction of the data are too skewed to prove a change
_DECAY_TIMES = 5
_NEGLIGIBLE = 1e-5
_UNSEEN = 0.01  # the relative change that a function without errors may still have
_STRAIGHT = 0.2  # how far the exponent of a diffusive MSD may be from 1


def running_integral(rows: Array, dt: float = 1.0) -> Array:
    """The trapezoid integral from lag 0 to every lag."""
    return np.asarray((np.cumsum(rows, axis=-1) - (rows + rows[..., :1]) / 2) * dt)


def _ladder(last: int) -> Array:
    rungs = 2 ** (np.arange(int(np.log2(last) * _RUNGS_PER_DOUBLING) + 1) / _RUNGS_PER_DOUBLING)
    return np.unique(np.append(np.rint(rungs).astype(int), last))


def _usable(curve: Curve) -> int:
    """The last lag that has an error, or the very last."""
    return max(int(np.isfinite(curve.rows).all(0).sum()) - 1, 2)


def _steady(curve: Curve, lags: Array, values: Array, *, relative: bool = False) -> Array:
    """For each of `lags`, whether the rows of `values` show no significant change from there on."""
    change = values[:, None, :] - values[:, :, None]  # (rows, from, to)
    scale = np.abs(values[0]).max()
    if relative:
        change, scale = change / np.where(values == 0, np.inf, values)[:, :, None], 1.0
    later, near = lags > lags[:, None], lags <= _NEAR * lags[:, None]
    if curve.has_errors:
        dof = len(values) - 2
        limit = np.where(near, min(student(dof, _NEAR_CHANCE), _STRICTEST), student(dof, _FAR_CHANCE))
        allowed = limit * spread(change) + _NEGLIGIBLE * scale
        near = near | (lags <= (curve.n_frames or 0) * curve.n_series / _FAR_SHARE)
    else:
        allowed = 2 * _UNSEEN * scale
    return np.asarray(~(later & near & (np.abs(change[0]) > allowed)).any(1) & (2 * lags <= lags[-1] + 1))


def _in_the_noise(values: Array, lags: Array) -> Array:
    """For a function without errors: whether from each of `lags` on it is no larger than its far ripple."""
    noise = np.std(values[len(values) // 2 :])
    sizes = np.array([np.sqrt(np.mean(values[lag : 2 * lag + 1] ** 2)) for lag in lags])
    return np.asarray((sizes <= 1.5 * noise + _NEGLIGIBLE) & (noise < 0.1) & (2 * lags <= lags[-1]))


def decay_range(curve: Curve, *, plateau: bool = False) -> tuple[int, bool]:
    """The lag by which a function has reached 0, or any `plateau`, and whether it has done so at all."""
    last = _usable(curve)
    rows = curve.normalized().rows[:, : last + 1]
    lags, integral, values = _ladder(last), running_integral(rows), rows[0]
    ends = np.minimum(_MARGIN * lags, last)
    if plateau:
        level = (integral[0, ends] - integral[0, lags]) / np.maximum(ends - lags, 1)
        long_enough = ends * np.abs(1 - level) >= _DECAY_TIMES * np.abs(integral[0, ends] - level * ends)
        values = values - values[last // 2 :].mean()
    else:
        long_enough = ends >= _DECAY_TIMES * np.maximum.accumulate(np.abs(integral[0]))[ends]
    followed = rows if plateau else integral
    settled = _steady(curve, lags, followed[:, lags]) if curve.has_errors else _in_the_noise(values, lags)
    if (settled & long_enough).any():
        return int(ends[np.argmax(settled & long_enough)]), True
    # It may have arrived too late to be seen to stay.
    tail = followed[:, 3 * last // 4 :]
    allowed = spread(tail[:, -1]) if curve.has_errors else _UNSEEN * np.abs(followed[0]).max()
    return last, bool(long_enough[-2] and np.ptp(tail[0]) <= allowed)


def ends_early(curve: Curve, last: int, needed: int) -> bool:
    """Whether an integral up to lag `last` leaves out a part of the decay that shows by lag `needed`."""
    if last >= needed:
        return False
    integral = running_integral(curve.normalized().rows[:, : needed + 1])
    rest = integral[:, needed] - integral[:, last]
    allowed = np.fmax(2 * spread(rest), _UNSEEN * abs(integral[0, needed]))
    return bool(abs(rest[0]) > allowed or last < _MARGIN * abs(integral[0, last]))


def is_straight(exponent: Array | float) -> Array:
    return np.asarray(np.abs(exponent - 1) <= _STRAIGHT)


def linear_range(curve: Curve) -> tuple[int, int, bool]:
    """The first and last lag for the slope of a mean square displacement, and whether that has settled."""
    last = _usable(curve)
    lags = _ladder(last // 2)
    early, late = curve.rows[:, lags], curve.rows[:, 2 * lags]
    settled = _steady(curve, lags, (late - early) / lags, relative=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        settled &= is_straight(np.log2(curve.rows[0, np.minimum(4 * lags, last)] / late[0]))
    if not settled.any():
        return last // 2, last, False
    lag = int(lags[np.argmax(settled)])
    return 2 * lag, min(4 * lag, last), True  # about the same margin, on average
