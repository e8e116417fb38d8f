"""The `TimeSeries` class: storage, time axis, slicing and arithmetic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from .._support.messages import check_positive
from .._support.types import Array, SeriesLike
from ..plotting._curves import axis_label, curves
from ._clock import Clock
from ._ufuncs import result_unit

_LONGEST_HISTORY = 200


def _as_values(values: ArrayLike) -> Array:
    """A float64 copy with the axes (frames, members, components)."""
    if np.iscomplexobj(values):
        raise TypeError("A series holds real numbers. Give the real and imaginary parts as two components.")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    array = np.array(values, dtype=np.float64, order="C")
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise ValueError(
            "A series needs values of shape (frames,), (frames, components) or "
            f"(frames, members, components), with none of them empty; these have shape {array.shape}."
        )
    return array if array.ndim == 3 else array.reshape(len(array), 1, -1)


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
            self._history = (*self._history[:half], "...", *self._history[1 - half :])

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

    def __getitem__(self, key: Any) -> Any:
        """A series of some frames, members or components; a single frame gives plain numbers."""
        frames, members, components = self._three_indices(key)
        if isinstance(frames, int | np.integer):
            return self._values[key] if isinstance(key, tuple) and len(key) == 3 else np.asarray(self)[key]
        frames = frames if isinstance(frames, slice) else np.asarray(frames)
        clock, values, labels = self._clock.take(frames), self._values[frames], {}
        for axis, index, what in ((1, members, "members"), (2, components, "components")):
            if isinstance(index, slice) and index == slice(None):
                continue
            known = getattr(self, what)
            chosen = _positions(index, known, what)
            values, labels[what] = values.take(chosen, axis), [known[i] for i in chosen]
        return self._derive(values, f"slice to shape {values.shape}", clock=clock, **labels)

    def _three_indices(self, key: Any) -> tuple[Any, Any, Any]:
        indices, everything = list(key) if isinstance(key, tuple) else [key], slice(None)
        for at, index in enumerate(indices):
            if index is Ellipsis:
                indices[at : at + 1] = [everything] * max(len(self.shape) - len(indices) + 1, 0)
                break
        if len(indices) > 3 or any(index is None for index in indices):
            raise IndexError("A series has the axes (frames, members, components); index np.asarray(series).")
        if len(indices) == 2 and self.n_members == 1:
            indices.insert(1, everything)
        frames, members, components = indices + [everything] * (3 - len(indices))
        return frames, members, components

    def _align(self, other: Any) -> Any:
        """An operand shaped to broadcast against `values`."""
        if isinstance(other, TimeSeries):
            self._clock.require_same(other._clock)
            if any(1 != a != b != 1 for a, b in zip(self._values.shape, other._values.shape, strict=True)):
                raise ValueError(
                    f"Series of (frames, members, components) {self._values.shape} and {other._values.shape} "
                    "do not combine: members and components must be as many, or one."
                )
            return other._values
        array = np.asarray(other)
        if array.ndim in (0, 3):
            return array
        try:
            return np.broadcast_to(array, self.shape).reshape(self._values.shape)
        except ValueError:
            raise ValueError(
                f"An array of shape {array.shape} does not fit a series of shape {self.shape}. "
                "Make it a TimeSeries, or give it the axes (frames, members, components)."
            ) from None

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, TimeSeries) for target in options.get("out", ())):
            raise TypeError("A TimeSeries cannot be changed in place; assign the result to a name instead.")
        if method != "__call__" or ufunc.signature or ufunc.nout != 1 or options:
            plain = [np.asarray(x) if isinstance(x, TimeSeries) else x for x in inputs]
            return getattr(ufunc, method)(*plain, **options)
        operands = [self._align(x) for x in inputs]
        series = [x if isinstance(x, TimeSeries) else None for x in inputs]
        unit = result_unit(ufunc.__name__, ["" if s is None else s.unit for s in series], operands)
        values = ufunc(*operands)
        if np.iscomplexobj(values) or values.dtype == bool:
            return values.reshape(len(values), *(length for length in values.shape[1:] if length > 1))
        widest = max((s for s in series if s is not None), key=lambda s: s.values.size)
        names = [
            s.name or "series" if s is not None else str(x) if np.ndim(x) == 0 else "array"
            for s, x in zip(series, inputs, strict=True)
        ]
        return widest._derive(values, f"{ufunc.__name__}({', '.join(names)})", unit=unit)

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented  # Python then makes a new series with the plain operator

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _not_in_place

    def mean(self, axis: int | None = 0, **options: Any) -> Any:
        """The plain mean over time, for each member and component."""
        return np.asarray(self).mean(axis, **options)

    def std(self, axis: int | None = 0, **options: Any) -> Any:
        """The standard deviation over time, with divisor N: CORREL's fluctuation."""
        return np.asarray(self).std(axis, **options)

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
        if times is None:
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


def _positions(index: Any, labels: tuple[str, ...], what: str) -> Array:
    """The positions that an index, a mask or labels pick."""

    def position(item: Any) -> Any:
        if isinstance(item, str) and item not in labels:
            shown = ", ".join(labels[:6]) + (", ..." if len(labels) > 6 else "")
            raise KeyError(f"None of the {what} is labelled {item!r}; they are {shown}.")
        return labels.index(item) if isinstance(item, str) else item

    index = [position(item) for item in index] if isinstance(index, list) else position(index)
    chosen = np.atleast_1d(np.arange(len(labels))[index])
    if chosen.size == 0:
        raise IndexError(f"That selects none of the {len(labels)} {what}.")
    return chosen


def as_series(source: SeriesLike, *, dt: float | None = None, like: TimeSeries | None = None) -> TimeSeries:
    """The series that a function's argument stands for.

    Parameters
    ----------
    source
        A series, a finished analysis, or a plain array.
    dt
        A step in ps that replaces the source's own. Plain arrays are otherwise 1 ps apart.
    like
        A series whose clock a plain array of the same length takes.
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
    if not isinstance(source, TimeSeries):
        source = TimeSeries(source)
        if like is not None and len(like) == len(source):
            source = TimeSeries._adopt(source.values, like._clock)
    return source if dt is None else source.with_times(dt=dt)
