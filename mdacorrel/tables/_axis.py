"""Which column of a table is the time, and the clock that it gives."""

import re

import numpy as np

from .._support.messages import warn
from .._support.numerals import excerpt
from .._support.types import Array
from ..timeseries._clock import Clock, even_spacing
from ._columns import Table, is_time, ps_per

_COUNTER = re.compile(r"#?\s*(?:(?:time)?[ _]?steps?|frames?|index|ts|n|i|no\.?|unnamed: 0)", re.I)
_UNIT_IN_PROSE = re.compile(r"\b(?:time|t)[\s_,:/(\[]+(?:(?:is\s+)?in\s+)?([fnuµμm]s|[a-z]+seconds?)\b", re.I)
_RISING_BY_CHANCE = 8  # fewer rows than this may well rise without being times


def _spacing(times: Array) -> tuple[float, float] | None:
    """The first time and the step, if the times are even but for having been printed with few decimals."""
    if len(times) < 2 or not np.isfinite(times).all() or np.abs(times).max() > 1e30:
        return None
    if spacing := even_spacing(times):
        return spacing
    step = float(times[-1] - times[0]) / (len(times) - 1)
    for decimals in range(1, 10):
        if np.abs(np.round(times, decimals) - times).max() <= 1e-4 * 10.0**-decimals:
            slack = 1.001 * 10.0**-decimals
            line = times[0] + step * np.arange(len(times))
            if slack < step / 2 and max(np.abs(times - line).max(), np.ptp(np.diff(times))) <= slack:
                return float(times[0]), step
            break
    return None


def _first_gap(times: Array) -> int:
    """The row after the first step that is not the usual one."""
    steps = np.diff(times)
    off = np.abs(steps - np.sort(steps)[(len(steps) - 1) // 2])
    return 1 + int(np.argmax((off > 0.25 * np.abs(np.median(steps))) | (off == off.max()) | (steps <= 0)))


def is_counter(table: Table, column: int) -> bool:
    """Whether a column only numbers the rows or the steps."""
    named = not table.names[column] or _COUNTER.fullmatch(table.names[column])
    return bool(named) and bool((table.values[:, column] % 1 == 0).all())


def find_time(table: Table) -> int | None:
    """The column of times: one that the format or its heading marks, or else an evenly rising first one."""
    if table.has_axis is not None:
        return 0 if table.has_axis else None
    if table.values.shape[1] == 1:
        return 0 if is_time(table.names[0]) else None
    first = table.values[:, 0]
    if is_time(table.names[0]) or (ps_per(table.units[0]) and (first[1:] >= first[:-1]).all()):
        return 0
    for column, name in enumerate(table.names):
        if is_time(name) and ("time" in name.lower() or (ps_per(table.units[column]) and name == "t")):
            return column
    if len(first) > 2 and _spacing(first):
        return 0
    if not np.isfinite(first).all():
        first = first[np.isfinite(first)]
        if len(first) > 2 and (np.diff(first) > 0).all():
            return 0  # times with a hole, which is reported when they are read
        return None
    steps = np.diff(first)
    usual = np.median(steps) if len(steps) else 0.0
    mostly_even = usual > 0 and np.mean(np.abs(steps - usual) <= 0.01 * usual) > 0.6
    if mostly_even or (len(first) >= _RISING_BY_CHANCE and (steps >= 0).all() and np.mean(steps > 0) > 0.2):
        doubt = "has only two rows" if len(first) == 2 else "is uneven here"
        raise ValueError(
            f"{table.place(_first_gap(first))}: the first column rises like a time, but is not named so and "
            f"{doubt}. Give time=0 if it is the time, or time=None if it holds values."
        )
    return None


def _unit_in_preamble(table: Table) -> str:
    """A unit of time that a line above the data gives in words, such as "# time in ns, energy"."""
    lines = [line.strip("#!%/ \t") for line in table.preamble if line.strip() and "@" not in line[:2]]
    for line in reversed(lines):
        if (match := _UNIT_IN_PROSE.search(line)) and ps_per(match[1]) not in (None, 1.0):
            if line is lines[-1] and match.start() == 0:
                return match[1]
            warn(
                f"{table.path}: the times are taken to be in ps, though the file says {excerpt(match[0])}. "
                "Give time_unit= to settle it."
            )
            break
    return ""


def _name_and_unit(table: Table, column: int, time_unit: str | None, quiet: bool) -> tuple[str, str]:
    name, unit = table.names[column], time_unit or table.units[column]
    if table.written and column == 0 and time_unit is None:
        return name, unit
    if not unit and (
        words := [word for word in re.split(r"[\W_]+", name)[1:] if len(word) > 1 and ps_per(word)]
    ):
        return "time", words[-1]
    if is_time(name) or not name or not (unit or table.has_axis) or _COUNTER.fullmatch(name):
        if not unit and not quiet:
            unit = _unit_in_preamble(table)
            if not unit and _COUNTER.fullmatch(name):
                warn(
                    f"{table.path}: the column {name!r} is taken as the time in ps. If it is not, give the "
                    "time between rows as dt=."
                )
        return "lag" if "lag" in name.lower() else "time", unit or "ps"
    return name, unit


def read_clock(
    table: Table, column: int, time_unit: str | None, dt: float | None
) -> tuple[Clock, Array | slice]:
    """The clock in ps, and the rows that it is for: all but those that a restart repeated."""
    times, rows = table.values[:, column], slice(None)
    if not (usable := np.abs(times) < 1e30).all():
        row = int(np.argmin(usable))
        raise ValueError(f"{table.place(row)}: the time is {times[row]}. Mend or remove that row.")
    name, unit = _name_and_unit(table, column, time_unit, quiet=dt is not None)
    factor = ps_per(unit)
    if factor is None or (table.written and time_unit is None):
        factor = 1.0
    else:
        unit = "ps"
    if dt is not None:
        start = 0.0 if _COUNTER.fullmatch(table.names[column]) else _scaled(times[0], factor)
        return Clock(len(times), start, dt, name=name, unit=unit), rows
    if table.written or len(times) == 1:
        return Clock.from_times(times * factor, name, unit), rows
    if spacing := _spacing(times):
        start, step = (_scaled(x, factor) for x in spacing)
        return Clock(len(times), start, step, name=name, unit=unit), rows
    new = np.r_[True, np.diff(times) != 0]
    if (~new).sum() <= 1 + len(new) // 10 and (spacing := _spacing(times[new])):
        row = int(np.argmin(new))
        warn(
            f"{table.place(row)}: the time {times[row]:.10g} comes again, as after a restart. Rows that "
            f"repeat a time are left out, {(~new).sum()} in all."
        )
        start, step = (_scaled(x, factor) for x in spacing)
        return Clock(int(new.sum()), start, step, name=name, unit=unit), new
    row = _first_gap(times)
    warn(
        f"{table.place(row)}: the {name} goes from {times[row - 1]:.10g} to {times[row]:.10g}, so the series "
        "is uneven and cannot be correlated. Use an even stretch, or give dt= if only the clock is wrong."
    )
    uneven = times * factor
    uneven.flags.writeable = False
    return Clock(len(times), float(uneven[0]), np.nan, uneven, name, unit), rows


def _scaled(value: float, factor: float) -> float:
    """The product without the last bit's noise, so that 0.007 ns is 7 ps."""
    return float(value) if factor == 1 else float(f"{value * factor:.15g}")
