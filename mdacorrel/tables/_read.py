"""`read_series`: its options, and the way from a table to a series."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._support.assumptions import ledger
from .._support.messages import check_choice, check_count, check_positive, warn
from ..timeseries import TimeSeries
from ..timeseries._from_table.from_pandas import is_pandas, table_of
from ..timeseries._from_table.headings import Choice, find_columns
from ..timeseries._from_table.table import Table, Wishes
from ..timeseries._from_table.to_series import to_parts
from ..timeseries._interface import adopt, derive, labels_of
from . import _charmm, _edr, _foreign
from ._layout import OwnTable
from ._npz import read_npz
from ._programs import reader_for
from ._request import Request, Run
from ._results import refuse_results
from ._source import FORMATS, as_text, format_by_name, load, out_of_memory
from ._text import read_text

_MAX_SIZE = 4e9


def read_series(
    path: str | os.PathLike[str],
    *,
    columns: Choice | None = None,
    n_components: int | None = None,
    time: int | str | None = "auto",
    time_unit: str | None = None,
    dt: float | None = None,
    units: str | None = None,
    timestep: float | None = None,
    strict: bool = False,
    run: int | str | Sequence[int] | None = None,
    dataset: int | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    max_size: float = _MAX_SIZE,
) -> TimeSeries:
    """Read a series from a table, a simulation program's log, one of CHARMM's forms, or an .npz file.

    Times are converted to ps. Values are never converted: each column keeps its unit and its period. What
    has to be assumed about the clock is said in a warning, and listed in the series' `assumptions`.

    Parameters
    ----------
    path
        The file, which may be gzipped. Its content decides the format, and failing that its suffix. Or a
        pandas DataFrame or Series, which is read by its names and its index.
    columns
        A name or a number, or a list of them. The file's columns count from 0, the time included; in formats
        that store the time apart, the values count from 1. Names may differ in case, and in blanks, hyphens
        and underscores. The default is all but the time, counters, the computer's clock and standard errors.
    n_components
        Group the columns into members of this many components: 3 for vectors, 1 for scalars. By default a
        file from `write_series` keeps its shape, and the columns of any other table are components.
    time
        The column of times, or None if there is none. "auto" takes a column that is named time; or else one
        of steps or frames; or else the first, if it rises evenly.
    time_unit
        The unit of that column, such as "fs" or "ns", in place of the heading's. Without either it is ps.
    dt
        The time between rows in ps, in place of the file's. Without either it is 1.
    units
        LAMMPS' unit system, such as "real", "metal" or "lj", for a file that does not state it. It gives the
        unit of the time and of the columns that have LAMMPS' names.
    timestep
        The integrator's step, for a column of steps. It is in the time unit of `units`; or else in
        `time_unit`; or else as the program that wrote the file takes it (fs for NAMD).
    strict
        Refuse to assume anything.
    run
        Of a log with several runs: one, counted from 0; or a list of them, or "all", to join. By default the
        last.
    dataset
        One of the sets of an .xvg file, counted from 0; by default all are columns. In a NAMD log, 1 is the
        pressure tensor; in Amber's mdout, the second TI region.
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
    return read_source(
        path,
        Wishes(columns, time, time_unit, dt, units, timestep),
        n_components=n_components,
        strict=strict,
        run=run,
        dataset=dataset,
        format=format,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        skip_rows=skip_rows,
        max_size=max_size,
    )


def read_source(
    source: Any,
    wishes: Wishes,
    *,
    sought: Sequence[str] = (),
    needs_clock: bool = True,
    n_components: int | None = None,
    strict: bool = False,
    run: Run = None,
    dataset: int | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    max_size: float = _MAX_SIZE,
) -> TimeSeries:
    """`read_series` for the rooms above.

    Of a file with several tables, it takes the one with the columns that are `sought`. Without `needs_clock`,
    nothing is said if there are no times: the caller sees to that.
    """
    check_choice("format", format, (None, *FORMATS))
    check_choice("decimal", decimal, (None, ".", ","))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '\n\r".+-' or delimiter.isalnum()):
        raise ValueError(f"delimiter must be one character that is no part of a number, not {delimiter!r}.")
    dataset = None if dataset is None else check_count("dataset", dataset, 0)
    limit, skip_rows = int(check_positive("max_size", max_size)), check_count("skip_rows", skip_rows, 0)
    asked = [wishes.columns] if isinstance(wishes.columns, str) else wishes.columns
    names = [name for name in asked if isinstance(name, str)] if isinstance(asked, list | tuple) else sought
    with ledger(strict):
        if is_pandas(source):
            found = table_of(source)
            file = found.path
        else:
            file = Path(source)
            request = Request(file, wishes, run, dataset, delimiter, decimal, skip_rows, tuple(names))
            try:
                found = _read_file(request, format, encoding, limit)
            except MemoryError:
                raise out_of_memory(file, limit) from None
        series: TimeSeries = _to_series(found, wishes, needs_clock) if isinstance(found, Table) else found
    if n_components is None:
        return series
    if not isinstance(series, TimeSeries):
        raise _no_series(series, file)
    return regroup(series, check_count("n_components", n_components), file)


def _no_series(result: object, path: Path) -> ValueError:
    return ValueError(f"{path} holds a {type(result).__name__}, which has no columns or times.")


def _read_file(request: Request, format: str | None, encoding: str | None, limit: int) -> Any:
    """A table; or from a format that keeps its clock apart, the series or other result itself."""
    file, wishes = request.path, request.wishes
    data = load(file, limit)
    refuse_results(data, file)
    if format is None:
        _foreign.refuse_binary(data, file)
    kind = format or _format_by_content(data) or format_by_name(file)
    if kind == "plot":
        raise ValueError(
            f"Cannot read {file}: the PLOT form is only written. Have CORREL write CARD or FILE."
        )
    if kind not in ("npz", "edr", "file"):
        data = as_text(data, file, encoding)
        by_content = not (format or request.skip_rows)
        kind = (_charmm.text_form(data) if by_content else None) or kind
        if kind not in ("card", "dumb"):
            return _read_text(data, request, kind, by_content)
    request.runs(1)
    _warn_if_idle(request, str(kind), encoding)
    if kind == "edr":
        return _edr.read_edr(data, file)
    if kind == "dumb":
        return _charmm.read_dumb(data, file)
    if wishes.time != "auto" or wishes.time_unit is not None:
        raise ValueError(f"{file} stores its clock apart from its columns. To change it, give dt=.")
    if kind != "npz":
        return _charmm.read_columns(data, file, str(kind), wishes.columns, wishes.dt)
    if isinstance(found := read_npz(data, file, limit), TimeSeries):
        found = _some_columns(found, wishes.columns, file)
        return found if wishes.dt is None else found.with_times(dt=wishes.dt)
    if wishes.columns is not None or wishes.dt is not None:
        raise _no_series(found, file)
    return found


def _warn_if_idle(request: Request, kind: str, encoding: str | None) -> None:
    """Of the options for text tables that were given for another format."""
    options = {name: getattr(request, name) for name in ("dataset", "delimiter", "decimal", "skip_rows")}
    options["encoding"] = None if kind in ("card", "dumb") else encoding
    if kind in ("npz", "card", "file"):
        options["timestep"] = request.wishes.timestep
    for name in (name for name, value in options.items() if value):
        warn(f"{name}= has no effect on {request.path}, which is in the {kind} format. Leave it out.")


def _read_text(text: bytes, request: Request, kind: str | None, by_content: bool) -> Table:
    reader = reader_for(text) if by_content else None
    if reader is None or not reader.has_runs:
        request.runs(1)
    if reader is not None:
        if request.dataset and not reader.has_sets:
            raise ValueError(f"{request.path} is {reader.name}, and holds one set only. Leave dataset= out.")
        return reader.read(text, request)
    if by_content:
        _foreign.refuse_known_text(text, request.path)
    try:
        return _charmm.note_fixed_fields(read_text(text, request, is_xvg=kind == "xvg"), text)
    except ValueError as error:
        raise (_foreign.as_log(text, request.path) if by_content else None) or error from None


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
    labels, units, periods = (
        [own[at] for at in chosen] for own in (series.column_labels, series.units, series.periods)
    )
    values = series.values.reshape(len(series), 1, -1)[:, :, chosen]
    return derive(
        series, values, f"columns {columns}", members=None, components=labels, units=units, periods=periods
    )


def _to_series(table: Table, wishes: Wishes, needs_clock: bool) -> TimeSeries:
    values, clock, labels, chosen = to_parts(table, wishes, needs_clock=needs_clock)
    if isinstance(table, OwnTable) and len(table.written) == 1:
        like, first = table.written[0], int(bool(table.has_axis))
        if chosen == list(range(first, first + like.values[0].size)):
            values = values.reshape(-1, like.n_members, like.n_components)
            labels = labels_of(like) | {"history": labels["history"]}
    return adopt(values, clock, **labels)


def regroup(series: TimeSeries, size: int, path: Path | str) -> TimeSeries:
    """The same columns as members of `size` components."""
    if size == series.n_components:
        return series
    labels, own = series.column_labels, labels_of(series)
    if len(labels) % size:
        raise ValueError(
            f"{path}: {len(labels)} columns do not make members of {size} components. Give columns=."
        )
    labelled = own["members"] is not None or own["components"] is not None
    return derive(
        series,
        series.values.reshape(len(series), -1, size),
        f"grouped in members of {size} components",
        members=labels[::size] if labelled and size < len(labels) else None,
        components=labels if labelled and size == len(labels) else None,
        units=series.units,
        periods=series.periods,
    )
