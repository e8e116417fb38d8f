"""CORREL's table of scalar columns, and the way between it and a `TimeSeries`."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from .._support.assumptions import assume
from .._support.messages import check_positive
from .._support.types import Array, SeriesLike
from ..corfun import Correlation
from ..timeseries import TimeSeries, as_series
from ..timeseries._clock import Clock
from ..timeseries._interface import labels_of
from ._fields import plain_ascii

NAME_LENGTH = 8


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """One scalar column of CORREL's table. A vector series is several in a row, with one name.

    Attributes
    ----------
    name
        Up to 8 characters.
    values
        One-dimensional, float64, and possibly empty. Its length is the header's TOTALS.
    vector_code
        The number of columns in the series for its first column, and 0 for the others (VECCOD).
    kind
        The first four letters of the ENTER type (CLASS).
    velocity_code
        1 if the series comes from velocities (VELCOD).
    skip, delta, offset
        Point k is at ``offset + k * skip * delta``, in ps.
    secondary_code, value
        Options of the type (GECOD and VALUE).

    Examples
    --------
    >>> mc.charmmio.to_columns(Gyration(u).run().results.series)[0].values
    """

    name: str
    values: Array
    _: KW_ONLY
    vector_code: int = 1
    kind: str = "ZERO"
    velocity_code: int = 0
    skip: int = 1
    delta: float = 0.0
    offset: float = 0.0
    secondary_code: int = 1
    value: float = 0.0

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64).view()
        if values.ndim != 1:
            raise ValueError(f"A column holds one number for each point, not shape {values.shape}.")
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    @property
    def length(self) -> int:
        """The number of points."""
        return len(self.values)

    @property
    def step(self) -> float:
        """The time between points."""
        return self.skip * self.delta

    @property
    def times(self) -> Array:
        """The time of each point."""
        return self.offset + self.step * np.arange(self.length)

    def __repr__(self) -> str:
        clock = f"{self.length} points {self.step:g} apart from {self.offset:g}"
        return f"<Column {self.name} ({self.kind}): {clock}>"


class ColumnFile(NamedTuple):
    """What a file in CARD or FILE form holds. The title's lines keep their asterisks.

    Examples
    --------
    >>> mc.write_series(Gyration(u).run(), "size.card")
    >>> mc.charmmio.read_card("size.card").columns[0].name
    """

    columns: tuple[Column, ...]
    title: tuple[str, ...]


class Row(NamedTuple):
    label: str
    attribute: str
    type: type


HEADER = (
    Row("NAMES", "name", str),
    Row("TOTALS", "length", int),
    Row("VECCOD", "vector_code", int),
    Row("CLASS", "kind", str),
    Row("VELCOD", "velocity_code", int),
    Row("SKIP", "skip", int),
    Row("DELTA", "delta", float),
    Row("OFFST", "offset", float),
    Row("GECOD", "secondary_code", int),
    Row("VALUE", "value", float),
)
"""The attributes in the order that both CARD and FILE have them."""


def require_some(columns: Sequence[Column]) -> None:
    if not columns:
        raise ValueError("There are no columns. Give at least one.")


def padded(columns: Sequence[Column]) -> Array:
    """The columns side by side, the shorter ones filled up with zeros."""
    require_some(columns)
    table = np.zeros((max(column.length for column in columns), len(columns)))
    for at, column in enumerate(columns):
        table[: column.length, at] = column.values
    return table


def _word(label: str) -> str:
    """A name that a script can refer to."""
    return re.sub(r"[^A-Z0-9_]", "", plain_ascii(label).upper())[:NAME_LENGTH]


def to_columns(series: SeriesLike, *, name: str | None = None) -> list[Column]:
    """The columns that CORREL would hold for a series: each member is one series, of its components.

    Names become up to 8 capitals and digits. Members go by their labels if those stay distinct, and are
    otherwise numbered from 1 after the `name`, which is by default the series' own.
    """
    source = as_series(series)
    if not source.is_even:
        try:
            _ = source.dt
        except ValueError as error:
            raise ValueError(f"CHARMM's forms hold evenly spaced series only. {error}") from None
    is_correlation = isinstance(source, Correlation)
    stem = _word(name or ("CORR" if is_correlation else source.name)) or "S"
    names = [_word(label) for label in labels_of(source)["members"] or ()]
    if source.n_members == 1:
        names = [stem]
    elif name or len(set(names) - {""}) < source.n_members:
        room = NAME_LENGTH - len(str(source.n_members))
        names = [f"{stem[:room]}{number + 1}" for number in range(source.n_members)]
    order = source.legendre if isinstance(source, Correlation) else None
    return [
        Column(
            names[member],
            source.values[:, member, component],
            vector_code=0 if component else source.n_components,
            kind="CORR" if is_correlation else "ZERO",
            delta=source.dt,
            offset=source.t0,
            secondary_code=order or component + 1,
        )
        for member in range(source.n_members)
        for component in range(source.n_components)
    ]


def from_columns(columns: Sequence[Column], *, dt: float | None = None) -> TimeSeries:
    """One series from columns of one length and clock; `dt`, in ps, replaces their step.

    If the vector codes divide the columns into equal groups, those are its members. Otherwise every column
    is a component. The files hold no units, so the series has none.
    """
    require_some(columns)
    first = columns[0]
    clocks = [Clock(c.length, c.offset, dt or c.step) for c in columns]
    for column, clock in zip(columns, clocks, strict=True):
        if not column.length or not np.isfinite([column.offset, column.step]).all():
            raise ValueError(f"Column {column.name} has {clock.describe()}. Choose other columns.")
        if clock.dt < 0:
            raise ValueError(f"Column {column.name} has a step of {clock.dt:g}. Give the right one as dt=.")
        if not clocks[0].agrees_with(clock):
            raise ValueError(
                f"Columns {first.name} and {column.name} do not make one series: they have "
                f"{clocks[0].describe()}, and {clock.describe()}. Choose columns that belong together."
            )
    if dt is None and first.step == 0:
        assume(f"{first.name} has no time step, so 1 ps is taken.", "Give dt= if that is wrong.")
    size, codes = first.vector_code, [column.vector_code for column in columns]
    grouped = 0 < size <= len(codes) and codes == [size, *[0] * (size - 1)] * (len(codes) // size)
    names = [column.name for column in columns]
    return TimeSeries(
        padded(columns).reshape(first.length, -1, size if grouped else len(columns)),
        dt=(first.step or 1.0) if dt is None else check_positive("dt", dt),
        t0=first.offset,
        name=first.name if len(set(names)) == 1 else "",
        members=names[::size] if grouped and size < len(columns) else None,
        components=None if grouped or len(set(names)) == 1 else names,
        time_name="lag" if first.kind == "CORR" else "time",
    )
