"""Integrals and derivatives over time."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._support import units
from .._support.messages import check_choice
from .._support.types import Array
from ._checks import warn_if_wrapped
from ._core import Core, Series

# Weights, in units of dt/24, of the first points in the integral over the first step, by number of frames.
_FIRST_STEP = {2: (12, 12), 3: (10, 16, -2), 4: (9, 19, -5, 1), 5: (9, 19, -5, 1), 6: (8, 23, -11, 5, -1)}


def _steps(series: Core[Series]) -> Array:
    steps = np.full(len(series) - 1, series.dt) if series.is_even else np.diff(series.times)
    if (steps <= 0).any():
        at = int(np.argmax(steps <= 0))
        raise ValueError(
            f"The time does not rise from frame {at} to frame {at + 1}. Slice the series, or mend its clock "
            "with with_times()."
        )
    return steps[:, None, None]


def _simpson(q: Array, dt: float) -> Array:
    weights = _FIRST_STEP[min(len(q), 6)]
    gains = np.zeros(q.shape)
    gains[1] = np.tensordot(weights, q[: len(weights)], axes=1) * dt / 24
    gains[2:] = (q[:-2] + 4 * q[1:-1] + q[2:]) * dt / 3
    for start in (0, 1):
        gains[start::2] = np.cumsum(gains[start::2], axis=0)
    return gains


def integrate(series: Core[Series], *, rule: str = "trapezoid") -> Series:
    """The running integral over time (INTEgrate), which is 0 at the first frame.

    Parameters
    ----------
    rule
        "trapezoid", which also takes uneven times, or "simpson", the rule of today's CHARMM:
        ``I(k) = I(k-2) + dt (q(k-2) + 4 q(k-1) + q(k)) / 3``, from ``I(0) = 0`` and
        ``I(1) = dt (8 q(0) + 23 q(1) - 11 q(2) + 5 q(3) - q(4)) / 24``. With fewer than six frames, I(1)
        is that of the polynomial through the first four, or through all.
    """
    check_choice("rule", rule, ("trapezoid", "simpson"))
    series._require_finite("integrate")
    series = warn_if_wrapped(series, "integral")
    q = series.values
    if rule == "simpson" and len(q) > 1:
        values = _simpson(q, series.dt)
    else:
        values = np.zeros(q.shape)
        np.cumsum((q[:-1] + q[1:]) * (_steps(series) / 2), axis=0, out=values[1:])
    unit = partial(units.multiply, second=series.time_unit)
    return series._derive(values, f"integrate(rule={rule!r})", unit=unit)


def derivative(series: Core[Series], *, rule: str = "forward") -> Series:
    """The rate of change (DERIvative). Times may be uneven.

    Parameters
    ----------
    rule
        "forward" is ``(q(k+1) - q(k)) / dt``, the last frame repeating the one before. "central" is
        ``(q(k+1) - q(k-1)) / (2 dt)``, one-sided at both ends, as `numpy.gradient` has it.
    """
    check_choice("rule", rule, ("forward", "central"))
    if len(series) < 2:
        raise ValueError("A derivative needs at least two frames, and this series has one.")
    series = warn_if_wrapped(series, "derivative")
    steps = _steps(series)
    if rule == "central":
        values = np.gradient(series.values, series.dt if series.is_even else series.times, axis=0)
    else:
        slopes = np.diff(series.values, axis=0) / steps
        values = np.concatenate([slopes, slopes[-1:]])
    unit = partial(units.divide, second=series.time_unit)
    return series._derive(values, f"derivative(rule={rule!r})", unit=unit)
