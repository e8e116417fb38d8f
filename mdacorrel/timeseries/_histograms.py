"""Distributions of the values of a series."""

from __future__ import annotations

import numpy as np

from .._support import units
from .._support.messages import check_count
from .._support.types import SeriesLike
from ._checks import interval, operands, warn_if_a_turn_off, weights_for
from ._clock import Clock
from ._core import Core, Series


def _extent(series: Core[Series]) -> tuple[float, float]:
    series._require_finite("make a histogram")
    low, high = float(series.values.min()), float(series.values.max())
    if low == high:
        raise ValueError(f"Every value is {low:g}, which spans no bins. Use histogram(range=(low, high)).")
    return low, high


def histogram(
    series: Core[Series],
    bins: int = 50,
    *,
    range: tuple[float, float] | None = None,
    weights: SeriesLike | None = None,
    density: bool = False,
    count_outliers: bool = False,
) -> Series:
    """The fraction of frames in each bin (HIST, WHISt), for each member and component.

    The result's `times` are the centres of the bins. A bin holds its lower edge, and the last its upper too.

    Parameters
    ----------
    bins, range
        The number of equal bins, and their outer limits: by default the least and greatest of all values.
    weights
        A series or array with a weight for each frame, or for each value.
    density
        Divide by the width of a bin, so that the result integrates to 1.
    count_outliers
        Count frames outside `range` in the divisor, as today's CHARMM does. Else the fractions sum to 1.
    """
    bins = check_count("bins", bins)
    series._require_finite("make a histogram")
    if range is not None and np.shape(range) != (2,):
        raise ValueError(f"range must be a pair (low, high), not {range!r}.")
    low, high = _extent(series) if range is None else interval(*range)
    if range is not None:
        warn_if_a_turn_off(series, low, high)
    shares = None if weights is None else weights_for(series, weights)
    counts = np.empty((bins, *series.values.shape[1:]))
    for m, c in np.ndindex(counts.shape[1:]):
        share = None if shares is None else shares[:, m, c]
        counts[:, m, c] = np.histogram(series.values[:, m, c], bins, (low, high), weights=share)[0]
    total = (len(series) if shares is None else shares.sum(axis=0)) if count_outliers else counts.sum(axis=0)
    if not np.all(total):
        label = series.column_labels[int(np.argmin(np.ravel(total) != 0))] or "the series"
        raise ValueError(
            f"Nothing of {label} has weight between {low:g} and {high:g}. Widen the range or check the "
            "weights; count_outliers=True allows an empty histogram."
        )
    width = (high - low) / bins
    return series._derive(
        counts / total / (width if density else 1),
        f"{'' if shares is None else 'weighted '}histogram of {bins} bins from {low:g} to {high:g}"
        + (", outliers counted" if count_outliers else ""),
        clock=Clock(bins, low + width / 2, width, name=series.name or "value", unit=series.unit),
        name="probability density" if density else "fraction",
        unit=(lambda unit: units.power(unit, -1)) if density else "",
        others=operands(series, weights),
    )


def probability(series: Core[Series], n: int) -> Series:
    """The fraction of frames nearest to each of ``n + 1`` even levels from the least value to the greatest.

    This is the manual's PROB; in today's CHARMM, PROB is ``histogram(n)``. All members and components
    share the levels: split the series first to give each its own.
    """
    low, high = _extent(series)
    half = (high - low) / check_count("n", n) / 2
    return histogram(series, n + 1, range=(low - half, high + half))
