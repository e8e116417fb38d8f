"""What a series holds. The operations are written against this, and `TimeSeries` gathers them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from .._support.assumptions import as_history, in_history
from .._support.members import Member, reworded
from .._support.types import Array, SeriesLike
from ._clock import Clock
from ._units import MIXED, natural_periods, refit, settle_periods, settle_units

_LONGEST_HISTORY = 200

Series = TypeVar("Series", bound="Core[Any]")
"""The plain series that operations return: `TimeSeries`, also for its subclasses."""


def _labels(what: str, given: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    labels = (
        (given,) if isinstance(given, str) else tuple(x if isinstance(x, Member) else str(x) for x in given)
    )
    if len(labels) != count:
        raise ValueError(f"There are {count} {what} but {len(labels)} labels for them; give one for each.")
    return labels


class Core(Generic[Series]):
    """Values of shape (frames, members, components), with their clock, labels and history."""

    _plain: ClassVar[Any]
    _values: Array
    _clock: Clock
    _name: str
    _unit: str
    _units: Array | None = None
    _periods: Array | None = None
    _members: tuple[str, ...] | None
    _components: tuple[str, ...] | None
    _history: tuple[str, ...]

    def _fill(
        self,
        values: Array,
        clock: Clock,
        *,
        name: str = "",
        unit: str | None = None,
        units: Any = None,
        periods: Any = None,
        members: Sequence[str] | None = None,
        components: Sequence[str] | None = None,
        history: Sequence[str] = (),
    ) -> None:
        if len(values) != clock.length:
            raise ValueError(f"There are {len(values)} frames of values for {clock.length} times.")
        values.flags.writeable = False
        self._values, self._clock, self._name = values.view(), clock, str(name)
        self._unit, self._units = settle_units(None if unit is None else str(unit), units, values.shape[1:])
        self._periods = settle_periods(periods, self._unit_table)
        self._members = _labels("members", members, values.shape[1])
        self._components = _labels("components", components, values.shape[2])
        self._history = (history,) if isinstance(history, str) else tuple(history)
        if len(self._history) > _LONGEST_HISTORY:
            half = _LONGEST_HISTORY // 2
            assumed = as_history(in_history(self._history[half : 1 - half]))
            self._history = (*self._history[:half], *assumed, "...", *self._history[1 - half :])

    def _labels(self) -> dict[str, Any]:
        """The keywords of `_fill` that would give this series' labels again."""
        names = ("name", "unit", "units", "periods", "members", "components", "history")
        return {name: getattr(self, f"_{name}") for name in names}

    @classmethod
    def _adopt(cls, values: Array, clock: Clock, **labels: Any) -> Self:
        """Wrap a 3-D array that nobody else will write to, without copying it."""
        series = cls.__new__(cls)
        series._fill(np.asarray(values, dtype=np.float64), clock, **labels)
        return series

    def _derive(
        self,
        values: Array,
        step: str,
        *,
        clock: Clock | None = None,
        others: Iterable[Core[Any]] = (),
        unit: str | Callable[[str], str] | None = None,
        **labels: Any,
    ) -> Series:
        """The plain series that results from `step`: see `_interface.derive`."""
        shape, known = values.shape[1:], self.assumptions
        assumed = as_history(line for other in others for line in other.assumptions if line not in known)
        inherited: dict[str, Any] = self._labels() | {
            "units": refit(self._units, shape),
            "periods": refit(self._periods, shape),
            "members": self._members if shape[0] == self.n_members else None,
            "components": self._components if shape[1] == self.n_components else None,
            "history": (*self._history, *assumed, step),
        }
        if callable(unit):
            inherited |= {"periods": None, **self._converted_units(unit, inherited["units"])}
        elif unit is not None:
            inherited |= {"unit": unit, "units": None, "periods": None}
        elif "units" in labels:
            inherited |= {"unit": None, "periods": None}
        made: Series = self._plain._adopt(values, clock or self._clock, **(inherited | labels))
        return made

    def _converted_units(self, convert: Callable[[str], str], table: Array | None) -> dict[str, Any]:
        unknown = self._unit == MIXED or (self._units is not None and not self._unit)
        return {
            "unit": self._unit if unknown else convert(self._unit),
            "units": None if table is None else [convert(unit) for unit in table.ravel().tolist()],
        }

    def _relabel(self, clock: Clock, **labels: Any) -> Self:
        """A copy, with all that a subclass holds, under some other labels."""
        series = type(self).__new__(type(self))
        series.__dict__.update(self.__dict__)
        series._fill(self._values, clock, **(self._labels() | labels))
        return series

    @abstractmethod
    def _on_my_clock(self, other: SeriesLike) -> Series:
        """An operand as a series. A plain array as long as this series takes its clock."""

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
        """The unit of the values; empty if they have none, or it is not known. See also `units`."""
        return self._unit

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each column, in the order of `column_labels`."""
        return tuple(self._unit_table.ravel().tolist())

    @property
    def periods(self) -> tuple[float | None, ...]:
        """The period of each column, or None. Unless stated, it is one turn for the units deg and rad."""
        return tuple(period or None for period in self._period_table.ravel().tolist())

    @property
    def _unit_table(self) -> Array:
        return np.broadcast_to(self._unit, self._values.shape[1:]) if self._units is None else self._units

    @property
    def _period_table(self) -> Array:
        """0 where there is no period."""
        natural = natural_periods(self._unit_table)
        return natural if self._periods is None else np.where(np.isnan(self._periods), natural, self._periods)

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
        return tuple(reworded(m, f"{m} {c}".strip()) or self._name for m in members for c in components)

    def __len__(self) -> int:
        return self.n_frames

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        array = np.asarray(self._values.reshape(self.shape), dtype=dtype)
        return array.copy() if copy else array
