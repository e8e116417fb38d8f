"""One function of the lag with its jackknife curves, from whatever the user gave."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._support.assumptions import as_history
from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ..results._by_member import ByMember, concerning
from ..timeseries import TimeSeries, as_series
from ..timeseries._from_table.to_series import lacks_clock
from ..timeseries._interface import finite_number, require_finite
from ._estimate import Estimate, Evidence, spread
from ._measured import Measured, Sampling

T = TypeVar("T")
_FEWEST_LAGS = 4
_MOST_INTERPOLATED = 1 << 25  # values, which is 256 MB
_ENOUGH_STEPS = 500_000  # a longer function is cut to what fits, and not refused
_SHARED_SLOWLY = (
    "All members speed up and slow down together, for a good part of the run at a time, so the error may be "
    "too small. Check that the temperature is steady, and use a longer run or 4 or more replicas."
)


@dataclass(frozen=True, eq=False)
class Curve:
    """One member's function. Whatever is computed along the last axis of `rows` gets its error."""

    rows: Array
    """(1 + parts, lags): the function of all the data, then without each independent part."""
    dt: float
    name: str
    unit: str
    source: str | None = None
    member: str | None = None
    sampling: Sampling | None = None
    time_unit: str = "ps"
    assumptions: tuple[str, ...] = ()
    takes_plateau: bool = False
    """Whether the user could still give plateau=, which a warning may then advise."""
    shared: Array | None = None
    """Each lag's factor on the error of `rows`, for the fluctuations that the parts share."""

    @property
    def n_frames(self) -> int | None:
        return None if self.sampling is None else self.sampling.n_frames

    @property
    def n_series(self) -> int:
        """The independent members that were averaged."""
        return self.sampling.n_members if self.sampling is not None and self.source == "members" else 1

    @property
    def useful_lags(self) -> float:
        """How far the data behind the function let it be followed, if that is known."""
        if self.sampling is None:
            return np.inf
        return self.sampling.run_frames / (2 if self.n_series > 1 and not self.sampling.centered else 4)

    @property
    def n_lags(self) -> int:
        return int(self.rows.shape[1])

    @property
    def has_errors(self) -> bool:
        return len(self.rows) > 2

    def widening(self, lags: tuple[int, int]) -> float:
        """That factor for a result from these lags. It is applied last, so that no value depends on it."""
        return (
            1.0 if self.shared is None else float(np.sqrt(np.mean(self.shared[lags[0] : lags[1] + 1] ** 2)))
        )

    def scaled(self, factor: Array | float, unit: str) -> Curve:
        return replace(self, rows=self.rows * factor, unit=unit)

    def normalized(self) -> Curve:
        if not self.rows[:, 0].all():
            raise ValueError(
                f"{self.name} is 0 at lag 0, in all or part of the data, so it has no decay to measure. "
                "Give the correlation function of a series that varies."
            )
        return self.scaled(1 / self.rows[:, :1], "")

    def lag(self, option: str, time: Any) -> int:
        """The lag nearest to a time that the user gave."""
        lag = round(finite_number(option, time) / self.dt)
        if not 0 <= lag < self.n_lags:
            raise ValueError(
                f"{option} asks for {time:g} {self.time_unit}, but the lags run from 0 to "
                f"{(self.n_lags - 1) * self.dt:g} {self.time_unit}. Stay within them, or raise n_lags."
            )
        return lag

    def lags(self, fit_range: Any, automatic: tuple[int, int], fewest: int) -> tuple[int, int]:
        """The first and last lag of a fit, with `automatic` for the ends that the user left open."""
        fit_range = (None, None) if fit_range is None else check_fit_range(fit_range)
        first, last = (
            lag if time is None else self.lag("fit_range", time)
            for time, lag in zip(fit_range, automatic, strict=True)
        )
        if fit_range[1] is None:
            least = max(first + fewest - 1, 0 if fit_range[0] is None else 2 * first)
            last = min(max(last, least), self.n_lags - 1)
        elif fit_range[0] is None:
            first = min(first, last // 2)
        if last - first + 1 < fewest:
            raise ValueError(
                f"This fit needs {fewest} lags, and {first * self.dt:g} to {last * self.dt:g} "
                f"{self.time_unit} has {max(last - first + 1, 0)}. "
                "Widen fit_range, or save frames more often."
            )
        return first, last

    def series(self, values: Array, first: int = 0) -> TimeSeries:
        labels: dict[str, Any] = {
            "name": self.name,
            "unit": self.unit,
            "history": as_history(self.assumptions),
        }
        return TimeSeries(
            values, self.dt, first * self.dt, time_name="lag", time_unit=self.time_unit, **labels
        )

    def number(
        self, samples: Array, name: str, unit: str, lags: tuple[int, int] | None = None, **facts: Any
    ) -> Estimate:
        """A result from the value that each row gives over these lags."""
        if self.shared is not None:
            samples = samples[0] + (samples - samples[0]) * self.widening(lags or (0, self.n_lags))
        return Estimate._build(
            samples,
            name,
            unit,
            error_source=self.source,
            assumptions=self.assumptions,
            time_unit=self.time_unit,
            **facts,
        )

    def estimate(
        self,
        samples: Array,
        name: str,
        unit: str,
        lags: tuple[int, int],
        *,
        fitted: Array | None = None,
        skewed: bool = True,
        trend: tuple[Array, Array] | None = None,
        **facts: Any,
    ) -> Estimate:
        """A result that was read from this curve between two lags.

        `trend` is some cut-offs in steps, and the rows of the result that each gives.
        """
        widening = self.widening(lags)
        if self.sampling is not None and self.sampling.shares_slowly:
            facts["warnings"] = (*facts.get("warnings", ()), _SHARED_SLOWLY)
        if trend is not None:
            facts["trend"] = np.array([trend[0] * self.dt, trend[1][0], widening * spread(trend[1])])
        fit = None if fitted is None else self.series(fitted, lags[0])
        return self.number(
            samples,
            name,
            unit,
            lags,
            range=(lags[0] * self.dt, lags[1] * self.dt),
            member=self.member,
            evidence=Evidence(self.series(self.rows[0]), widening * spread(self.rows), fit),
            skewed=skewed,
            **facts,
        )


def check_fit_range(fit_range: Any) -> Any:
    """Return `fit_range`, refusing anything but a pair."""
    if np.shape(fit_range) != (2,):
        raise ValueError(f"fit_range must be (start, stop), or None for either, not {fit_range!r}.")
    return fit_range


def with_clock(source: SeriesLike, dt: float | None) -> TimeSeries:
    """A series whose time step, in ps or the reduced τ, is known, and not merely the default."""
    series = as_series(source, dt=dt)
    is_own = isinstance(source, TimeSeries) or hasattr(source, "results")
    if dt is None and not is_own and (not series.history or lacks_clock(series.history)):
        raise ValueError("A plain array has no clock. Give its time step in ps, as dt=.")
    if series.time_unit not in ("ps", "τ"):
        raise ValueError(f"This needs times in ps or τ, but the series runs over {series.time_unit!r}.")
    return series


def as_function(source: SeriesLike, dt: float | None, *, difference: bool = False) -> TimeSeries:
    """A checked function of the lag: one that decays, or a mean square `difference`."""
    series = with_clock(source, dt)
    require_finite(series, "use this function")
    if series.n_components > 1:
        raise ValueError(
            f"This has {series.n_components} components, but a function of the lag has one. Pass one "
            "column, or several as members (array[:, :, None]); give a series to correlate() first."
        )
    if len(series) < _FEWEST_LAGS:
        raise ValueError(
            f"This needs at least {_FEWEST_LAGS} lags, not {len(series)}. Raise n_lags, or read more frames."
        )
    if abs(series.t0) > 1e-6 * (series.times[1] - series.t0):
        raise ValueError(
            f"A function of the lag starts at 0, but this starts at {series.t0:g}. Give all of it, and "
            "narrow the range with cutoff= or fit_range=; give a series to correlate() first."
        )
    _check_kind(series, difference)
    return series


def _check_kind(series: TimeSeries, difference: bool) -> None:
    values = series.values
    if isinstance(series, Measured):
        fits = (series.kind == "difference") == difference
    elif difference:
        fits = np.abs(values[0]).max() <= 1e-3 * values.max() and values[1:].min() >= 0
    else:
        fits = bool((np.abs(values[: len(values) // 2]).max(0) <= 1.2 * np.abs(values[0])).all())
    if not fits and difference:
        raise ValueError(
            "This is not a mean square displacement, which rises from 0 at lag 0. Make one with the MSD "
            'analysis, or with correlate(positions, kind="difference").'
        )
    if not fits:
        raise ValueError(
            "This is not a correlation function that decays from its value at lag 0. Make one with "
            'correlate(series), and without kind="difference".'
        )


def curves_of(function: TimeSeries) -> list[Curve]:
    """A curve for each member."""
    rows = function.values[None, :, :, 0]
    facts: dict[str, Any] = {"time_unit": function.time_unit, "assumptions": function.assumptions}
    step = function.dt if function.is_even else float(function.times[1])
    shared = None
    if isinstance(function, Measured):
        facts |= {"source": function.error_source, "sampling": function._sampling()}
        if function.error_source is not None:
            others, shared = function._scatter()
            rows = np.concatenate([rows, others.reshape(-1, *rows.shape[1:])])
    if not function.is_even:
        rows = _at_every_step(rows, function.times / step)
        shared = (
            None if shared is None else np.interp(np.arange(rows.shape[1]), function.times / step, shared)
        )
    labels: Sequence[str | None] = function.members if function.n_members > 1 else [None]
    return [
        Curve(rows[:, :, index], step, function.name or "C", unit, member=label, shared=shared, **facts)
        for index, (label, unit) in enumerate(
            zip(labels, function.units[:: function.n_components], strict=True)
        )
    ]


def _at_every_step(rows: Array, lags: Array) -> Array:
    """Functions of uneven lags at every multiple of the first, by cubic splines."""
    from scipy.interpolate import CubicSpline

    count, fits = int(lags[-1] + 1e-6) + 1, _MOST_INTERPOLATED // rows[:, 0].size
    if fits >= _ENOUGH_STEPS:
        count = min(count, fits)
    elif count > fits:
        raise ValueError(
            f"These lags reach {count - 1} steps, and a number with an error can be taken from about {fits}. "
            f"Give the start of the function, as function[:{np.searchsorted(lags, fits - 1)}], or fewer "
            "members."
        )
    known = np.isfinite(rows).all((0, 2))
    even = CubicSpline(lags[known], rows[:, known], axis=1, extrapolate=False)(
        np.arange(count).clip(max=lags[-1])
    )
    even[0] = CubicSpline(lags, rows[0])(np.arange(count))
    return np.asarray(even)


def warn_once(warnings: Iterable[tuple[str | None, Iterable[str]]]) -> None:
    """Give each of the members' warnings once, with the labels of those that it concerns."""
    for message in concerning(warnings):
        warn(message)


def for_each(curves: Sequence[Curve], work: Callable[[Curve], T]) -> T | tuple[T, ...]:
    """The result for the one curve, or a tuple for several, after giving their warnings."""
    results: list[Any] = []
    for curve in curves:
        try:
            results.append(work(curve))
        except ValueError as error:
            if curve.member is None:
                raise
            raise ValueError(f"Member {curve.member}: {error}") from error
    warn_once((result.member, result.warnings) for result in results)
    return results[0] if len(results) == 1 else ByMember(results)
