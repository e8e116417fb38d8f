"""CHARMM's forms for `read_series` and `write_series`."""

import io
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import charmmio
from .._support.assumptions import as_history, in_history, ledger
from .._support.messages import warn
from .._version import __version__
from ..charmmio._dumb import is_fixed, may_wrap, read_points
from ..charmmio._title import WIDTH
from ..timeseries import TimeSeries
from ..timeseries._from_table.headings import Choice, find_columns, join_heading
from ..timeseries._from_table.table import Table
from ..timeseries._interface import derive
from ._layout import MADE_BY

FORMS = ("card", "file", "dumb", "plot")
_CARD = re.compile(rb"(?:\*.*\n){0,100} NSER:")
_GOES_ON = "... "
_ROUNDING = 5e-7  # of six decimals


def is_file_form(data: bytes) -> bool:
    """Whether the data start with the length of a title record, or of PLOT's, as no text does."""
    for order in ("little", "big"):
        for size in (4, 8):
            length = int.from_bytes(data[:size], order)
            if len(data) > 2 * size and 0 < length < 8000 and length % 80 in (0, 4, 8):
                return True
    return False


def text_form(text: bytes) -> str | None:
    """The CARD form; or DUMB where no other reader will do, as lines may be wrapped or fields touch."""
    if _CARD.match(text):
        return "card"
    first = io.BytesIO(text).readline().decode("latin-1").rstrip()
    return "dumb" if may_wrap(first) or (is_fixed(first) and re.search(rb"\.\d{6}[\d-]", text)) else None


def _stream(data: bytes, path: Path) -> io.BytesIO:
    stream = io.BytesIO(data)
    stream.name = str(path)
    return stream


def read_dumb(text: bytes, path: Path) -> Table:
    """A first column that rises evenly is CORREL's TIME, which is in ps."""
    values, lines = read_points(_stream(text, path), None, 1)
    blank = [""] * values.shape[1]
    return Table(path, values, blank, blank, blank, lines, time_unit="ps")


def note_fixed_fields(table: Table, text: bytes) -> Table:
    """Under another name, DUMB is known by its fields. Whole numbers might be another program's steps."""
    first = io.BytesIO(text).readline().decode("latin-1").rstrip()
    return replace(table, time_unit="ps") if is_fixed(first) and (table.values[:3, 0] % 1).any() else table


def _assumptions_in(title: Sequence[str]) -> list[str]:
    """A title's lines, with each assumption put together again as a history has it."""
    history: list[str] = []
    for line in title:
        if line.startswith(f"* {_GOES_ON}") and in_history(history[-1:]):
            history[-1] += " " + line[2:].removeprefix(_GOES_ON)
        else:
            history.append(line[2:] if in_history([line[2:]]) else line)
    return history


def read_columns(data: bytes, path: Path, form: str, wanted: Choice | None, dt: float | None) -> TimeSeries:
    """A CARD or FILE. The name of a vector stands for all its columns."""
    found, title = (charmmio.read_card if form == "card" else charmmio.read_file)(_stream(data, path))
    columns = list(found)
    if wanted is not None:
        names = ["", *(column.name if column.vector_code else "" for column in found)]
        columns = []
        for item in [wanted] if np.isscalar(wanted) else wanted:  # type: ignore[union-attr]
            (number,) = find_columns(item, path, names)  # type: ignore[arg-type]
            if number == 0:
                raise ValueError(f"{path}: column 0 is the time. The values are numbered from 1.")
            first = found[number - 1]
            if isinstance(item, str):
                columns += found[number - 1 : number - 1 + max(first.vector_code, 1)]
            else:
                columns.append(replace(first, vector_code=1))
    try:
        with ledger() as assumed:
            series = charmmio.from_columns(columns, dt=dt)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    history = [*_assumptions_in(title), *as_history(assumed), f"read from {path.name}"]
    return derive(series, series.values, history[-1], history=history)


def _warn_of_rounding(parts: Sequence[TimeSeries], columns: Sequence[charmmio.Column], clock: bool) -> None:
    step = parts[0].dt
    if clock and abs(round(step, 6) - step) > 1e-4 * step:
        warn(f"Six decimals turn the step of {step:.6g} into {step:.6f}. To keep it, write FILE or .npz.")
    for column in columns:
        if 0 < (largest := np.abs(column.values).max()) < 1000 * _ROUNDING:
            warn(
                f"Six decimals keep under three digits of {column.name}, whose values reach only "
                f"{largest:.3g}. Scale it, or write FILE or .npz."
            )
            break


def _subject(series: TimeSeries) -> str:
    if len(set(series.units)) == 1:
        return join_heading(series.name, series.unit)
    return ", ".join(map(join_heading, series.column_labels, series.units))


def encode(parts: Sequence[TimeSeries], form: str, notes: Sequence[str], *, time: bool, long: bool) -> bytes:
    columns = [column for part in parts for column in charmmio.to_columns(part)]
    first = parts[0]
    subject = ", ".join(filter(None, map(_subject, parts))) or "values"
    title = [
        f"{subject} against {join_heading(first.time_name, first.time_unit)}",
        f"{MADE_BY} {__version__}",
    ]
    assumed = as_history(line for part in parts for line in part.assumptions)
    title += [line for text in assumed for line in textwrap.wrap(text, WIDTH - 2, subsequent_indent=_GOES_ON)]
    title += [*notes, *(step for part in parts for step in part.history if step not in assumed)]
    if form == "file":
        return charmmio.format_file(columns, title)
    if form == "plot":
        if len(columns) > 1:
            raise ValueError(
                f"The PLOT form holds one column, and here are {len(columns)}. Index the series."
            )
        return charmmio.format_plot(columns[0], title)
    _warn_of_rounding(parts, columns, clock=time or form == "card")
    if form == "card":
        return charmmio.format_card(columns, title).encode()
    return charmmio.format_dumb(columns, time=time, long=long).encode()
