"""A `Correlation` that is a function of others, or that was summed in another way, with its errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support.types import Array
from ..timeseries._interface import Clock, clock_of
from ._estimator import Estimator
from ._partials import Partials
from ._plan import TIME_BLOCKS
from ._result import Basis, Correlation


def jackknife_rows(function: Correlation, *, shared: bool = True) -> Array:
    """(1 + parts, lags, members): the function, and then the function without each part in turn.

    Leave out the `shared` fluctuations of the members for a ratio in which they cancel.
    """
    values = function.values[None, :, :, 0]
    if function.error_source is None:
        return values
    others = function.jackknife() if shared else function._scatter()[0]
    return np.concatenate([values, others.reshape(-1, *values.shape[1:])])


def derived(
    curves: Array,
    like: Correlation,
    formula: str,
    *,
    name: str,
    unit: str = "",
    members: Sequence[str] | None = None,
    axis: Clock | None = None,
) -> Correlation:
    """From curves as `jackknife_rows` gives them, worked out from the function `like`, whose lags they have.

    `formula` says in words what they are. An `axis` replaces the lags, for a function of something else.
    """
    old = like._basis
    lags, counts = old.lags, old.counts
    if axis is not None:
        lags, counts = np.arange(axis.length), np.full(axis.length, counts.min())
    sampling = (like.error_source, axis or clock_of(like), lags, counts, old.shape)
    return from_curves(
        curves, *sampling, formula, name=name, unit=unit, members=members, history=like.history
    )


def without_each_part(values: Array) -> Array:
    """The total over the parts (axis 0), and then the totals without each in turn, if there are several."""
    total = values.sum(0, keepdims=True)
    return total if len(values) < 2 else np.concatenate([total, total - values])


def mean_in_blocks(values: Array) -> Array:
    """The mean over the frames (axis 0), and then the means without each block of time in turn."""
    edges = np.unique(np.arange(TIME_BLOCKS) * len(values) // TIME_BLOCKS)
    totals, sizes = np.add.reduceat(values, edges), np.diff(edges, append=len(values))
    return np.asarray(without_each_part(totals).T / without_each_part(sizes)).T


def from_curves(
    curves: Array,
    source: str | None,
    clock: Clock,
    lags: Array,
    counts: Array,
    shape: tuple[int, ...],
    formula: str,
    *,
    name: str,
    history: Sequence[str],
    unit: str = "",
    members: Sequence[str] | None = None,
) -> Correlation:
    """Like `derived`, for curves that come from no other function. `Basis` explains the arguments."""
    values, others = curves[0], curves[1:]
    # Parts of equal weight, whose mean is the function and whose jackknife has the spread of the others.
    sums = values + (len(others) - 1) * (others.mean(0) - others) if len(others) else values[None]
    ones = np.ones((len(sums), 2, values.shape[1]))
    parts = Partials(source, sums, np.ones(sums.shape[:2]), ones, ones[:, 0, 0])
    basis = Basis(Estimator(normalize=False, term=formula), shape, unit, True, lags, counts, ones[0])
    history = (*history, f"{name}: {formula}")
    return Correlation._build(values, basis, parts, clock, name=name, members=members, history=history)
