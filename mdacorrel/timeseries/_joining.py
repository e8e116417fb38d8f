"""Putting series together and taking them apart: components, members and stretches of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support import units
from .._support.members import reworded
from .._support.types import Array, SeriesLike
from ._clock import Clock
from ._core import Core, Series
from ._indexing import getitem

_AXES = ("frames", "members", "components")


def _joined_values(parts: Sequence[Core[Series]], axis: int) -> Array:
    for other in set(range(3)) - {axis}:
        sizes = [part.values.shape[other] for part in parts]
        if len(set(sizes)) > 1:
            raise ValueError(
                f"To join their {_AXES[axis]}, the series need equally many {_AXES[other]}, but they have "
                f"{', '.join(map(str, sizes))}."
            )
    return np.concatenate([part.values for part in parts], axis=axis)


def _shared_unit(parts: Sequence[Core[Series]], *, may_differ: bool = False) -> str:
    return _one_of([part.unit for part in parts], may_differ=may_differ)


def _one_of(given: Sequence[str], *, may_differ: bool = False) -> str:
    stated = [unit for unit in given if unit]
    odd = [unit for unit in stated if not units.same(unit, stated[0])]
    if odd and not may_differ:
        raise ValueError(
            f"Cannot join a series in {stated[0]} and one in {odd[0]}. Convert one, and state its new unit "
            "with rename(unit=...)."
        )
    return "" if odd or not stated else stated[0]


def _shared_columns(parts: Sequence[Core[Series]]) -> dict[str, Any]:
    """The units and periods of series that follow each other in time. One that states none takes them."""
    unit = _shared_unit(parts)
    first = next((part for part in parts if part._units is not None), None)
    for part in parts:
        if first is not None and part._units is not None:
            for mine, theirs in zip(first.units, part.units, strict=True):
                _one_of([mine, theirs])
    stated = [part._period_table for part in parts if part._periods is not None]
    if any(not np.allclose(table, stated[0], rtol=1e-6) for table in stated):
        raise ValueError("Cannot join series whose periods differ. State them with rename(periods=...).")
    return {"unit": unit, "units": first and first._units, "periods": stated[0] if stated else None}


def _stack(series: Core[Series], others: Sequence[SeriesLike], axis: int) -> Series:
    parts: list[Core[Series]] = [series, *map(series._on_my_clock, others)]
    for part in parts:
        series._clock.require_same(part._clock)
    what, names = _AXES[axis], [part.name for part in parts]
    labels = []
    for part in parts:
        given = getattr(part, f"_{what}") is not None or part.values.shape[axis] > 1
        prefix = part.name if len(set(names)) > 1 else ""
        labels += [reworded(x, f"{prefix} {x if given else ''}".strip()) for x in getattr(part, what)]
    values, unit = _joined_values(parts, axis), _shared_unit(parts, may_differ=what == "components")
    each = np.concatenate([part._unit_table for part in parts], axis - 1)
    periods = np.concatenate([part._period_table for part in parts], axis - 1)
    if what == "members" and all(part._units is None for part in parts):
        each, periods = np.array(unit), np.where((each == "") & (periods == 0), np.nan, periods)
    return series._derive(
        values,
        f"stack the {what} of {', '.join(name or 'series' for name in names)}",
        name=series.name if len(set(names)) == 1 else "",
        unit=unit,
        units=each,
        periods=periods,
        others=parts,
        **{what: labels if all(labels) and len(set(labels)) == len(labels) else None},  # type: ignore[arg-type]
    )


def stack_components(series: Core[Series], *others: SeriesLike) -> Series:
    """One series with the components of this and of others on its clock: x, y and z make a vector.

    This is EDIT's VECCod. The series' names label the components. Each keeps its unit in `units`; if
    those differ, `unit` is empty.

    """
    return _stack(series, others, 2)


def stack_members(series: Core[Series], *others: SeriesLike) -> Series:
    """One series with the members of this and of others on its clock, in the same unit."""
    return _stack(series, others, 1)


def split_components(series: Core[Series]) -> tuple[Series, ...]:
    """A series for each component, as in ``x, y, z = vector.split_components()``."""
    return tuple(getitem(series, np.s_[:, :, index]) for index in range(series.n_components))


def split_members(series: Core[Series]) -> tuple[Series, ...]:
    """A series for each member."""
    return tuple(getitem(series, np.s_[:, index, :]) for index in range(series.n_members))


def concatenate(series: Core[Series], *others: SeriesLike, retime: bool = False) -> Series:
    """This series followed in time by others.

    Every frame keeps its time, so a gap between two parts makes an uneven series and an overlap is an
    error. Plain arrays carry on from the part before.

    Parameters
    ----------
    retime
        Ignore when the later parts start, and let each carry on one step after the part before. All need
        the same step. This suits runs whose clocks restart; independent replicas should not be joined.
    """
    parts: list[Core[Series]] = [series]
    times = [series.times]
    for other in others:
        part, end = series._on_my_clock(other), times[-1][-1]
        plain = not hasattr(other, "times") and not hasattr(other, "results")
        if not plain and part.time_unit != series.time_unit:
            raise ValueError(f"Cannot join an axis in {series.time_unit!r} to one in {part.time_unit!r}.")
        if retime and not plain and len(part) > 1 and not series._clock.same_step(part._clock):
            raise ValueError(
                f"The steps differ: {series.dt:g} and {part.dt:g} {series.time_unit}. Slice the finer "
                "series to the other's step."
            )
        parts.append(part)
        times.append(end + series.dt * np.arange(1, len(part) + 1) if retime or plain else part.times)
        step = series.dt if series.is_even and len(series) > 1 else 0
        if times[-1][0] <= end + 0.01 * step:
            raise ValueError(
                f"One part ends at {end:.10g} and the next starts at {part.t0:.10g} {series.time_unit}. "
                "Slice off the frames that repeat, or give retime=True if the clock restarted."
            )
    joined = np.concatenate(times)
    clock = replace(series._clock, length=len(joined))
    if not series.is_even or not np.allclose(clock.times, joined, rtol=0, atol=1e-6 * series.dt):
        clock = Clock.from_times(joined, series.time_name, series.time_unit)
    step_name = f"concatenate {len(parts)} series{', retimed' if retime else ''}"
    values = _joined_values(parts, 0)
    return series._derive(values, step_name, clock=clock, others=parts, **_shared_columns(parts))
