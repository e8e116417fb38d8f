"""Functions of uneven lags, put onto even steps in a memory that does not grow with the longest lag."""

from __future__ import annotations

import numpy as np

from .._support.types import Array

N_STEPS = 1 << 15
_MOST_VALUES = 1 << 24
_LOST = 0.001  # of an integral, through the steps that are skipped


def on_even_steps(rows: Array, lags: Array, reach: int, *, decays: bool) -> tuple[Array, int]:
    """(rows, lags, members) by cubic splines at every so many steps up to `reach`, and that stride.

    The stride leaves `N_STEPS` of them, or more if the start of a function that `decays` needs it.
    """
    from scipy.interpolate import CubicSpline

    whole, stride = CubicSpline(lags, rows[0]), -(-reach // N_STEPS)
    if decays and stride > 1:
        allowed = _LOST * np.abs(whole.antiderivative()(lags[lags <= reach])).max(0)
        finest = -(-reach * rows[:, 0].size // _MOST_VALUES)
        while stride > finest and (stride * np.abs(whole(stride) - rows[0, 0]) / 2 > allowed).any():
            stride = max(stride // 2, finest)
    steps, known = np.arange(0, reach + 1, stride), np.isfinite(rows).all((0, 2))
    even = CubicSpline(lags[known], rows[:, known], axis=1, extrapolate=False)(steps.clip(max=lags[-1]))
    even[0] = whole(steps)
    return np.asarray(even), stride
