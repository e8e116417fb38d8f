"""Means over blocks, over a moving window and over members."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._support.messages import check_count, warn
from .._support.types import Array
from ._angles import mean_direction
from ._checks import full_turn, warn_if_wrapped
from ._core import Core, Series


def _ready_to_average(series: Core[Series]) -> Core[Series]:
    series._clock.require_even()
    return warn_if_wrapped(series, "averages")


def _block_means(series: Core[Series], n: int) -> Array:
    """The mean of each block; a short last one is averaged over its own size."""
    starts = np.arange(0, len(series), check_count("n", n))
    sizes = np.diff(starts, append=len(series))
    return np.add.reduceat(series.values, starts, axis=0) / sizes[:, None, None]


def _trailing_means(series: Core[Series], n: int | None) -> Array:
    values, length = series.values, len(series)
    n = length if n is None else min(check_count("n", n), length)
    # A window is the head of one block and the tail of the block before. Unlike differences of one
    # running sum, this keeps rounding, and any NaN, within the window.
    blocks = np.pad(values, ((0, -length % n), (0, 0), (0, 0))).reshape(-1, n, *values.shape[1:])
    sums = np.cumsum(blocks, axis=1)
    sums[1:, :-1] += np.cumsum(blocks[:-1, :0:-1], axis=1)[:, ::-1]
    sizes = np.minimum(np.arange(1, length + 1), n)
    return sums.reshape(-1, *values.shape[1:])[:length] / sizes[:, None, None]


def block_average(series: Core[Series], n: int, *, partial: bool = False, centered: bool = False) -> Series:
    """The mean of every `n` consecutive frames (AVERage), as a series with `n` times the step.

    Parameters
    ----------
    partial
        Keep a short last block, averaged over its own size, as today's CHARMM does. Else it is dropped.
    centered
        Give each block the time of a whole block's middle. Else it has that of its first frame.
    """
    series = _ready_to_average(series)
    means = _block_means(series, n)
    if not partial and n > len(series):
        raise ValueError(f"There is no whole block of {n} in {len(series)} frames. Use a smaller n.")
    means = means if partial else means[: len(series) // n]
    t0 = series.t0 + (series.dt * (n - 1) / 2 if centered else 0)
    clock = replace(series._clock, length=len(means), t0=t0, dt=series.dt * int(n))
    return series._derive(means, f"block_average({n}, partial={partial}, centered={centered})", clock=clock)


def moving_average(series: Core[Series], n: int | None = None) -> Series:
    """The mean of each frame and the ``n - 1`` before it, or as many as there are (MOVIng).

    Without `n` it is the cumulative mean, over all frames so far.
    """
    series = _ready_to_average(series)
    return series._derive(_trailing_means(series, n), f"moving_average({n})")


def subtract_block_average(series: Core[Series], n: int) -> Series:
    """Each frame less the mean of its block of `n` frames (the manual's DELN). The last may be short."""
    series = _ready_to_average(series)
    means = _block_means(series, n)[np.arange(len(series)) // n]
    return series._derive(series.values - means, f"subtract_block_average({n})")


def subtract_moving_average(series: Core[Series], n: int | None = None) -> Series:
    """Each frame less its `moving_average` (DELN in today's CHARMM)."""
    series = _ready_to_average(series)
    return series._derive(series.values - _trailing_means(series, n), f"subtract_moving_average({n})")


def average_members(
    series: Core[Series], *, weights: ArrayLike | None = None, circular: bool = False
) -> Series:
    """The mean over members at each frame, as a series of one member.

    Parameters
    ----------
    weights
        One for each member, such as masses.
    circular
        Average angles as directions, so that 179 and -179 give 180 and not 0.
    """
    shares = None if weights is None else np.asarray(weights, dtype=np.float64)
    if shares is not None and (shares.shape != (series.n_members,) or not 0 < shares.sum() < np.inf):
        raise ValueError(
            f"Give one finite weight for each of {series.n_members} members, with a sum above 0."
        )
    if circular:
        turn = full_turn(series)
        if (turn != turn[0]).any():
            raise ValueError("These members differ in their periods, so they have no mean direction.")
        values = mean_direction(series.values, turn[0], 1, shares)
    else:
        values = np.average(series.values, axis=1, weights=shares)
        turn = series._period_table.max(axis=0)
        if turn.any() and ((np.ptp(series.values, axis=1) > turn / 2) & (turn > 0)).any():
            warn("These angles are over half a turn apart. For their mean direction, give circular=True.")
    kind = ("" if shares is None else "weighted ") + ("circular " if circular else "")
    return series._derive(values[:, None], f"{kind}mean over {series.n_members} members")
