"""What each column of a table is: the time, a counter, a label, the computer's clock, or values."""

import re

import numpy as np

from ..._support.messages import warn
from .headings import find_columns, is_time, is_time_of_day, is_wall_clock, ps_per, split_heading
from .spacing import first_gap, not_replaced, spacing
from .table import Table, Wishes

STEPS = "steps"
"""The unit of a column that counts steps under another name."""
ITERATIONS = "iterations"
"""The unit of the steps of a minimisation, which are no time."""

_NUMBER = r"(?:[ _.]?(?:#|nr|no|num|number|id|idx|index|count)\.?)?"
_STEP = re.compile(rf"#?\s*(?:(?:[cv]_)?(?:time|md|n|i)?[ _]?steps?{_NUMBER}|ts)", re.I)
_FRAME = re.compile(
    rf"#?\s*(?:(?:frames?|snapshot|iter(?:ation)?|cycle){_NUMBER}|index|idx|unnamed: 0|elapsed|elaplong)",
    re.I,
)
_MAY_COUNT = re.compile(rf"|n|i|id|n[or]\.?|#|(?:row|sample|model|conf){_NUMBER}", re.I)
_RISING_BY_CHANCE = 8  # fewer rows than this may well rise without being times


def names_steps(table: Table, column: int) -> bool:
    return table.units[column] == STEPS or bool(_STEP.fullmatch(table.names[column]))


def names_counter(table: Table, column: int) -> bool:
    """Whether the heading of a column says that it numbers steps, frames or rows."""
    name = table.names[column]
    return names_steps(table, column) or bool(_FRAME.fullmatch(name) or (name and _MAY_COUNT.fullmatch(name)))


def _rises(table: Table, column: int, share: float = 0.8) -> bool:
    """Whether a column rises in this share of its rows. A clock does in all but those of a restart."""
    numbers = table.values[:, column]
    return bool(np.count_nonzero(numbers[1:] > numbers[:-1]) >= share * (len(numbers) - 1))


def _counts(table: Table, column: int) -> bool:
    numbers = table.values[:, column]
    return _rises(table, column, 0.5) and bool((np.floor(numbers) == numbers).all())


class Roles:
    """The columns of a table, sorted by what they hold."""

    def __init__(self, table: Table) -> None:
        self._table, every = table, range(len(table.names))
        self.text = [at for at in table.faults if table.is_text(at)]
        self.wall_clock = {at for at in self.text if is_time_of_day(table.faults[at].cell)}
        self.counters: list[int] = []
        if not table.is_own and len(every) > 1:
            self.wall_clock |= {at for at in every if is_wall_clock(table.names[at], table.units[at])}
            named = (at for at in every if names_steps(table, at) or _FRAME.fullmatch(table.names[at]))
            self.counters = [at for at in named if _counts(table, at)]
        no_numbers = {*self.text, *self.wall_clock}
        self._numeric = [at for at in every if at not in no_numbers]

    @property
    def steps(self) -> int | None:
        """The column that counts the integrator's steps."""
        return next((at for at in self.counters if names_steps(self._table, at)), None)

    def _numbers_rows(self, column: int) -> bool:
        """For a column at the left edge, where a vague name or none is enough."""
        vague = _MAY_COUNT.fullmatch(self._table.names[column])
        return column in self.counters or bool(vague and _counts(self._table, column))

    def _named_time(self) -> int | None:
        table = self._table
        numeric = [at for at in self._numeric if at not in table.aside] or self._numeric
        first = next((at for at in numeric if not self._numbers_rows(at)), numeric[0])
        times, name = table.values[:, first], table.names[first]
        in_time_unit = ps_per(table.units[first]) or (len(name) > 1 and ps_per(name))
        if is_time(name):
            return first
        named = next((at for at in numeric if self._says_time(at)), None)
        rises = len(numeric) > 1 and in_time_unit and (times[1:] >= times[:-1]).all()
        return first if rises and (named is None or not _rises(table, named)) else named

    def _says_time(self, column: int) -> bool:
        """For a column at any place, where "t" or "tau" alone might be something else."""
        name = split_heading(self._table.names[column])[0]
        in_time_unit = ps_per(self._table.units[column])
        return is_time(name) and bool("time" in name.lower() or (in_time_unit and name == "t"))

    def _is_second_clock(self, column: int, axis: int | None) -> bool:
        """Whether a column is the time once more, beside the steps or in another unit."""
        table = self._table
        named = self._says_time(column) or table.names[column].lower() == "v_time"
        return axis is not None and not table.is_own and named and _rises(table, column)

    def time(self) -> int | None:
        """The column that the format or its heading marks; or a counter; or an evenly rising first one."""
        table = self._table
        if table.has_axis or table.is_own or not self._numeric:
            return 0 if table.has_axis else None
        if (named := self._named_time()) is not None:
            return named
        if self.counters:
            frames = (at for at in self.counters if "frame" in table.names[at].lower())
            return next(frames, self.counters[0]) if self.steps is None else self.steps
        if table.has_axis is False or len(self._numeric) == 1:
            return None
        return self._numeric[0] if _rises_like_a_time(table, self._numeric[0]) else None

    def values(self, axis: int | None) -> list[int]:
        """The columns that are read unless others are asked for."""
        table = self._table
        leading = {at for at in self._numeric if at < (axis or 0) and self._numbers_rows(at)}
        left_out = {axis, *table.aside}
        rest = [at for at in self._numeric if at not in left_out]
        clocks = {*leading, *self.counters, *(at for at in rest if self._is_second_clock(at, axis))}
        chosen = [at for at in rest if at not in clocks]
        if remarks := [at for at in sorted(self.text) if at not in left_out | self.wall_clock]:
            if not chosen:
                return remarks  # whose faults then say what is wrong
            if remarks := [at for at in remarks if at > self._numeric[0]]:  # the others label the rows
                names = ", ".join(table.names[at] or f"column {at}" for at in remarks)
                warn(f"{table.path}: columns without any numbers are left out: {names}.")
        return chosen or [at for at in sorted(self.wall_clock) if at not in left_out] or rest


def _rises_like_a_time(table: Table, column: int) -> bool:
    first = table.values[:, column]
    if len(first) > 2 and spacing(first):
        return True
    if not np.isfinite(first).all():  # times with a hole are reported when they are read
        first = first[np.isfinite(first)]
        return len(first) > 2 and bool((np.diff(first) > 0).all())
    steps = np.diff(first)
    usual = np.median(steps) if len(steps) else 0.0
    mostly_even = usual > 0 and np.mean(np.abs(steps - usual) <= 0.01 * usual) > 0.6
    if mostly_even and len(first) > 2 and spacing(first[not_replaced(first)]):
        return True
    if mostly_even or (len(first) >= _RISING_BY_CHANCE and (steps >= 0).all() and np.mean(steps > 0) > 0.2):
        doubt = "has only two rows" if len(first) == 2 else "is uneven here"
        raise ValueError(
            f"{table.place(first_gap(first))}: the first column rises like a time, but is not named so and "
            f"{doubt}. Give time={column} if it is the time, or time=None if it holds values."
        )
    return False


def choose(table: Table, wishes: Wishes) -> tuple[int | None, list[int]]:
    """The column of times, and those of values."""
    roles = Roles(table)
    if wishes.time is None:
        axis = None
    elif wishes.time != "auto":
        (axis,) = find_columns(wishes.time, table.path, table.names, table.headings)
    else:
        axis = roles.time()
    if wishes.columns is not None:
        chosen = find_columns(wishes.columns, table.path, table.names, table.headings)
    else:
        if wishes.time is None:
            roles.counters = []
        chosen = roles.values(axis)
    if wishes.timestep is not None and wishes.time == "auto" and roles.steps is not None:
        axis = roles.steps
    if not chosen:
        raise ValueError(f"{table.path} has no column but the time. Give time=None to read that as values.")
    for column in (axis, *chosen):
        if column in table.faults:
            raise ValueError(table.faults[column].message)
    return axis, chosen
