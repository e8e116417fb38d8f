"""The `TimeSeries` class, which gathers the operations, and `as_series`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from .._support.messages import check_positive
from .._support.types import Array, SeriesLike
from ..results import Result
from ..results._as_table import Table
from ..results._named import MappedResult
from . import (
    _angles,
    _averaging,
    _calculus,
    _histograms,
    _indexing,
    _joining,
    _pointwise,
    _reports,
    _showing,
    _ufuncs,
    _vectors,
)
from ._checks import warn_if_wrapped
from ._clock import Clock
from ._core import Core
from ._from_table.from_pandas import is_pandas, table_of
from ._from_table.table import Wishes
from ._from_table.to_series import lacks_clock, to_parts
from ._units import MIXED


def _as_values(values: ArrayLike) -> Array:
    """A float64 copy with the axes (frames, members, components)."""
    if isinstance(values, TimeSeries):
        return values.values.copy()
    if isinstance(values, list | tuple) and values and isinstance(values[0], TimeSeries):
        raise TypeError(
            "A list of series is not a series. Join them with stack_components() or stack_members()."
        )
    if np.iscomplexobj(values):
        raise TypeError("A series holds real numbers. Give the real and imaginary parts as two components.")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    array = np.asarray(values)
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise ValueError(
            "A series needs values of shape (frames,), (frames, components) or "
            f"(frames, members, components), with none of them empty; these have shape {array.shape}."
        )
    return np.array(array if array.ndim == 3 else array.reshape(len(array), 1, -1), np.float64, order="C")


def _make_clock(length: int, dt: float | None, t0: float, times: ArrayLike | None) -> Clock:
    if times is None:
        if not np.isfinite(t0):
            raise ValueError(f"t0 must be a finite number, not {t0!r}.")
        return Clock(length, float(t0), 1.0 if dt is None else check_positive("dt", dt))
    if dt is not None or t0:
        raise ValueError("Give either times=, or dt= and t0=, not both.")
    if np.shape(times) != (length,):
        raise ValueError(f"times has shape {np.shape(times)}, but there are {length} frames; give one each.")
    return Clock.from_times(np.asarray(times))


def _stated_units(unit: str | None, units: Sequence[str] | None) -> dict[str, Any]:
    if units is not None and unit not in (None, MIXED) and set(np.ravel(units)) != {unit}:
        raise ValueError("Give either unit= for all columns or units= for each, not both.")
    return {"unit": unit, "units": units}


class TimeSeries(Core["TimeSeries"], NDArrayOperatorsMixin, Result):
    """An immutable series of values in time. Every operation returns a new series.

    Parameters
    ----------
    values
        Shape ``(frames,)``, ``(frames, components)`` or ``(frames, members, components)``. They are copied.
    dt, t0
        The step (1 by default) and the time of the first frame, in ps.
    times
        The time of every frame, in place of `dt` and `t0`. Rounding to float32 is allowed for.
    name, unit
        Labels for plots and files. Operations carry the unit along.
    units
        A unit for each column, or for each component, where they differ. `unit` is then "mixed".
    periods
        The period of each column, of each component, or of all; None or 0 for a column that has none. By
        default it is one turn for the units "deg" and "rad".
    members, components
        A label for each member (an atom, a bond, a molecule) and for each component (x, y, z).
    history
        Lines that say how the series was made.
    time_name, time_unit
        Labels of the first axis where it is not a time, as in a histogram.

    Notes
    -----
    ``np.asarray(series)`` drops the member and component axes that have length 1. Indexing and arithmetic
    with arrays follow that shape; three indices, or a 3-D array, address `values`.

    Examples
    --------
    >>> x = mc.TimeSeries(np.cos(0.1 * np.arange(100)), dt=0.1, name="x", unit="Å")
    >>> x.derivative().unit, x[10:20].times
    """

    def __init__(
        self,
        values: ArrayLike,
        dt: float | None = None,
        t0: float = 0.0,
        *,
        times: ArrayLike | None = None,
        name: str = "",
        unit: str = "",
        units: Sequence[str] | None = None,
        periods: float | Sequence[float | None] | None = None,
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
        history: Sequence[str] = (),
        time_name: str = "time",
        time_unit: str = "ps",
    ) -> None:
        array = _as_values(values)
        clock = replace(_make_clock(len(array), dt, t0, times), name=time_name, unit=time_unit)
        labels: dict[str, Any] = {"members": members, "components": components, "history": history}
        self._fill(array, clock, name=name, periods=periods, **_stated_units(unit or None, units), **labels)

    def __repr__(self) -> str:
        facts = [self._clock.describe()]
        facts += [f"{self.n_members} members"] if self.n_members > 1 else []
        facts += [f"{self.n_components} components"] if self.n_components > 1 else []
        title = " ".join(filter(None, (type(self).__name__, self._name, self._unit and f"({self._unit})")))
        return f"<{title}: {', '.join(facts)}>"

    # Slicing and arithmetic

    __getitem__ = _indexing.getitem
    __array_ufunc__ = _ufuncs.apply

    def _on_my_clock(self, other: SeriesLike) -> TimeSeries:
        return as_series(other, like=self)

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented  # Python then makes a new series with the plain operator

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _not_in_place

    def mean(self, axis: int | None = 0, **options: Any) -> Any:
        """The plain mean over time, for each member and component."""
        if axis in (0, None):
            warn_if_wrapped(self, "mean", "Use circular_mean(), or call unwrap() on it first.")
        return np.asarray(self).mean(axis, **options)

    def std(self, axis: int | None = 0, **options: Any) -> Any:
        """The standard deviation over time, with divisor N: CORREL's fluctuation."""
        if axis in (0, None):
            warn_if_wrapped(self, "standard deviation", "Use circular_std(), or call unwrap() on it first.")
        return np.asarray(self).std(axis, **options)

    # MANTIME, SHOW and EDIT

    subtract_mean = _pointwise.subtract_mean
    subtract_first = _pointwise.subtract_first
    subtract_min = _pointwise.subtract_min
    divide_by_first = _pointwise.divide_by_first
    divide_by_max = _pointwise.divide_by_max
    square = _pointwise.square
    abs = _pointwise.absolute
    sqrt = _pointwise.sqrt
    log = _pointwise.log
    exp = _pointwise.exp
    cos = _pointwise.cos
    cos2 = _pointwise.cos2
    arccos = _pointwise.arccos
    between = _pointwise.between
    heaviside = _pointwise.heaviside
    zeros_like = _pointwise.zeros_like
    cosine_wave = _pointwise.cosine_wave
    norm = _vectors.norm
    normalize = _vectors.normalize
    dot = _vectors.dot
    cross = _vectors.cross
    angle_to = _vectors.angle_to
    to_spherical = _vectors.to_spherical
    unwrap = _angles.unwrap
    wrap = _angles.wrap
    wrap_around_mean = _angles.wrap_around_mean
    circular_mean = _angles.circular_mean
    circular_std = _angles.circular_std
    transitions = _angles.transitions
    block_average = _averaging.block_average
    moving_average = _averaging.moving_average
    subtract_block_average = _averaging.subtract_block_average
    subtract_moving_average = _averaging.subtract_moving_average
    average_members = _averaging.average_members
    integrate = _calculus.integrate
    derivative = _calculus.derivative
    histogram = _histograms.histogram
    probability = _histograms.probability
    summary = _reports.summary
    order_parameters = _reports.order_parameters
    fluctuations = _reports.fluctuations
    oscillations = _reports.oscillations
    polyfit = _reports.polyfit
    stack_components = _joining.stack_components
    stack_members = _joining.stack_members
    split_components = _joining.split_components
    split_members = _joining.split_members
    concatenate = _joining.concatenate

    # Labels and clock

    def rename(
        self,
        name: str | None = None,
        *,
        unit: str | None = None,
        units: Sequence[str] | None = None,
        periods: float | Sequence[float | None] | None = None,
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
    ) -> Self:
        """The same numbers under other labels. A new `unit` converts nothing; ``periods=0`` removes them."""
        given = {"name": name, "periods": periods, "members": members, "components": components}
        labels = {key: label for key, label in given.items() if label is not None}
        if unit is not None or units is not None:
            labels |= _stated_units(unit, units)
        return self._relabel(self._clock, **labels)

    def with_times(
        self, times: ArrayLike | None = None, *, dt: float | None = None, t0: float | None = None
    ) -> Self:
        """The same values on another clock: every time, or a new step or start, in ps."""
        if times is None and dt is None and not self.is_even:
            shifted = self.times - self.t0 + (self.t0 if t0 is None else t0)
            clock = _make_clock(len(self), None, 0.0, shifted)
        elif times is None:
            clock = _make_clock(len(self), self.dt if dt is None else dt, self.t0 if t0 is None else t0, None)
        else:
            clock = _make_clock(len(self), dt, t0 or 0.0, times)
        clock = replace(clock, name=self.time_name, unit=self.time_unit)
        history = (*self._history, f"clock set to {clock.describe()}")
        return self._relabel(clock, history=history)

    # Showing it

    def plot(
        self,
        ax: Any = None,
        *,
        time_unit: str | None = None,
        unit: str | None = None,
        notes: bool = True,
        **style: Any,
    ) -> Any:
        """Draw every column on new or given matplotlib axes, and return them.

        Parameters
        ----------
        time_unit, unit
            The units to show on the two axes, such as "ns" and "nm²".
        notes
            Write the assumptions under the plot.
        **style
            Goes to the lines.
        """
        return self._draw(ax, None, time_unit=time_unit, unit=unit, notes=notes, **style)

    _draw = _showing.draw

    def _errors(self) -> Array | None:
        """The standard error of each value, for a kind of series that has them."""
        error = getattr(self, "stderr", None)
        return None if error is None or np.isnan(error).all() else error

    def _table(self) -> Table:
        return _showing.table(self, self._errors())


Core._plain = TimeSeries


def as_series(source: SeriesLike, *, dt: float | None = None, like: TimeSeries | None = None) -> TimeSeries:
    """The series that a function's argument stands for.

    Parameters
    ----------
    source
        A series, a finished analysis, FCA modes for their projections, or a plain array. A pandas object is
        read as a table is, by its names and its index.
    dt
        A step in ps that replaces the source's own. Plain arrays are otherwise 1 ps apart.
    like
        A series whose clock a plain array of the same length takes. An array with the shape of
        ``np.asarray(like)`` also takes its division into members and components.
    """
    if isinstance(source, MappedResult) or (hasattr(source, "results") and hasattr(source, "run")):
        held: Any = getattr(source, "results", source)
        found = held.get("series", held.get("correlation"))
        if found is None:
            kind = type(source).__name__
            raise ValueError(
                f"This {kind} holds no series. Call its run() first; from an analysis that is not one of "
                "mdacorrel's series, pass the array in its results."
            )
        source = found
    if is_pandas(source):
        values, clock, labels, _ = to_parts(table_of(source), Wishes(dt=dt), needs_clock=False)
        if like is not None and len(like) == len(values) and lacks_clock(labels["history"]):
            clock = like._clock
        return TimeSeries._adopt(values, clock, **labels)
    source = getattr(source, "projections", source)  # of modes, whose array has no axis of time
    if not isinstance(source, TimeSeries):
        if like is not None and np.shape(source)[1:] == like.shape[1:] and like.n_components == 1:
            source = _as_values(source).reshape(-1, like.n_members, 1)
        source = TimeSeries(source)
        if like is not None and len(like) == len(source):
            source = TimeSeries._adopt(source.values, like._clock)
    return source if dt is None else source.with_times(dt=dt)
