"""One series, or several side by side, as the table that clustering, covariance and FCA work on."""

from collections.abc import Sequence

import numpy as np

from .._support.members import reworded
from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ._checks import jumping
from ._series import TimeSeries, as_series

_NEARLY_A_TURN = 300 / 360


def series_in(source: SeriesLike) -> list[TimeSeries]:
    """The series in a Collection, or a list of series, analyses or arrays. Lists of numbers are one array."""
    source = getattr(source, "analyses", source)
    if not isinstance(source, list | tuple) or all(
        isinstance(item, list | tuple) or np.isscalar(item) for item in source
    ):
        return [as_series(source)]
    like = next((as_series(x) for x in source if isinstance(x, TimeSeries) or hasattr(x, "results")), None)
    parts = [as_series(item, like=like) for item in source]
    if like is None and len(parts) > len(parts[0]):
        raise ValueError(
            f"A list stands for several series, here {len(parts)} of only {len(parts[0])} frames. If its "
            "items are frames, give np.array(items); if they are series, give np.column_stack(items)."
        )
    for part in parts[1:]:
        parts[0]._clock.require_same(part._clock)
    return parts


def layout(parts: Sequence[TimeSeries]) -> tuple[list[str], Sequence[str] | None]:
    """Labels of the items (atoms, vectors, or else single columns) in a table, and of their components."""
    first = parts[0]
    grouped = all(part.n_components == first.n_components for part in parts)
    grouped = grouped and (len(parts) > 1 or first.n_members > 1)
    items = []
    for number, part in enumerate(parts):
        labels = part.members if grouped else part.column_labels
        name = part.name or f"series {number}"
        if len(labels) == 1:
            items.append(name)
        else:
            items += labels if len(parts) == 1 else [reworded(label, f"{name} {label}") for label in labels]
    return items, first.components if grouped else None


def common_unit(parts: Sequence[TimeSeries]) -> str:
    """The unit that all the parts have, or "mixed"."""
    return parts[0].unit if all(part.unit == parts[0].unit for part in parts) else "mixed"


def column_units(parts: Sequence[TimeSeries]) -> Array:
    """The unit of each column."""
    return np.concatenate([part._unit_table.ravel() for part in parts])


def side_by_side(source: SeriesLike) -> tuple[TimeSeries, Array]:
    """One series whose members are the items of `source`, and the unit of each of its columns."""
    parts = series_in(source)
    items, components = layout(parts)
    tables = [part.values.reshape(len(part), -1) for part in parts]
    table = tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1)
    joined = parts[0]._derive(
        table.reshape(len(table), len(items), -1),
        f"table of {table.shape[1]} columns",
        name=parts[0].name if len(parts) == 1 else "",
        unit=common_unit(parts),
        units=column_units(parts),
        periods=np.concatenate([part._period_table.ravel() for part in parts]),
        others=parts,
        members=items,
        components=components,
    )
    return joined, column_units(parts)


def column_periods(table: TimeSeries) -> Array:
    """The period of each column, and 0 where there is none."""
    return table._period_table.ravel()


def warn_of_wrapped_columns(
    table: TimeSeries, remedy: str, *, spans: Array | None = None, among: Array | bool = True
) -> None:
    """Warn of periodic columns that jump by half a turn, or whose range suggests it.

    `spans` are their ranges, where `table` is only a sample, and `among` is a mask of those to look at.
    """
    periods = column_periods(table) * among
    if not periods.any():
        return
    spans = np.ptp(table.values, axis=0).ravel() if spans is None else spans
    wide = (spans > _NEARLY_A_TURN * periods) & (spans <= (1 + 1e-6) * periods)
    wrapped = np.flatnonzero(wide | (jumping(table).ravel() & (periods > 0)))
    if len(wrapped):
        label = table.column_labels[wrapped[0]] or table.members[0]
        others = f" and {len(wrapped) - 1} more columns" if len(wrapped) > 1 else ""
        warn(
            f"The angles in {label!r}{others} seem to wrap around, but are treated as plain numbers, so that "
            f"the two ends of their range lie a whole turn apart. {remedy}"
        )
