"""The start of a run, before it has reached equilibrium."""

from __future__ import annotations

import numpy as np

from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ..timeseries import as_series
from ..timeseries._interface import require_finite, warn_if_wrapped
from ._estimate import student

_FEWEST_FRAMES = 16
_MOST_POINTS = 1 << 14
_CANDIDATES = 64
_CHANCE = 0.001  # of taking a settled series for an unsettled one
_NEVER_SETTLED = (
    "The series is still settling half way through the run, so it is not known to reach equilibrium at all. "
    "Use a longer run."
)


def equilibration_time(series: SeriesLike, *, dt: float | None = None) -> float:
    """How many ps to leave out at the start of a series: ``series[round(time / series.dt):]`` is the rest.

    It is the time whose removal leaves the most independent samples (Chodera's rule), within the first half
    of the run. The rule is applied to each component of the mean over the members, and the longest time
    counts. So does that of the squared fluctuations, if they alone start significantly too large or too
    small.

    Parameters
    ----------
    series
        A series, an array or a finished analysis.
    dt
        The step in ps, for a plain array (1 otherwise) or in place of the series' own.

    References
    ----------
    Chodera, J. Chem. Theory Comput. 12, 1799 (2016), doi:10.1021/acs.jctc.5b00784.
    """
    source = warn_if_wrapped(as_series(series, dt=dt), "equilibration time")
    require_finite(source, "find the equilibration time")
    step, values = source.dt, source.values
    if len(values) < _FEWEST_FRAMES:
        raise ValueError(f"An equilibration time needs at least {_FEWEST_FRAMES} frames, not {len(values)}.")
    squares = np.mean((values - values[len(values) // 2 :].mean(0)) ** 2, axis=1)
    means = values.mean(1)
    columns = np.column_stack([means, squares[:, starts_apart(squares, skewed=True) & ~starts_apart(means)]])
    size = -(-len(values) // _MOST_POINTS)
    columns = _block_means(columns - columns[-1], size)
    starts = np.unique(np.rint((len(columns) // 2) * np.linspace(0, 1, _CANDIDATES) ** 2).astype(int))
    best = starts[np.argmax([_independent_samples(columns[start:]) for start in starts], axis=0)].max()
    if best >= starts[-3] and best > 0.45 * len(columns):
        warn(_NEVER_SETTLED)
    return float(best * size * step)


def _independent_samples(columns: Array) -> Array:
    """N / g for each column, with the autocorrelation in g summed up to its first zero."""
    count = len(columns)
    sums = np.fft.irfft(np.abs(np.fft.rfft(columns - columns.mean(0), 2 * count, axis=0)) ** 2, axis=0)[
        :count
    ]
    varies = np.ptp(columns, axis=0) > 0
    function = sums[1:] / np.where(varies, sums[0], np.inf)
    return np.asarray(count / (1 + 2 * np.sum(function * np.cumprod(function > 0, axis=0), axis=0)))


def _block_means(columns: Array, size: int) -> Array:
    return np.asarray(columns[: len(columns) // size * size].reshape(-1, size, columns.shape[1]).mean(1))


def starts_apart(columns: Array, *, skewed: bool = False) -> Array:
    """For each column, whether the first of 8, 32 or 128 blocks of frames has a mean that no other explains.

    `skewed` is for squares, whose cube root is nearly normal.
    """
    found = np.zeros(columns.shape[1], dtype=bool)
    for count in (8, 32, 128):
        if len(columns) < 2 * count:
            break
        means = _block_means(columns, len(columns) // count)
        means = np.cbrt(means) if skewed else means
        rest = means[count // 8 :]
        middle = rest.mean(0)
        limit = student(len(rest) - 1, _CHANCE / (3 * len(found))) * rest.std(0, ddof=1)
        # A series with rare events has such blocks anywhere, so the first must be by far the most extreme.
        limit = np.maximum(limit * np.sqrt(1 + 1 / len(rest)), 1.25 * np.abs(rest - middle).max(0))
        found |= np.abs(means[0] - middle) > limit + 1e-9 * np.abs(middle)
    return found
