"""The integral of a correlation function that is known up to a cut-off, and continued from there.

The continuation is the one of greatest entropy: that of the autoregressive process which has the same
function up to the cut-off. Its integral is s^2 / (2 (1 - sum of a)^2), for the coefficients a and the
variance s^2 of what they fail to predict. Long cut-offs use sums over blocks of frames, which have the same
integral, so that no more than eight coefficients are ever needed.

Everything is computed from the mean square of a sum over t frames. For velocities that is the mean square
displacement, so Green-Kubo and Einstein are one estimator. Times are in steps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from ._curves import Curve

_ORDER = 8
_RIDGE = 0.05
_MOST_RESTORED = 3  # beyond this factor, the correction for a removed mean is running away
_ROUNDS = 10  # each at least halves what is left of the effect of a removed mean


@dataclass(frozen=True, eq=False)
class Trend:
    """The continued integral on a ladder of cut-offs."""

    cutoffs: Array
    rows: Array
    """(rows of the curve, cut-offs), all positive."""
    variance: float
    """Of the series, or of the steps of a path: an integral over it is a correlation time."""

    def take(self, chosen: Array | slice) -> Trend:
        return Trend(self.cutoffs[chosen], self.rows[:, chosen], self.variance)


def _ladder(curve: Curve) -> tuple[Array, Array]:
    """The block sizes and orders for the cut-offs 2, 3, 4, 6, 8, 12, ..., as far as the data bear them."""
    rungs = [(1, 2), (1, 3), (1, 4)] + [(1 << n, order) for n in range(40) for order in (6, _ORDER)]
    last = int(np.isfinite(curve.rows).all(0).sum()) - 1
    kept = [
        (size, order)
        for size, order in rungs
        if size * order <= curve.useful_lags and size * (order + 1) <= last
    ]
    sizes, orders = np.array(kept, dtype=int).reshape(-1, 2).T
    return sizes, orders


def _zero_frequency(covariances: Array, orders: Array) -> Array:
    """The spectrum at 0, by Levinson's recursion along the last axis; NaN if no process has these values."""
    weights, unpredicted = np.zeros((*covariances.shape[:-1], 0)), covariances[..., 0]
    spectrum = unpredicted
    for order in range(1, _ORDER + 1):
        missed = covariances[..., order] - np.sum(weights * covariances[..., order - 1 : 0 : -1], axis=-1)
        partial = np.where(order <= orders, missed / unpredicted, 0)
        partial = np.where(np.abs(partial) < 1, partial, np.nan)
        step = partial[..., None]
        weights = np.concatenate([weights - step * weights[..., ::-1], step], axis=-1)
        unpredicted, spectrum = unpredicted * (1 - partial**2), spectrum * (1 + partial) / (1 - partial)
    return np.asarray(spectrum)


def continued(curve: Curve, *, difference: bool) -> Trend:
    """The trend of a function's integral, or of half the slope of a mean square `difference`."""
    assert curve.sampling is not None
    frames, squares = curve.sampling.run_frames, curve.rows
    if not difference:
        growth = 2 * np.cumsum(squares, axis=1) - squares[:, :1]
        squares = np.column_stack([np.zeros(len(growth)), np.cumsum(growth, axis=1)])
    sizes, orders = _ladder(curve)
    lags = sizes[:, None] * np.minimum(np.abs(np.arange(-1, _ORDER + 2)), orders[:, None] + 1)
    covariances = np.diff(squares[:, lags], 2) / 2
    # The model of a smooth series would amplify every flaw in its function. A little white noise, which is
    # taken out again, prevents that.
    ridge = covariances[..., 0] * _RIDGE
    covariances[..., 0] += ridge
    # A mean that was removed took its own variance, 2 integral / frames, off the function at every lag.
    removed = np.zeros(ridge.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = []
        for _ in range(_ROUNDS if curve.sampling.centered and not difference else 1):
            spectrum = _zero_frequency(covariances + (removed * sizes**2)[..., None], orders)
            found.append((spectrum - ridge) / (2 * sizes))
            removed = np.clip(2 * found[-1] / frames, 0, squares[:, 1:2])
    usable = (found[-1] > 0) & (found[-1] <= _MOST_RESTORED * found[0])
    return Trend(sizes * orders, found[-1], float(squares[0, 1])).take(usable.all(0))
