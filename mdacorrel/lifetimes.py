"""How long things last: the states of a series, and the kinetics of pairs that form and break."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support.jackknife import jackknife_error
from ._support.messages import check_choice, check_count, warn
from ._support.types import Array
from .clustering._result import Clusters, label_series
from .corfun import Correlation
from .corfun._correlate import lag_clock
from .corfun._derived import derived, from_curves, jackknife_rows, mean_in_blocks, without_each_part
from .corfun._estimator import Estimator
from .corfun._lags import check_lags, choose_lags
from .corfun._plan import FEWEST_MEMBERS
from .corfun._stays import Division, Stays
from .plotting._notes import add_notes
from .relaxation import Estimate
from .relaxation._coefficients import from_samples
from .relaxation._curves import curves_of, warn_once, with_clock
from .relaxation._integral import integral
from .results import ByMember, Result
from .results._as_table import Table
from .results._base import notes_of, table_of
from .timeseries import TimeSeries
from .timeseries._interface import Clock, clock_of, require_finite

__all__ = ["StateKinetics", "state_kinetics"]

_MOST_STATES = 1000
_DENSE, _GROWTH = 2048, 1.002  # integrals and fits take every lag up to the first, then rise by the second


@dataclass(frozen=True, eq=False)
class StaySums:
    """What some members give. Those of other members are added with +."""

    count: Array
    n_members: int
    survivors: Array
    """As `Division.survivors`, over half of the run at least."""
    products: Any = 0.0
    """(parts, lags): of h(t) h(t + k)."""
    near: Any = 0.0
    """Likewise of h(t) H(t + k), where H is a wider condition."""

    def __add__(self, other: StaySums) -> StaySums:
        return StaySums(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


class Kinetics:
    """From stays to functions and times, on one clock. `sums` can be taken for some members at a time."""

    def __init__(
        self,
        n_frames: int,
        n_lags: int | None,
        lags: Any,
        source: str | None,
        intermittency: int,
        n_members: int | None = None,
    ) -> None:
        estimator = Estimator(n_lags=n_lags)
        self._lags = np.arange(estimator.lags_for(n_frames))
        if (lags := check_lags(lags, estimator)) is not None:
            self._lags = choose_lags(lags, n_lags, Clock(n_frames))[0].chosen
        self._division, self._gap = Division(source, n_frames, n_members), intermittency
        self._n_frames, longest = n_frames, max(self._lags[-1], n_frames // 2)
        sparse = _DENSE * _GROWTH ** np.arange(np.log(longest / _DENSE) / np.log(_GROWTH))
        fine: Any = [self._lags, np.arange(min(longest, _DENSE)), sparse.astype(np.int64), [n_frames // 2]]
        self._grid = np.unique(np.concatenate(fine))
        """The lags of the survivors. Those of the products end with the function's."""
        self._reached = self._grid[self._grid <= self._lags[-1]]

    def sums(self, stays: Stays, near: Stays | None = None, *, products: bool = True) -> StaySums:
        others = [stays, near] if products else []
        return StaySums(
            stays.count(self._n_frames) if products else np.zeros(0),
            len(np.unique(stays.keys)),
            self._division.survivors(stays.bridged(self._gap), self._grid),
            *(self._division.products(stays, other, self._reached) for other in others if other is not None),
        )

    def _function(self, rows: Array, like: TimeSeries, formula: str, **labels: Any) -> Correlation:
        """From rows (1 + parts, lags of the grid, members)."""
        clock, lags = clock_of(like), self._lags
        return from_curves(
            rows[:, np.searchsorted(self._grid, lags)],
            self._division.source if len(rows) > 2 else None,
            lag_clock(lags, clock.require_even(), clock.unit),
            lags,
            self._n_frames - lags,
            (self._n_frames, labels.pop("n_members"), 1),
            formula,
            history=like.history,
            **labels,
        )

    def _surviving(self, sums: StaySums) -> Array:
        still, origins = np.moveaxis(without_each_part(sums.survivors.swapaxes(0, 1)), 1, 0)
        return np.divide(still, origins, out=np.zeros_like(still), where=origins > 0)

    def survival(
        self, all_sums: Sequence[StaySums], like: TimeSeries, members: Sequence[str] | None = None
    ) -> Correlation:
        """The continuous function, with a member for each of the sums."""
        rows = np.stack([self._surviving(sums) for sums in all_sums], axis=2)
        formula = "the share of the members present at t that are so in every frame up to t+k"
        formula += f", after filling absences of up to {self._gap} frames" if self._gap else ""
        count = max(sums.n_members for sums in all_sums)
        return self._function(rows, like, formula, name="survival", members=members, n_members=count)

    def _area(self, rows: Array) -> tuple[Array, int]:
        """The integrals in frames of continuous functions, and the place in the grid at which they end."""
        last = min(int(np.count_nonzero(rows[0])), int(np.searchsorted(self._grid, self._n_frames // 2)))
        return (rows[:, :last] + rows[:, 1 : last + 1]) @ np.diff(self._grid[: last + 1]) / 2, last

    def lifetime_error(self, sums: StaySums) -> float:
        """In frames; 0 without a source."""
        others = self._area(self._surviving(sums))[0][1:]
        return float(jackknife_error(others)) if len(others) else 0.0

    def lifetime(self, sums: StaySums, like: TimeSeries, member: str | None = None) -> Estimate:
        """The integral of the continuous function up to its end, whatever lags were asked for."""
        rows, clock, notes = self._surviving(sums), clock_of(like), []
        areas, last = self._area(rows)
        if rows[0, 1] < 0.5:
            notes.append(
                f"Only {rows[0, 1]:.0%} outlast the {clock.dt:g} {clock.unit} between two frames, so the "
                "lifetime is not resolved, and is too long. Save frames more often."
            )
        if rows[0, last] > 0.05:
            notes.append(
                f"{rows[0, last]:.0%} last for half of the run or more, so the lifetime is only a lower "
                "bound. Simulate for longer."
            )
        method, end = "integral of the survival function", float(clock.dt * self._grid[last])
        facts = {"range": (0.0, end), "warnings": tuple(notes), "member": member, "skewed": True}
        return self.number(clock.dt * areas, "lifetime", clock.unit, like, method=method, **facts)

    def dwell_time(self, sums: StaySums, like: TimeSeries, member: str) -> Estimate:
        """The time that is spent in stays, for each one that is seen to end."""
        staying, origins = without_each_part(sums.survivors[:, :, 1].T).T
        with np.errstate(divide="ignore", invalid="ignore"):
            samples = like.dt * origins / (origins - staying)
        samples = samples if np.isfinite(samples).all() else samples[:1]
        return self.number(samples, "dwell time", like.time_unit, like, member=member)

    def shares(self, each: Sequence[Stays], everything: Stays) -> list[Array]:
        """For each set of stays, its share of the time of all, and that without each part."""
        whole, *parts = (
            without_each_part(self._division.survivors(stays, self._grid[:1])[1, :, 0])
            for stays in (everything, *each)
        )
        return [part / whole for part in parts]

    def number(self, samples: Array, name: str, unit: str, like: TimeSeries, **facts: Any) -> Estimate:
        source = self._division.source if len(samples) > 2 else None
        facts |= {"assumptions": like.assumptions, "time_unit": like.time_unit}
        return from_samples(samples, name, unit, source, **facts)

    def _intermittent(self, sums: StaySums, products: Array) -> Array:
        origins = self._division.origins(self._reached)
        means = without_each_part(products) / np.maximum(without_each_part(origins), 1e-300)
        start = without_each_part(sums.products[:, :1]) / without_each_part(origins[:, :1])
        return np.divide(means, start, out=np.zeros_like(means), where=start > 0)

    def of_pairs(self, sums: StaySums, count: TimeSeries, n_possible: int) -> dict[str, Any]:
        """The results for pairs, of which so many could form. `count` has their clock and history."""
        rows, formula = self._intermittent(sums, sums.products), "<h(t) h(t+k)> / <h>, summed over pairs"
        labels = {"name": "intermittent function", "n_members": sums.n_members}
        function = self._function(rows[:, :, None], count, formula, **labels)
        lifetime = self.lifetime(sums, count)
        for note in lifetime.warnings:
            warn(note)
        mean = mean_in_blocks(sums.count)
        return {
            "correlation": function,
            "survival": self.survival([sums], count),
            "lifetime": lifetime,
            "correlation_time": _relaxation_time(function, mean[0] / n_possible),
            "count": count,
            "mean_count": from_samples(mean, f"mean {count.name}", "", assumptions=count.assumptions),
            "n_pairs": sums.n_members,
        }

    def rates(self, sums: StaySums, like: TimeSeries, fit_range: Sequence[float | None]) -> dict[str, Any]:
        """Luzar and Chandler's k and k', from the least squares of -dc/dt = k c - k' n."""
        c, n = (self._intermittent(sums, each) for each in (sums.products, sums.near - sums.products))
        formula, clock = "<h(t) H(t+k) (1 - h(t+k))> / <h>, summed over pairs", clock_of(like)
        labels = {"name": "broken but near", "n_members": sums.n_members}
        found: dict[str, Any] = {"near": self._function(n[:, :, None], like, formula, **labels)}
        times = clock.dt * self._reached
        start, stop = (
            np.inf * sign if end is None else end for end, sign in zip(fit_range, (-1, 1), strict=True)
        )
        fitted = np.flatnonzero((times > start - clock.dt / 2) & (times < stop + clock.dt / 2))
        if len(fitted) < 4 or not n[0, fitted].any():
            warn(
                f"The Luzar-Chandler rates need 4 lags within fit_range={tuple(fit_range)}, and bonds that "
                f"break; the lags end at {times[-1]:g} {clock.unit}. Raise n_lags, or change fit_range."
            )
            return found | {"forward_rate": None, "backward_rate": None}
        terms = np.stack([-np.gradient(c, times, axis=1), c, -n], axis=2)[:, fitted]
        terms *= np.sqrt(np.gradient(times))[fitted, None]
        rates = np.linalg.pinv(terms[:, :, 1:]) @ terms[:, :, :1]
        facts: dict[str, Any] = {"method": "Luzar-Chandler", "range": tuple(times[fitted[[0, -1]]].tolist())}
        if rates[0].min() <= 0:
            facts["warnings"] = (
                "A Luzar-Chandler rate is not positive, so their model does not fit these bonds.",
            )
            warn(*facts["warnings"])
        for name, samples in zip(("forward rate", "backward rate"), rates[:, :, 0].T, strict=True):
            found[name.replace(" ", "_")] = self.number(samples, name, f"1/{clock.unit}", like, **facts)
        return found


def _relaxation_time(function: Correlation, level: float) -> Estimate | None:
    """The integral of the intermittent function above the `level` at which pairs meet by chance."""
    if level >= 1 or len(function) < 4:
        return None
    curves = (jackknife_rows(function) - level) / (1 - level)
    formula = f"the intermittent function above its final level of {level:.3g}"
    try:
        above = derived(curves, function, formula, name=function.name)
        found = integral(curves_of(above)[0], None, "correlation time", function.time_unit, "integral")
    except ValueError as error:
        warn(f"The intermittent function gives no correlation time. {error}")
        return None
    warn_once([("the correlation time of the intermittent function", found.warnings)])
    return found


@dataclass(frozen=True, eq=False, repr=False)
class StateKinetics(Result):
    """How much time a series spends in each state, and for how long at a stretch.

    Attributes
    ----------
    states
        Their numbers, rising.
    populations
        For each state, its share of the frames and members.
    dwell_times
        The mean length of a visit: the time spent in the state, divided by the number of departures. Visits
        that the ends of the run cut short are thereby allowed for. It is infinite for a state never left.
    lifetimes
        The integral of `survival`: the mean time until it leaves, from a moment chosen at random. This equals
        the dwell time only if leaving has no memory.
    survival
        A `Correlation` with a member for each state: the chance of staying for at least the lag.
    visits
        For each state, the lengths of its visits that both begin and end within the run.

    Examples
    --------
    >>> kinetics = mc.state_kinetics(Dihedral(trp.chi1_selection()).run(), edges=[-120, 0, 120])
    >>> kinetics.populations.value, kinetics.dwell_times.value
    """

    states: Array
    populations: ByMember[Estimate]
    dwell_times: ByMember[Estimate]
    lifetimes: ByMember[Estimate]
    survival: Correlation
    visits: tuple[Array, ...]

    def _rows(self) -> ByMember[_State]:
        columns = zip(self.populations, self.dwell_times, self.lifetimes, strict=True)
        return ByMember([_State(*row) for row in columns])

    def _table(self) -> Table:
        return table_of(self._rows())

    def __repr__(self) -> str:
        return repr(self._rows())

    def plot(self, ax: Any = None, *, time_unit: str | None = None, notes: bool = True, **style: Any) -> Any:
        """Draw the survival functions, and return the axes. The options are those of `Correlation.plot`."""
        ax = self.survival.plot(ax, time_unit=time_unit, notes=False, **style)
        return add_notes(ax, notes_of(self) if notes else ())


@dataclass(frozen=True, eq=False)
class _State(Result):
    population: Estimate
    dwell_time: Estimate
    lifetime: Estimate

    @property
    def member(self) -> str | None:
        return self.population.member


def state_kinetics(
    states: Any,
    *,
    edges: ArrayLike | None = None,
    intermittency: int = 0,
    n_lags: int | None = None,
    lags: str | Sequence[int] | None = None,
    errors: str | None = "auto",
    dt: float | None = None,
) -> StateKinetics:
    """The populations, dwell times and survival of the states that a series moves between.

    Parameters
    ----------
    states
        A series of whole numbers, such as cluster labels; the result of `art2`; or, with `edges`, any series.
        Each column is a copy of the same process. Negative numbers are no state.
    edges
        Rising values that part the states 0, 1, ... For an angle, state i runs from edge i to the next, round
        the circle: ``[-120, 0, 120]`` gives gauche-, gauche+ and trans.
    intermittency
        An absence of at most so many frames does not end a visit. The populations do not depend on it.
    n_lags, lags, errors, dt
        As for `correlate`. By default the survival ends with the longest visit, if that is earlier.

    Examples
    --------
    >>> print(state_kinetics(Dihedral(chi1).run(), edges=[-120, 0, 120]))  # doctest: +SKIP
    """
    check_choice("errors", errors, ("auto", "members", "blocks", None))
    gap = check_count("intermittency", intermittency, 0)
    series = with_clock(label_series(states) if isinstance(states, Clusters) else states, dt)
    labels, step = _labels(series, edges), series.dt
    n_frames, n_columns = labels.shape
    if errors == "members" and n_columns < 2:
        raise ValueError('errors="members" needs several members; use errors="blocks" for one.')
    source = ("members" if n_columns >= FEWEST_MEMBERS else "blocks") if errors == "auto" else errors
    columns, starts = np.nonzero(np.diff(labels, axis=0, prepend=labels[:1] - 1).T)
    stops = np.where(np.diff(columns, append=-1) == 0, np.roll(starts, -1), n_frames)
    everything, visited = Stays(columns, starts, stops), labels[starts, columns]
    found = np.unique(visited[visited >= 0])
    if not 0 < len(found) <= _MOST_STATES:
        raise ValueError(f"The series has {len(found)} states. Give edges=, or between 1 and {_MOST_STATES}.")
    names, each = [f"state {state}" for state in found.tolist()], [everything[visited == s] for s in found]
    bridged = [stays.bridged(gap) for stays in each]
    if n_lags is None and lags is None:
        longest = max(int((stays.stops - stays.starts).max()) for stays in bridged)
        n_lags = min(max(longest + 1, 4), Estimator().lags_for(n_frames))
    kinetics = Kinetics(n_frames, n_lags, lags, source, gap, n_columns)
    sums = [kinetics.sums(stays, products=False) for stays in each]
    populations = kinetics.shares(each, everything)
    rows = [
        (
            kinetics.number(share, "population", "", series, member=name),
            kinetics.dwell_time(some, series, name),
            kinetics.lifetime(some, series, name),
        )
        for name, share, some in zip(names, populations, sums, strict=True)
    ]
    shares, dwell_times, lifetimes = map(ByMember, zip(*rows, strict=True))
    for note in lifetimes.warnings:
        warn(note)
    inner = [stays[(stays.starts > 0) & (stays.stops < n_frames)] for stays in bridged]
    visits = tuple(step * (stays.stops - stays.starts) for stays in inner)
    return StateKinetics(
        found, shares, dwell_times, lifetimes, kinetics.survival(sums, series, names), visits
    )


def _labels(series: TimeSeries, edges: ArrayLike | None) -> Array:
    """The state of each frame and column."""
    require_finite(series, "find the states")
    values = series.values.reshape(len(series), -1)
    if edges is None:
        if (values != np.rint(values)).any():
            raise ValueError("States are whole numbers, and these are not. Give edges= to sort the values.")
        return values.astype(np.int64)
    edges = np.atleast_1d(np.asarray(edges, dtype=np.float64))
    if edges.ndim != 1 or not edges.size or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise ValueError(f"edges must be rising numbers, not {edges.tolist()}.")
    period, *others = set(series.periods)
    if others:
        raise ValueError("These columns have different periods, so they share no edges. Choose among them.")
    if period is None:
        return np.searchsorted(edges, values, "right")
    if np.ptp(edges) > period:
        raise ValueError(f"edges span more than one period of {period:g}. Give them in {series.unit}.")
    return np.searchsorted(edges - edges[0], (values - edges[0]) % period % period, "right") - 1
