"""What this room offers the others, beside the public names and `_clock`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from .._support.conversion import factor
from .._support.types import Array
from ._angles import mean_direction
from ._checks import doubt_degrees, finite_number, jumping, warn_if_wrapped
from ._clock import SHOWN_IN, Clock
from ._indexing import THINNED
from ._series import TimeSeries

__all__ = [
    "THINNED",
    "Clock",
    "adopt",
    "clock_of",
    "derive",
    "doubt_degrees",
    "finite_number",
    "jumping",
    "labels_of",
    "mean_direction",
    "periods_of",
    "require_finite",
    "warn_if_wrapped",
    "with_time_unit",
]


def adopt(values: Array, clock: Clock, **labels: Any) -> TimeSeries:
    """A series around a 3-D array that nobody else will write to, without a copy.

    The labels are `TimeSeries`' own: name, unit, units, periods, members, components and history.
    """
    return TimeSeries._adopt(values, clock, **labels)


def derive(
    series: TimeSeries,
    values: Array,
    step: str,
    *,
    clock: Clock | None = None,
    others: Iterable[TimeSeries] = (),
    unit: str | Callable[[str], str] | None = None,
    **labels: Any,
) -> TimeSeries:
    """The plain series of 3-D `values` that `step` makes of `series`, with the labels that still fit.

    The result has the assumptions of the `others` too. `unit` is the new unit, or a function that gives it
    from each column's old one; either way the periods are dropped, unless they are among the `labels`.
    """
    return series._derive(values, step, clock=clock, others=others, unit=unit, **labels)


def clock_of(series: TimeSeries) -> Clock:
    """The first axis."""
    return series._clock


def with_time_unit(series: TimeSeries, unit: str) -> TimeSeries:
    """The series with its errors over another unit of time. It is for showing: formulas count on ps."""
    scale, clock = factor(series.time_unit, unit), series._clock
    uneven = None if clock.uneven is None else clock.uneven * scale
    clock = replace(clock, t0=clock.t0 * scale, dt=clock.dt * scale, uneven=uneven, unit=unit)
    return series._relabel(clock, history=(*series.history, SHOWN_IN + unit))


def labels_of(series: TimeSeries) -> dict[str, Any]:
    """The labels, as `adopt` takes them. Members, components, units and periods are None unless stated."""
    return series._labels()


def periods_of(series: TimeSeries) -> Array:
    """The period of each column, of shape (members, components), and 0 where there is none."""
    return series._period_table


def require_finite(series: TimeSeries, purpose: str) -> None:
    """Refuse NaN and infinity with "Cannot <purpose>: ...", naming the first place that has one."""
    series._require_finite(purpose)
