"""The clock that a column gives: its unit, read or assumed, and the rows that it is for."""

import re
from typing import NamedTuple

import numpy as np

from ..._support.assumptions import assume
from ..._support.messages import warn
from ..._support.numerals import excerpt
from ..._support.types import Array
from ..._support.unit_systems import UNIT_SYSTEMS
from .._clock import SHOWN_IN, Clock
from .headings import is_time, ps_per, split_heading
from .lammps_names import label
from .roles import STEPS, names_counter, names_steps
from .spacing import first_gap, not_replaced, on_the_beat, spacing
from .table import Table, Wishes

_UNIT_IN_PROSE = re.compile(r"\b(?:time|t)[\s_,:/(\[]+(?:(?:is\s+)?in\s+)?([fnuµμm]s|[a-z]+seconds?)\b", re.I)
_USUAL_TIMESTEPS = (1e-5, 0.1)  # ps
_REDUCED = label("lj", "time")


class _Scale(NamedTuple):
    """What a column's numbers are multiplied by, and the name and unit of the result."""

    factor: float
    name: str = "time"
    unit: str = "ps"


def _own_unit(table: Table) -> str:
    return _REDUCED if table.system == "lj" else "ps"


def _in_unit(unit: str, name: str, factor: float = 1.0) -> _Scale:
    size = ps_per(unit)
    return _Scale(factor, name, unit) if size is None else _Scale(factor * size, name)


def _unit_in_words(table: Table, column: int) -> str:
    """A unit of time within a heading, or in a line above the data such as "# time in ns, energy"."""
    if words := [word for word in re.split(r"[\W_]+", table.names[column]) if len(word) > 1 and ps_per(word)]:
        return words[-1]
    lines = [line.strip("#!%/ \t") for line in table.preamble if line.strip() and "@" not in line[:2]]
    if lines and (match := _UNIT_IN_PROSE.match(lines[-1])) and ps_per(match[1]):
        return match[1]
    return ""


def _subject(table: Table, column: int) -> str:
    name = table.names[column]
    return f"{table.path.name}: " + (
        f"the column {name!r}" if name else f"column {column}, which has no name,"
    )


def _from_steps(table: Table, column: int, wishes: Wishes, name: str) -> _Scale:
    """The scale of a column of steps."""
    stated = label(table.system, "time") if table.system else table.step_unit
    if wishes.timestep is not None:
        if not (unit := stated or wishes.time_unit):
            unit = "ps"
            assume(
                f"{table.path.name}: the time step of {wishes.timestep:g} is taken to be in ps.",
                'Give its unit as time_unit=, or LAMMPS\' system as units= ("real" is in fs).',
            )
        scale = _in_unit(wishes.time_unit or unit, name, wishes.timestep)
        if table.timestep and abs(wishes.timestep / table.timestep - 1) > 1e-4:
            warn(f"{table.path} states a time step of {table.timestep:g} {unit}, but timestep= replaces it.")
        elif not table.system and not _USUAL_TIMESTEPS[0] <= scale.factor <= _USUAL_TIMESTEPS[1]:
            warn(f"A time step of {wishes.timestep:g} {unit} is unusual. Check timestep=, and its unit.")
        return scale
    if table.timestep:
        return _in_unit(stated, name, table.timestep)
    if wishes.dt is not None:
        return _in_unit(wishes.time_unit or _own_unit(table), name)
    if unit := wishes.time_unit:
        assume(
            f"{_subject(table, column)} counts steps, and each is taken as 1 {unit}.",
            f"Give the step in {unit} as timestep=.",
        )
        return _in_unit(unit, name)
    remedy = f"Give the time between rows as dt=, or the step{f' in {stated}' * bool(stated)} as timestep=."
    if table.system:
        timestep = UNIT_SYSTEMS[table.system].default_timestep
        assume(
            f"{table.path.name}: the time step is taken to be LAMMPS' default, {timestep:g} {stated}.", remedy
        )
        return _in_unit(stated, name, timestep)
    assume(f"{_subject(table, column)} counts steps, and each is taken as 1 ps.", remedy)
    return _Scale(1.0, name)


def _assume_ps(table: Table, column: int) -> None:
    """Say that a column without a unit is taken in ps, with the remedy that fits what it seems to be."""
    times, remedy = table.values[:, column], "Give its unit as time_unit=, or the time between rows as dt=."
    if names_counter(table, column):
        remedy = "If it numbers the frames, give the time between them as dt=."
    elif not is_time(table.names[column]) and (np.floor(times) == times).all():
        remedy = (
            "If it counts steps, give timestep=; else its unit as time_unit=, or the rows' spacing as dt=."
        )
    if column + 2 < len(table.names) and not table.names[column] and spacing(table.values[:, column + 1]):
        remedy += f" The next column rises evenly too: if that is the time, give time={column + 1}."
    for line in table.preamble:
        if "@" not in line[:2] and (match := _UNIT_IN_PROSE.search(line)) and ps_per(match[1]):
            remedy = f"The file also says {excerpt(match[0])}. {remedy}"
            break
    assume(f"{_subject(table, column)} is taken as the time in {_own_unit(table)}.", remedy)


def _counts_steps(table: Table, column: int, wishes: Wishes) -> bool:
    times, named = table.values[:, column], names_steps(table, column)
    implied = wishes.timestep is not None and not table.names[column] and not table.units[column]
    return (
        (named or implied) and table.units[column] in ("", STEPS) and bool((np.floor(times) == times).all())
    )


def _scale(table: Table, column: int, wishes: Wishes) -> _Scale:
    heading, unit = table.names[column], wishes.time_unit or table.units[column] or table.time_unit
    if not table.is_own and is_time(plain := split_heading(heading)[0]):  # one of two, in different units
        heading = plain
    name = "lag" if is_time(heading) and "lag" in heading.lower() else "time"
    if table.is_own and column == 0 and wishes.time_unit is None:
        return _in_unit(unit, heading) if SHOWN_IN + unit in table.history else _Scale(1.0, heading, unit)
    if _counts_steps(table, column, wishes):
        return _from_steps(table, column, wishes, name)
    if unit:
        is_a_time = is_time(heading) or not heading or (names_counter(table, column) and ps_per(unit))
        return _in_unit(unit, name if is_a_time else heading)
    in_words = _unit_in_words(table, column)
    if table.has_axis and heading and not (in_words or is_time(heading) or names_counter(table, column)):
        return _Scale(1.0, heading, "")
    if in_words:
        return _in_unit(in_words, name)
    if table.system and is_time(heading):
        return _in_unit(label(table.system, "time"), name)
    if wishes.dt is None:
        _assume_ps(table, column)
    return _Scale(1.0, name, _own_unit(table))


def _regular_rows(table: Table, times: Array) -> Array | None:
    """The rows that are evenly spaced, without those that a restart replaced or a run's ends added."""
    rows = np.flatnonzero(not_replaced(times, any_number=table.from_program and table.lines is None))
    n_replaced, steps = len(times) - len(rows), np.diff(times)
    if table.from_program and not spacing(times[rows]):
        rows = rows[on_the_beat(times[rows])]
    if not spacing(times[rows]):
        return None
    if n_replaced and ((steps < 0).any() or not table.from_program):
        row = 1 + int(np.argmax(steps <= 0))
        warn(
            f"{table.place(row)}: the time {times[row]:.10g} comes again, as after a restart. The later rows "
            f"replace the earlier ones, {n_replaced} in all."
        )
    table.history.append(f"rows left out as repeated or off the beat: {len(times) - len(rows)}")
    return rows


def no_clock(table: Table, wishes: Wishes, *, quiet: bool = False) -> Clock:
    """The clock of a table without times."""
    if wishes.time_unit is not None:
        raise ValueError(
            f"{table.path} has no column of times for time_unit=. Name it with time=, or give dt=."
        )
    if wishes.dt is None and not quiet:
        assume(
            f"{table.path.name}: there are no times, so the rows are taken to be 1 {_own_unit(table)} apart.",
            "Give the time between them as dt=.",
        )
    return Clock(len(table.values), 0.0, wishes.dt or 1.0, unit=_own_unit(table))


def read_clock(table: Table, column: int, wishes: Wishes) -> tuple[Clock, Array | None]:
    """The clock in ps, and the rows that it is for, unless that is all of them."""
    times, rows = np.ascontiguousarray(table.values[:, column]), None
    if not (usable := np.abs(times) < 1e30).all():
        row = int(np.argmin(usable))
        raise ValueError(f"{table.place(row)}: the time is {times[row]}. Mend or remove that row.")
    factor, name, unit = _scale(table, column, wishes)
    even = None if table.is_own else spacing(times)
    if not (even or table.is_own or len(times) == 1) and (rows := _regular_rows(table, times)) is not None:
        even = spacing(times := times[rows])
    if wishes.dt is not None:
        if not even and names_steps(table, column) and (np.diff(times) > 0).all() and len(times) > 1:
            warn(f"{_gap(table, times, 'step')}, but dt= spaces the rows evenly. Check that none is missing.")
        start = 0.0 if names_counter(table, column) else _scaled(times[0], factor)
        return Clock(len(times), start, wishes.dt, name=name, unit=unit), rows
    if even:
        return Clock(len(times), _scaled(even[0], factor), _scaled(even[1], factor), None, name, unit), rows
    if table.is_own or len(times) == 1:
        return Clock.from_times(times * factor, name, unit), rows
    warn(
        f"{_gap(table, times, 'step' if names_steps(table, column) else name)}, so the series is uneven and "
        "cannot be correlated. Use an even stretch, or give dt= if only the clock is wrong."
    )
    uneven = times * factor
    uneven.flags.writeable = False
    return Clock(len(times), float(uneven[0]), np.nan, uneven, name, unit), rows


def _gap(table: Table, times: Array, name: str) -> str:
    row = first_gap(times)
    return f"{table.place(row)}: the {name} goes from {times[row - 1]:.10g} to {times[row]:.10g}"


def _scaled(value: float, factor: float) -> float:
    """The product without the last bit's noise, so that 0.007 ns is 7 ps."""
    return float(value) if factor == 1 else float(f"{value * factor:.15g}")
