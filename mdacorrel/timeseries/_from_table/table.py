"""The table that every reader gives and every text writer takes, and what a user may say about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ..._support.messages import check_choice, check_positive
from ..._support.types import Array
from ..._support.unit_systems import UNIT_SYSTEMS
from .headings import Choice, is_time_of_day, ps_per, split_headings


class Fault(NamedTuple):
    """A cell that is no number, and what to say about it."""

    cell: str
    message: str


@dataclass
class Table:
    """Columns of numbers, and what their source says about them."""

    path: Path
    values: Array
    headings: list[str]
    """As they stand in the file; empty where there is none."""
    names: list[str]
    units: list[str]
    lines: Array | None = None
    """The line that each row is on."""
    has_axis: bool | None = None
    """Whether the first column is the time whatever its name; if None, it is so if it rises evenly."""
    name: str = ""
    periods: dict[int, float] = field(default_factory=dict)
    """The columns that have a period other than the one that their unit implies; 0 stands for none."""
    aside: set[int] = field(default_factory=set)
    """Columns that are read only on request, such as standard errors."""
    faults: dict[int, Fault] = field(default_factory=dict)
    """For each column with cells that are no numbers, the first of them."""
    preamble: list[str] = field(default_factory=list)
    """The lines above the numbers."""
    history: list[str] = field(default_factory=list)
    system: str | None = None
    """The LAMMPS unit system that the file states."""
    timestep: float | None = None
    """The integrator's step that the file states, in `step_unit`."""
    step_unit: str = ""
    """The unit in which this program takes its time step, if it has but one."""
    time_unit: str = ""
    """The unit that the format gives to its times, in whichever column they are."""
    from_program: bool = False
    """Whether a simulation wrote the rows, which prints extra ones where a run starts and ends."""
    is_own: bool = False
    """Whether this package wrote the file, so that names and times are to be taken as they stand."""

    @classmethod
    def headed(cls, path: Path, values: Array, headings: Sequence[str], **facts: Any) -> Self:
        """A table whose names and units are those in its headings."""
        names, units = split_headings(headings)
        return cls(path, values, list(headings), names, units, **facts)

    def is_text(self, column: int) -> bool:
        """Whether a column holds remarks, percentages, times of day or nothing, and not damaged numbers."""
        if column not in self.faults or not np.isnan(self.values[:, column]).all():
            return False
        cell = self.faults[column].cell
        return not cell or cell[0].isalpha() or cell.endswith("%") or is_time_of_day(cell)

    def place(self, row: int) -> str:
        return f"{self.path}, frame {row}" if self.lines is None else f"{self.path}, line {self.lines[row]}"


@dataclass(frozen=True)
class Wishes:
    """The columns that a user wants, and what the user knows of the clock: keywords of `read_series`."""

    columns: Choice | None = None
    time: int | str | None = "auto"
    time_unit: str | None = None
    dt: float | None = None
    units: str | None = None
    timestep: float | None = None

    def __post_init__(self) -> None:
        if self.time_unit is not None and ps_per(self.time_unit) is None:
            raise ValueError(f"time_unit={self.time_unit!r} is not known; use fs, ps, ns, us, ms, s or AKMA.")
        check_choice("units", self.units, (None, *UNIT_SYSTEMS))
        for option in ("dt", "timestep"):
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, check_positive(option, value))
