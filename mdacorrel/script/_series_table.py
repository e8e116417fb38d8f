"""CORREL's table: scalar columns in the order of their making, which vector codes group into series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support.memory import format_size, free_memory
from .._support.messages import warn
from .._support.types import Array
from ..charmmio import Column
from ..charmmio._columns import NAME_LENGTH, padded
from ..timeseries import TimeSeries
from ._recipes import Recipe

TIME_AXIS = ("time", "ps")


def require_room(n_points: int) -> None:
    if n_points > 1 << 20 and 64 * n_points > free_memory():
        raise ValueError(
            f"{n_points} points would take over {format_size(8 * n_points)} of memory. Ask for fewer."
        )


@dataclass(eq=False)
class Slot:
    """A column, and how a TRAJectory command fills it."""

    column: Column
    recipe: Recipe | None = None
    component: int = 0
    stored: Array = field(default_factory=lambda: np.zeros(0))
    """All its values, which outlast an EDIT of the TOTAl."""
    unit: str = ""
    axis: tuple[str, str] = TIME_AXIS

    def edit(self, **attributes: Any) -> None:
        self.column = replace(self.column, **attributes)

    def fill(self, values: Array, unit: str = "", **attributes: Any) -> None:
        self.edit(values=values, **attributes)
        self.stored, self.unit = self.column.values, unit

    def resize(self, length: int) -> None:
        require_room(length)
        self.edit(values=np.pad(self.stored[:length], (0, max(0, length - len(self.stored)))))


def columns_of(slots: Sequence[Slot]) -> list[Column]:
    return [slot.column for slot in slots]


def series_of(slots: Sequence[Slot], length: int | None = None) -> TimeSeries:
    """The columns as the components of one series, without a unit, on the clock of the first.

    Those shorter than `length`, by default the first's, are filled up with zeros. A step that has never been
    set counts as 1.
    """
    first = slots[0].column
    if empty := [slot.column.name for slot in slots if not slot.column.length]:
        raise ValueError(
            f"The series {empty[0]} has no points. Fill it first, by TRAJectory, READ or MANTIME COPY, or "
            "give it a length with EDIT TOTAl."
        )
    if len({slot.column.length for slot in slots}) > 1:
        warn(f"The columns of {first.name} differ in length; the first one's {first.length} points are used.")
    values, length = padded(columns_of(slots)), length or first.length
    values = np.pad(values[:length], ((0, max(0, length - len(values))), (0, 0)))
    return TimeSeries(values, dt=first.step if first.step > 0 else 1.0, t0=first.offset, name=first.name)


def require_step(slots: Sequence[Slot], purpose: str) -> None:
    if not (first := slots[0].column).step > 0:
        raise ValueError(
            f"{purpose} needs a time step, and {first.name} has none. Set it with EDIT {first.name} DELTa."
        )


def check_pair(first: Sequence[Slot], second: Sequence[Slot], *, lengths: str | None) -> None:
    """Two series that are to be combined point by point; `lengths` says what happens if those differ."""
    a, b = first[0].column, second[0].column
    if len(first) != len(second):
        raise ValueError(
            f"{a.name} has {len(first)} components and {b.name} {len(second)}, but this needs as many in "
            "each. Regroup one with EDIT VECCod, or make a copy with ENTEr DUPLicate."
        )
    if lengths is not None and a.length and b.length:
        if a.length != b.length:
            warn(f"{a.name} has {a.length} points and {b.name} {b.length}; {lengths}.")
        if abs(a.step - b.step) > 1e-3 * max(abs(a.step), abs(b.step)):
            warn(
                f"The points of {a.name} are {a.step:g} apart and those of {b.name} {b.step:g}; they are "
                "paired anyway."
            )


class Table:
    """What one CORREL command holds."""

    def __init__(self, *, covariance: bool = False) -> None:
        self.slots: list[Slot] = []
        self.correlation = Slot(Column("CORR", np.zeros(0), kind="CORR"), axis=("lag", "ps"))
        self.covariance, self.n_passes = covariance, 0
        self.made: tuple[Column, TimeSeries] | None = None
        """The library's own result for CORR, and the column that it holds for."""
        self.former_names: dict[str, Slot] = {}
        """Those that READ has replaced, which still serve."""
        self._places: dict[str, int] = {}

    def append(self, slots: Sequence[Slot]) -> None:
        for slot in slots:
            self._places.setdefault(slot.column.name, len(self.slots))
            self.slots.append(slot)

    def renamed(self) -> None:
        """To be called once names have changed."""
        slots, self.slots, self._places = self.slots, [], {}
        self.append(slots)
        for name, slot in self.former_names.items():
            if slot is not self.correlation and not name.startswith("CORR"):
                self._places.setdefault(name, slots.index(slot))

    def new_name(self, word: str) -> str:
        if word == "ALL" or word.startswith("CORR"):
            raise ValueError(f"{word} cannot name a series: ALL and words that start with CORR are reserved.")
        if (name := word[:NAME_LENGTH]) in self._places:
            warn(
                f"There is a series {name} already, and commands will go on finding that one. Use another "
                "name."
            )
        return name

    def has(self, word: str) -> bool:
        return word == "ALL" or word.startswith("CORR") or word[:NAME_LENGTH] in self._places

    def place(self, word: str) -> int:
        """The position of a series' first column."""
        if word[:NAME_LENGTH] not in self._places:
            names = ", ".join(list(self._places)[:20]) or "none"
            raise ValueError(f"There is no series {word}. ENTEr it first; those so far are: {names}.")
        return self._places[word[:NAME_LENGTH]]

    def onward(self, word: str, count: int, skipped: int = 0) -> list[Slot]:
        """So many columns, from a series' first, whichever series they are of."""
        slots = [self.correlation] if word.startswith("CORR") else self.slots
        start = skipped + (0 if word == "ALL" or word.startswith("CORR") else self.place(word))
        if count < 1 or skipped < 0 or start + count > len(slots):
            raise ValueError(
                f"This needs column {skipped + count} counted from {word}, but there are "
                f"{len(slots) - start + skipped} from there on. ENTEr the series first, one after the other."
            )
        return slots[start : start + count]

    def find(self, word: str) -> list[Slot]:
        """The columns of a series, of ALL, or of the CORRelation function."""
        if word.startswith("CORR"):
            return [self.correlation]
        if word == "ALL":
            return self.onward(word, max(1, len(self.slots)))
        return self.onward(word, max(1, self.slots[self.place(word)].column.vector_code))

    def function(self) -> TimeSeries | None:
        """What CORR holds."""
        if self.made is not None and self.made[0] is self.correlation.column:
            return self.made[1]
        return labelled([self.correlation]) if self.correlation.column.length else None

    def results(self) -> dict[str, TimeSeries]:
        """Each series that has points. One that VECCod has joined to another is there by itself too."""
        found = {}
        for name, start in self._places.items():
            slots = self.slots[start : start + max(1, self.slots[start].column.vector_code)]
            slots = [slot for slot in slots if slot.column.length == slots[0].column.length]
            if slots[0].column.length:
                found[name] = labelled(slots)
        return found


def labelled(slots: Sequence[Slot]) -> TimeSeries:
    """A series for Python, with what is known of its unit and its axis."""
    plain, names = series_of(slots), [slot.column.name for slot in slots]
    return TimeSeries(
        plain.values,
        dt=plain.dt,
        t0=plain.t0,
        name=plain.name,
        unit=slots[0].unit if len({slot.unit for slot in slots}) == 1 else "",
        components=names if len(set(names)) == len(names) > 1 else None,
        time_name=slots[0].axis[0],
        time_unit=slots[0].axis[1],
    )
