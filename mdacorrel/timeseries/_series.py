"""The `TimeSeries` class: storage, time axis, slicing and arithmetic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from .._support.assumptions import as_history, in_history
from .._support.messages import check_positive
from .._support.types import Array, SeriesLike
from ..plotting._curves import axis_label, curves
from . import (
    _angles,
    _averaging,
    _calculus,
    _histograms,
    _indexing,
    _joining,
    _pointwise,
    _reports,
    _ufuncs,
    _vectors,
)
from ._clock import Clock

_LONGEST_HISTORY = 200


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


def _labels(what: str, given: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    labels = (given,) if isinstance(given, str) else tuple(map(str, given))
    if len(labels) != count:
        raise ValueError(f"There are {count} {what} but {len(labels)} labels for them; give one for each.")
    return labels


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


class TimeSeries(NDArrayOperatorsMixin):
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
    """

    _values: Array
    _clock: Clock
    _name: str
    _unit: str
    _members: tuple[str, ...] | None
    _components: tuple[str, ...] | None
    _history: tuple[str, ...]

    def __init__(
        self,
        values: ArrayLike,
        dt: float | None = None,
        t0: float = 0.0,
        *,
        times: ArrayLike | None = None,
        name: str = "",
        unit: str = "",
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
        history: Sequence[str] = (),
        time_name: str = "time",
        time_unit: str = "ps",
    ) -> None:
        array = _as_values(values)
        clock = replace(_make_clock(len(array), dt, t0, times), name=time_name, unit=time_unit)
        self._fill(array, clock, name, unit, members, components, history)

    def _fill(
        self,
        values: Array,
        clock: Clock,
        name: str,
        unit: str,
        members: Sequence[str] | None,
        components: Sequence[str] | None,
        history: Sequence[str],
    ) -> None:
        if len(values) != clock.length:
            raise ValueError(f"There are {len(values)} frames of values for {clock.length} times.")
        values.flags.writeable = False
        self._values, self._clock, self._name, self._unit = values.view(), clock, str(name), str(unit)
        self._members = _labels("members", members, values.shape[1])
        self._components = _labels("components", components, values.shape[2])
        self._history = (history,) if isinstance(history, str) else tuple(history)
        if len(self._history) > _LONGEST_HISTORY:
            half = _LONGEST_HISTORY // 2
            assumed = as_history(in_history(self._history[half : 1 - half]))
            self._history = (*self._history[:half], *assumed, "...", *self._history[1 - half :])

    @classmethod
    def _adopt(
        cls,
        values: Array,
        clock: Clock,
        *,
        name: str = "",
        unit: str = "",
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
        history: Sequence[str] = (),
    ) -> Self:
        """Wrap a 3-D array that nobody else will write to, without copying it."""
        series = cls.__new__(cls)
        series._fill(np.asarray(values, dtype=np.float64), clock, name, unit, members, components, history)
        return series

    def _derive(self, values: Array, step: str, *, clock: Clock | None = None, **labels: Any) -> TimeSeries:
        """The plain series that results from `step`. Labels are inherited where they still fit."""
        inherited: dict[str, Any] = {
            "name": self._name,
            "unit": self._unit,
            "members": self._members if values.shape[1] == self.n_members else None,
            "components": self._components if values.shape[2] == self.n_components else None,
            "history": (*self._history, step),
        }
        return TimeSeries._adopt(values, clock or self._clock, **(inherited | labels))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._values.flags.writeable = False
        self._values = self._values.view()
        if self._clock.uneven is not None:
            self._clock.uneven.flags.writeable = False

    # What it holds

    @property
    def values(self) -> Array:
        """The read-only float64 values, of shape ``(frames, members, components)``."""
        return self._values

    @property
    def times(self) -> Array:
        """The time of each frame, in ps."""
        return self._clock.times

    @property
    def dt(self) -> float:
        """The step in ps. If the series is uneven, a ValueError names its first gap."""
        return self._clock.require_even()

    @property
    def t0(self) -> float:
        """The time of the first frame, in ps."""
        return self._clock.t0

    @property
    def is_even(self) -> bool:
        """Whether the frames are evenly spaced in time."""
        return self._clock.uneven is None

    @property
    def time_name(self) -> str:
        """What the first axis measures: time, lag, or the quantity that a histogram counts."""
        return self._clock.name

    @property
    def time_unit(self) -> str:
        """The unit of the first axis."""
        return self._clock.unit

    @property
    def name(self) -> str:
        """The name, for plots and files."""
        return self._name

    @property
    def unit(self) -> str:
        """The unit of the values; empty if they have none, or it is not known."""
        return self._unit

    @property
    def members(self) -> tuple[str, ...]:
        """A label for each member."""
        return self._members or tuple(map(str, range(self.n_members)))

    @property
    def components(self) -> tuple[str, ...]:
        """A label for each component."""
        return self._components or tuple(map(str, range(self.n_components)))

    @property
    def history(self) -> tuple[str, ...]:
        """How the series was made, one line for each step."""
        return self._history

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What neither the input nor the user stated, and had to be assumed on the way to these numbers."""
        return in_history(self._history)

    @property
    def n_frames(self) -> int:
        """The number of frames."""
        return int(self._values.shape[0])

    @property
    def n_members(self) -> int:
        """The number of members."""
        return int(self._values.shape[1])

    @property
    def n_components(self) -> int:
        """The number of components of each member."""
        return int(self._values.shape[2])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``np.asarray(series)``."""
        return (self.n_frames, *(length for length in self._values.shape[1:] if length > 1))

    @property
    def column_labels(self) -> tuple[str, ...]:
        """A label for each column of ``values.reshape(n_frames, -1)``."""
        members = self.members if self.n_members > 1 else ("",)
        components = self.components if self.n_components > 1 else ("",)
        return tuple(f"{m} {c}".strip() or self._name for m in members for c in components)

    def __len__(self) -> int:
        return self.n_frames

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        array = np.asarray(self._values.reshape(self.shape), dtype=dtype)
        return array.copy() if copy else array

    def __repr__(self) -> str:
        facts = [self._clock.describe()]
        facts += [f"{self.n_members} members"] if self.n_members > 1 else []
        facts += [f"{self.n_components} components"] if self.n_components > 1 else []
        title = " ".join(filter(None, (type(self).__name__, self._name, self._unit and f"({self._unit})")))
        return f"<{title}: {', '.join(facts)}>"

    # Slicing and arithmetic

    __getitem__ = _indexing.getitem
    _three_indices = _indexing.three_indices
    __array_ufunc__ = _ufuncs.apply
    _align = _ufuncs.align

    def _on_my_clock(self, other: SeriesLike) -> TimeSeries:
        """An operand as a series. A plain array as long as this series takes its clock."""
        return as_series(other, like=self)

    def _partner(self, other: SeriesLike) -> TimeSeries:
        """An operand as a series that combines with this one frame by frame."""
        partner = self._on_my_clock(other)
        self._align(partner)
        return partner

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented  # Python then makes a new series with the plain operator

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _not_in_place

    def mean(self, axis: int | None = 0, **options: Any) -> Any:
        """The plain mean over time, for each member and component."""
        return np.asarray(self).mean(axis, **options)

    def std(self, axis: int | None = 0, **options: Any) -> Any:
        """The standard deviation over time, with divisor N: CORREL's fluctuation."""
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
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
    ) -> Self:
        """The same numbers under other labels. A new `unit` converts nothing."""
        return self._relabel(
            self._clock,
            self._name if name is None else name,
            self._unit if unit is None else unit,
            self._members if members is None else members,
            self._components if components is None else components,
            self._history,
        )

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
        return self._relabel(clock, self._name, self._unit, self._members, self._components, history)

    def _relabel(self, clock: Clock, *labels: Any) -> Self:
        series = type(self).__new__(type(self))
        series.__dict__.update(self.__dict__)
        series._fill(self._values, clock, *labels)
        return series

    def _require_finite(self, purpose: str) -> None:
        """Refuse NaN and infinity, naming the first place that has one."""
        if np.isfinite([self._values.min(), self._values.max()]).all():
            return
        frame, member, component = np.argwhere(~np.isfinite(self._values))[0]
        where = f" of member {self.members[member]}" if self.n_members > 1 else ""
        raise ValueError(
            f"Cannot {purpose}: {self._name or 'the series'} is {self._values[frame, member, component]} "
            f"at frame {frame}{where}. Slice the series to a stretch without NaN or infinity, or mend the "
            "step that made them."
        )

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw every column on new or given matplotlib axes, and return them. `style` goes to the lines."""
        return self._draw(ax, None, style)

    def _draw(self, ax: Any, error: Array | None, style: dict[str, Any]) -> Any:
        return curves(
            self.times,
            self._values,
            xlabel=axis_label(self.time_name, self.time_unit),
            ylabel=axis_label(self._name or "value", self._unit),
            labels=self.column_labels,
            error=error,
            ax=ax,
            **style,
        )


def as_series(source: SeriesLike, *, dt: float | None = None, like: TimeSeries | None = None) -> TimeSeries:
    """The series that a function's argument stands for.

    Parameters
    ----------
    source
        A series, a finished analysis, FCA modes for their projections, or a plain array.
    dt
        A step in ps that replaces the source's own. Plain arrays are otherwise 1 ps apart.
    like
        A series whose clock a plain array of the same length takes. An array with the shape of
        ``np.asarray(like)`` also takes its division into members and components.
    """
    if hasattr(source, "results") and hasattr(source, "run"):
        found = source.results.get("series", source.results.get("correlation"))
        if found is None:
            kind = type(source).__name__
            raise ValueError(
                f"This {kind} holds no series. Call its run() first; from an analysis that is not one of "
                "mdacorrel's series, pass the array in its results."
            )
        source = found
    source = getattr(source, "projections", source)  # of modes, whose array has no axis of time
    if not isinstance(source, TimeSeries):
        if like is not None and np.shape(source)[1:] == like.shape[1:] and like.n_components == 1:
            source = _as_values(source).reshape(-1, like.n_members, 1)
        source = TimeSeries(source)
        if like is not None and len(like) == len(source):
            source = TimeSeries._adopt(source.values, like._clock)
    return source if dt is None else source.with_times(dt=dt)
