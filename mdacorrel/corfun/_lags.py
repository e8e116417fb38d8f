"""Which lags a correlation function keeps, if not all: logarithmically spaced ones, or the user's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Array
from ..timeseries._clock import Clock
from ._estimator import Estimator

_PER_DECADE = 16
_LONGEST = 0.9  # of the run, so that the origins of the longest lag still lie in two blocks of time
_MOST_DIFFERENCES = 4_000_000  # of uneven times, that are looked at to find the lags that occur most


@dataclass(frozen=True, eq=False)
class Lags:
    """Rising lags from 0, in ticks: the step between frames, or the common divisor of uneven steps."""

    chosen: Array
    ticks: Array | None = None
    """The time of each frame, if they are uneven."""

    def reach(self) -> int:
        """The most frames from an origin to its last partner, both included."""
        if self.ticks is None:
            return int(self.chosen[-1]) + 1
        ends = np.searchsorted(self.ticks, self.ticks + self.chosen[-1], side="right")
        return int((ends - np.arange(len(ends))).max())

    def pairs(self, lag: int, origins: range, n_frames: int, first: int = 0) -> tuple[Any, Any]:
        """Indices, counted from frame `first`, of the origins that have a frame `lag` later, and of those."""
        if self.ticks is None:
            start = origins.start - first
            stop = max(start, min(origins.stop, n_frames - lag) - first)
            return slice(start, stop), slice(start + lag, stop + lag)
        wanted = self.ticks[origins.start : origins.stop] + lag
        later = np.minimum(np.searchsorted(self.ticks, wanted), n_frames - 1)
        found = np.flatnonzero(self.ticks[later] == wanted)
        return found + (origins.start - first), later[found] - first


def check_lags(lags: Any, estimator: Estimator) -> Any:
    """The `lags=` option as None, "log", or rising whole numbers from 0."""
    if lags is None:
        return None
    if estimator.origins != "all":
        raise ValueError(f"lags= uses every time origin. Leave out origins={estimator.origins!r}.")
    if isinstance(lags, str) and lags == "log":
        return lags
    given = np.atleast_1d(lags)
    if (
        given.ndim != 1
        or given.dtype.kind not in "iu"
        or not given.size
        or given.min() < 0
        or not given.any()
    ):
        raise ValueError(
            f'lags must be "log", or whole numbers of frames such as [1, 10, 100], not {lags!r}.'
        )
    if estimator.n_lags is not None:
        raise ValueError("A list of lags says where the function ends. Leave out n_lags.")
    return np.union1d([0], given).astype(np.int64)


def choose_lags(lags: Any, n_lags: int | None, clock: Clock) -> tuple[Lags, float]:
    """The lags for a checked option, and the length of a tick. `n_lags` is where logarithmic ones end."""
    if clock.length < 2:
        raise ValueError("A correlation function needs at least 2 frames, but there is 1. Read more.")
    ticks, tick = (None, clock.dt) if clock.uneven is None else _in_ticks(clock)
    span = clock.length - 1 if ticks is None else int(ticks[-1])
    if isinstance(lags, str):
        longest = max(1, int(_LONGEST * span)) if n_lags is None else n_lags - 1
        if longest > span:
            raise ValueError(f"n_lags={n_lags} is too many: use at most {span + 1}, or read more frames.")
        return Lags(_spaced(longest) if ticks is None else _commonest(ticks, longest), ticks), tick
    chosen = Lags(lags, ticks)
    for lag in lags.tolist():
        if lag > span or (ticks is not None and not len(chosen.pairs(lag, range(len(ticks)), len(ticks))[0])):
            raise ValueError(
                f"No two of the {clock.length} frames are {lag} steps of {tick:g} {clock.unit} apart. Leave "
                'that lag out, or use lags="log".'
            )
    return chosen, tick


def lags_to_reach(time: float, clock: Clock) -> int:
    """The default `n_lags`, or as many more as it takes to reach this lag, if the frames allow it."""
    usual = Estimator().lags_for(clock.length)
    return usual if clock.uneven is not None else min(max(usual, round(time / clock.dt) + 1), clock.length)


def even_step(clock: Clock) -> float:
    """The step of a clock for a function at every lag."""
    try:
        return clock.require_even()
    except ValueError as error:
        raise ValueError(f'{error} For frames saved at logarithmic intervals, give lags="log".') from None


def _spaced(longest: int) -> Array:
    points = 10 ** (np.arange(int(_PER_DECADE * np.log10(max(longest, 1))) + 1) / _PER_DECADE)
    return np.union1d([0], np.minimum(np.rint(points), longest)).astype(np.int64)


def _commonest(ticks: Array, longest: int) -> Array:
    """In each logarithmic interval, the commonest difference between the early frames and all."""
    origins = ticks[: max(1, _MOST_DIFFERENCES // len(ticks))]
    differences = (ticks - origins[:, None]).ravel()
    lags, counts = np.unique(differences[(differences > 0) & (differences <= longest)], return_counts=True)
    intervals = np.rint(_PER_DECADE * np.log10(lags)).astype(int)
    order = np.lexsort((lags, -counts, intervals))
    best = order[np.unique(intervals[order], return_index=True)[1]]
    # A lag that only occurs by the way would be far noisier than its neighbours, and add nothing to them.
    near = np.abs(np.log2(lags[best, None] / lags[best])) < 1
    return np.append(0, lags[best][4 * counts[best] >= (near * counts[best]).max(1, initial=0)])


def _in_ticks(clock: Clock) -> tuple[Array, float]:
    """Uneven times as whole multiples of one step, and that step."""
    times = clock.times - clock.t0
    gaps = np.diff(times)
    if gaps.min() <= 0:
        clock.require_even()
    for divisor in range(1, 11):
        tick = float(gaps.min()) / divisor
        for gap in np.unique(gaps).tolist():  # each longer gap gives the step more exactly
            tick = gap / max(round(gap / tick), 1)
        ticks = np.append(0, np.cumsum(np.rint(gaps / tick))).astype(np.int64)
        tick = float(times[-1] / ticks[-1])
        if np.abs(times - tick * ticks).max() < 0.1 * tick / divisor and (np.diff(ticks) > 0).all():
            return ticks, float(f"{tick:.6g}")
    raise ValueError(
        "The times between the frames are not whole multiples of one step, so no lag occurs twice. Use "
        "frames that were saved at whole steps of the integrator, or give dt= if only the clock is wrong."
    )
