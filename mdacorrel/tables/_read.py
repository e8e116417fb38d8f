"""`read_series`: its options, and the way from a table to a series."""

import os
from pathlib import Path

import numpy as np

from .._support.messages import check_choice, check_count, check_positive, warn
from ..timeseries import TimeSeries
from ..timeseries._clock import Clock
from . import _charmm, _edr
from ._axis import find_time, is_counter, read_clock
from ._columns import Choice, Table, find_columns, join_heading, ps_per
from ._npz import read_npz
from ._results import refuse_results
from ._source import FORMATS, as_text, format_by_name, load
from ._text import read_text


def read_series(
    path: str | os.PathLike[str],
    *,
    columns: Choice | None = None,
    n_components: int | None = None,
    time: int | str | None = "auto",
    time_unit: str | None = None,
    dt: float | None = None,
    dataset: int | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    max_size: float = 4e9,
) -> TimeSeries:
    """Read a series from a table, a GROMACS energy file, one of CHARMM's forms, or an .npz file.

    Times are converted to ps. Values are never converted: their `unit` is the file's, or "mixed".

    Parameters
    ----------
    path
        The file, which may be gzipped. Its content decides the format, and failing that its suffix.
    columns
        A name or a number, or a list of them. The file's columns count from 0, the time included; in formats
        that store the time apart, the values count from 1. Names may differ in case, and in blanks, hyphens
        and underscores. The default is all but the time and standard errors.
    n_components
        Group the columns into members of this many components: 3 for vectors, 1 for scalars. By default a
        file from `write_series` keeps its shape, and the columns of any other table are components.
    time
        The column of times, or None if there is none. "auto" takes a column that is named time, or else
        the first if it rises evenly.
    time_unit
        The unit of that column, such as "fs" or "ns", in place of the heading's. Without either it is ps.
    dt
        The step in ps, in place of the file's. Without either it is 1.
    dataset
        One of the sets, counted from 0, that ``&`` separates in an .xvg file. By default all are columns.
    format
        "xvg", "csv", "tsv", "dat", "colvar", "npz", "edr", "card", "file" or "dumb".
    delimiter, decimal, encoding
        For a text file that leaves them in doubt: the character between cells (" " for any blanks), "." or
        ",", and the code page.
    skip_rows
        The number of lines at the top of a text file to pass over unread.
    max_size
        The most bytes that the file may hold, once unpacked.

    Returns
    -------
    TimeSeries
        From an .npz file, a `Correlation`, a `Spectrum` or any other result, if that is what was written.
    """
    file, limit = Path(path), int(check_positive("max_size", max_size))
    check_choice("format", format, (None, *FORMATS))
    check_choice("decimal", decimal, (None, ".", ","))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '\n\r".+-' or delimiter.isalnum()):
        raise ValueError(f"delimiter must be one character that is no part of a number, not {delimiter!r}.")
    if time_unit is not None and ps_per(time_unit) is None:
        raise ValueError(f"time_unit={time_unit!r} is not known; use fs, ps, ns, us, ms, s or AKMA.")
    dt = None if dt is None else check_positive("dt", dt)
    dataset = None if dataset is None else check_count("dataset", dataset, 0)
    skip_rows = check_count("skip_rows", skip_rows, 0)

    data = load(file, limit)
    refuse_results(data, file)
    kind = format or _format_by_content(data) or format_by_name(file)
    if kind == "plot":
        raise ValueError(
            f"Cannot read {file}: the PLOT form is only written. Have CORREL write CARD or FILE."
        )
    if kind not in ("npz", "edr", "file"):
        data = as_text(data, file, encoding)
        kind = format or (None if skip_rows else _charmm.text_form(data)) or kind
    if kind in ("npz", "card", "file") and (time != "auto" or time_unit is not None):
        raise ValueError(f"{file} stores its clock apart from its columns. To change it, give dt=.")
    if kind == "npz":
        series = read_npz(data, file, limit)
        if not isinstance(series, TimeSeries):
            if (columns, n_components, dt) != (None, None, None):
                raise ValueError(f"{file} holds a {type(series).__name__}, which has no columns or times.")
            return series
        series = _some_columns(series, columns, file)
        series = series if dt is None else series.with_times(dt=dt)
    elif kind in ("card", "file"):
        series = _charmm.read_columns(data, file, kind, columns, dt)
    else:
        if kind == "edr":
            table = _edr.read_edr(data, file)
        elif kind == "dumb":
            table = _charmm.read_dumb(data, file)
        else:
            table = read_text(
                data, file, kind, delimiter=delimiter, decimal=decimal, skip_rows=skip_rows, dataset=dataset
            )
        del data
        series = _to_series(table, columns, time, time_unit, dt)
    if n_components is None:
        return series
    return _regroup(series, check_count("n_components", n_components), file)


def _format_by_content(data: bytes) -> str | None:
    if data.startswith(b"PK\x03\x04"):
        return "npz"
    if data.startswith(_edr.MAGIC):
        return "edr"
    return "file" if _charmm.is_file_form(data) else None


def _some_columns(series: TimeSeries, columns: Choice | None, path: Path) -> TimeSeries:
    if columns is None:
        return series
    chosen = [at - 1 for at in find_columns(columns, path, [series.time_name, *series.column_labels])]
    if min(chosen) < 0:
        raise ValueError(f"{path}: column 0 is the time. The values are numbered from 1.")
    if series.n_components == 1:
        return series[:, chosen, :]
    values, labels = series.values.reshape(len(series), 1, -1)[:, :, chosen], series.column_labels
    return series._derive(
        values, f"columns {columns}", members=None, components=[labels[at] for at in chosen]
    )


def _choose(table: Table, columns: Choice | None, time: int | str | None) -> tuple[int | None, list[int]]:
    """The column of times, and those of values."""
    if time is None:
        axis = None
    elif time == "auto":
        axis = find_time(table)
    else:
        (axis,) = find_columns(time, table.path, table.names, table.headings)
    if columns is not None:
        chosen = find_columns(columns, table.path, table.names, table.headings)
    else:
        left_out = {axis, 0 if axis and is_counter(table, 0) else None, *table.errors}
        chosen = [at for at in range(len(table.names)) if at not in left_out]
        text = {at: table.names[at] or f"column {at}" for at in chosen if table.is_text(at)}
        if text and len(text) < len(chosen):
            warn(f"{table.path}: columns without any numbers are left out: {', '.join(text.values())}.")
            chosen = [at for at in chosen if at not in text]
    if not chosen:
        raise ValueError(f"{table.path} has no column but the time. Give time=None to read that as values.")
    for column in (axis, *chosen):
        if column in table.faults:
            raise ValueError(table.faults[column].message)
    return axis, chosen


def _to_series(
    table: Table, columns: Choice | None, time: int | str | None, time_unit: str | None, dt: float | None
) -> TimeSeries:
    path, (axis, chosen) = table.path, _choose(table, columns, time)
    if axis is None and time_unit is not None:
        raise ValueError(f"{path} has no column of times for time_unit=. Name it with time=, or give dt=.")

    if axis is None:
        clock, values = Clock(len(table.values), 0.0, dt or 1.0), table.values.take(chosen, axis=1)
    else:
        clock, rows = read_clock(table, axis, time_unit, dt)
        values = table.values.take(chosen, axis=1)[rows]
    if not np.isfinite(values).all():
        row, at = np.argwhere(~np.isfinite(table.values[:, chosen]))[0]
        warn(
            f"{table.place(row)}: column {chosen[at]} is {table.values[row, chosen[at]]}. It is read so, "
            "but a series that is not finite cannot be correlated."
        )
    source = "no column of times" if axis is None else f"times from column {axis}"
    history = [*table.history, f"read from {path.name}, {source}"]
    like = table.written[0] if len(table.written) == 1 else None
    first = int(bool(table.has_axis))
    if like is not None and chosen == list(range(first, first + like.values[0].size)):
        shaped = values.reshape(-1, like.n_members, like.n_components)
        return like._derive(shaped, history[-1], clock=clock, history=history)
    names, units = [table.names[at] or str(at) for at in chosen], [table.units[at] for at in chosen]
    if mixed := len(set(units)) > 1:
        history.append(f"columns: {', '.join(map(join_heading, names, units))}")
    return TimeSeries._adopt(
        values[:, None, :],
        clock,
        name=(table.names[chosen[0]] if len(chosen) == 1 else "") or table.name,
        unit="mixed" if mixed else units[0],
        components=names if any(table.names[at] for at in chosen) else None,
        history=history,
    )


def _regroup(series: TimeSeries, size: int, path: Path) -> TimeSeries:
    if size == series.n_components:
        return series
    labels = series.column_labels
    if len(labels) % size:
        raise ValueError(
            f"{path}: {len(labels)} columns do not make members of {size} components. Give columns=."
        )
    labelled = series._members is not None or series._components is not None
    return series._derive(
        series.values.reshape(len(series), -1, size),
        f"grouped in members of {size} components",
        members=labels[::size] if labelled and size < len(labels) else None,
        components=labels if labelled and size == len(labels) else None,
    )
