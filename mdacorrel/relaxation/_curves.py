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
from ._uneven import N_STEPS, on_even_steps

T = TypeVar("T")
_FEWEST_LAGS = 4
_AHEAD = 8  # a result must see a function to so many times its own range
_SHARED_SLOWLY = (
    "All members speed up and slow down together, for a good part of the run at a time, so the error may be "
    "too small. Check that the temperature is steady, and use a longer run or 4 or more replicas."
)


class _NeedsMoreLags(Exception):
    """A curve that was `cut` is too short for the work in hand."""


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
    cut: bool = False
    """Whether the function goes on beyond `rows`."""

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

    def require(self, lag: float) -> None:
        """Have the work start again on a longer curve, if there is one and this ends before that lag."""
        if self.cut and lag >= self.n_lags:
            raise _NeedsMoreLags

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
        self.require(lag)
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
        self.require(_AHEAD * lags[1])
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


class _Source:
    """A function with its jackknife, from which curves are taken as far as they are needed."""

    def __init__(self, function: TimeSeries) -> None:
        self._function, self._rows, self._shared = function, function.values[None, :, :, 0], None
        self._facts: dict[str, Any] = {"time_unit": function.time_unit, "assumptions": function.assumptions}
        self._sampling, self._decays = None, bool(function.values[0].any())
        if isinstance(function, Measured):
            self._facts["source"], self._sampling = function.error_source, function._sampling()
            if function.error_source is not None:
                others, self._shared = function._scatter()
                self._rows = np.concatenate([self._rows, others.reshape(-1, *self._rows.shape[1:])])
        self.labels: Sequence[str | None] = function.members if function.n_members > 1 else [None]
        self._units = function.units[:: function.n_components]

    def curves(self, members: slice, reach: float) -> list[Curve]:
        """Uneven lags are interpolated up to so many steps."""
        function, rows, sampling = self._function, self._rows[:, :, members], self._sampling
        step, shared, cut = function.dt if function.is_even else float(function.times[1]), self._shared, False
        if not function.is_even:
            lags = function.times / step
            cut = reach < (last := int(lags[-1] + 1e-6))
            rows, stride = on_even_steps(rows, lags, int(min(reach, last)), decays=self._decays)
            step *= stride
            if shared is not None:
                shared = np.interp(stride * np.arange(rows.shape[1]), lags, shared)
            if sampling is not None and stride > 1:
                sampling = replace(sampling, n_frames=sampling.n_frames // stride, from_steps=False)
        facts: dict[str, Any] = self._facts | {"sampling": sampling, "shared": shared, "cut": cut}
        return [
            Curve(rows[:, :, index], step, function.name or "C", unit, member=label, **facts)
            for index, (label, unit) in enumerate(
                zip(self.labels[members], self._units[members], strict=True)
            )
        ]

    def measure(self, member: int, work: Callable[[Curve], T]) -> T:
        reach = N_STEPS
        while True:
            try:
                return work(self.curves(slice(member, member + 1), reach)[0])
            except _NeedsMoreLags:
                reach *= _AHEAD


def curves_of(function: TimeSeries) -> list[Curve]:
    """A curve for each member, over all lags. Very many uneven ones are thinned, so prefer `for_each`."""
    return _Source(function).curves(slice(None), np.inf)


def measure(function: TimeSeries, work: Callable[[Curve], T]) -> T:
    """The result for a function of one member, with no warning given. `work` is repeated if it lacks lags."""
    return _Source(function).measure(0, work)


def warn_once(warnings: Iterable[tuple[str | None, Iterable[str]]]) -> None:
    """Give each of the members' warnings once, with the labels of those that it concerns."""
    for message in concerning(warnings):
        warn(message)


def for_each(function: TimeSeries, work: Callable[[Curve], T]) -> T | tuple[T, ...]:
    """As `measure`, with a tuple for several members, after giving their warnings."""
    source = _Source(function)
    results: list[Any] = []
    for member, label in enumerate(source.labels):
        try:
            results.append(source.measure(member, work))
        except ValueError as error:
            if label is None:
                raise
            raise ValueError(f"Member {label}: {error}") from error
    warn_once((result.member, result.warnings) for result in results)
    return results[0] if len(results) == 1 else ByMember(results)


def reach_of(fit_range: Any) -> float | None:
    """The lag that a function must reach for this fit."""
    start, stop = (None, None) if fit_range is None else check_fit_range(fit_range)
    if stop is None:
        return None if start is None else 2 * finite_number("fit_range", start)
    return finite_number("fit_range", stop)
