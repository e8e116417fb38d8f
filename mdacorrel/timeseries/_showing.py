"""A series as a plot and as a table."""

from typing import Any

import numpy as np

from .._support.conversion import axis_factor, factor, spelt
from .._support.types import Array
from ..plotting._curves import axis_label, curves
from ..plotting._notes import add_notes
from ..results._as_table import Column, Table
from ..results._base import notes_of
from ._core import Core, Series


def draw(
    series: Core[Series],
    ax: Any,
    error: Array | None,
    *,
    time_unit: str | None = None,
    unit: str | None = None,
    notes: bool = True,
    **style: Any,
) -> Any:
    """Draw the columns within a band of `error`, in the units that are asked for."""
    stretch = 1.0 if time_unit is None else axis_factor(series.time_unit, time_unit)
    axis, labels = series.time_name, series.column_labels
    if time_unit is not None and axis in ("wavenumber", "frequency", "angular frequency"):
        axis = {"cm^-1": "wavenumber", "rad/ps": "angular frequency"}.get(spelt(time_unit), "frequency")
    values, shown = series.values, series.unit
    if unit is not None:
        factors = {own: factor(own, unit) for own in dict.fromkeys(series.units)}
        scale = np.reshape([factors[own] for own in series.units], values.shape[1:])
        values, shown = values * scale, unit
        error = None if error is None else error.reshape(values.shape) * scale
    elif series._units is not None:
        pairs = zip(labels, series.units, strict=True)
        labels, shown = tuple(axis_label(label, own) for label, own in pairs), ""
    xlabel, ylabel = (
        axis_label(axis, time_unit or series.time_unit),
        axis_label(series.name or "value", shown),
    )
    ax = curves(
        series.times * stretch,
        values,
        xlabel=xlabel,
        ylabel=ylabel,
        labels=labels,
        error=error,
        ax=ax,
        **style,
    )
    return add_notes(ax, notes_of(series) if notes else ())


def table(series: Core[Series], error: Array | None) -> Table:
    """A row for each frame. The column of a series that has only one is called "value"."""
    values, labels = series.values.reshape(len(series), -1).T, series.column_labels
    errors = [None] * len(values) if error is None else error.reshape(len(series), -1).T
    columns = [Column(*each) for each in zip(labels, values, series.units, errors, strict=True)]
    if len(columns) == 1:
        columns = [columns[0]._replace(name="value", heading=series.name)]
    return Table([Column(series.time_name, series.times, series.time_unit), *columns], indexed=True)
