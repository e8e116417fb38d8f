"""A result as columns, and those as text, HTML or a data frame."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.conversion import factor, pretty, spelt
from .._support.members import Site, site_of
from .._support.messages import require
from .._support.numerals import with_error

_MOST_ROWS, _MOST_COLUMNS = 400, 12
_MOST_ROWS_ALONG_AXIS = 20


class Column(NamedTuple):
    """One quantity in every row. A `detail` is in files and data frames, but is not printed."""

    name: str
    values: Any
    unit: str = ""
    error: Any = None
    heading: str = ""
    """What a reader calls it, where `name` is only "value"."""
    detail: bool = False

    @property
    def label(self) -> str:
        name = self.heading or self.name
        return f"{name} ({pretty(self.unit)})" if self.unit else name

    def to(self, unit: str) -> Column:
        if unit == self.unit:
            return self
        scale = factor(self.unit, unit)
        error = None if self.error is None else np.multiply(self.error, scale)
        return self._replace(values=np.multiply(self.values, scale), error=error, unit=spelt(unit))

    def cell(self, row: int) -> str:
        value = self.values[row]
        if isinstance(value, float | np.floating):
            return f"{value:.6g}" if self.error is None else with_error(float(value), self.error[row])
        return "" if value is None else str(value)


def member_columns(labels: Sequence[str]) -> list[Column]:
    """Columns that say whose each row is: its residue and atoms where the labels know them, and its label."""
    sites = [site for site in map(site_of, labels) if site is not None]
    member = Column("member", list(map(str, labels)))
    if len(sites) < len(labels):
        return [member]
    segid, resid, resname, name = (
        Column(*pair) for pair in zip(Site._fields, zip(*sites, strict=True), strict=True)
    )
    segid = segid._replace(detail=len(set(segid.values)) == 1)
    return [
        *([resname] if None in resid.values else [resid, resname, segid]),
        name._replace(detail=not any(name.values)),
        member._replace(detail=len(set(sites)) == len(sites)),
    ]


def _some(count: int, most: int) -> list[int | None]:
    """All positions, or the first and last with None between them."""
    return [*range(count)] if count <= most else [*range(most // 2), None, *range(count - most // 2, count)]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length. If `indexed`, the first is an axis such as the time."""

    columns: Sequence[Column]
    indexed: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def flat(self) -> list[Column]:
        """The columns, with each error as one of its own after its values."""
        found = []
        for column in self.columns:
            found.append(column._replace(error=None))
            if column.error is not None:
                name = "stderr" if column.name == "value" else f"{column.name}_stderr"
                found.append(Column(name, column.error, column.unit))
        return found

    def cells(self) -> list[list[str]]:
        """The headings and the rows as a reader sees them, with the middle of a large table left out."""
        shown = [column for column in self.columns if not column.detail]
        rows = _some(len(self), _MOST_ROWS_ALONG_AXIS if self.indexed else _MOST_ROWS)
        columns = [
            ["…"] * (len(rows) + 1)
            if at is None
            else [shown[at].label, *("…" if row is None else shown[at].cell(row) for row in rows)]
            for at in _some(len(shown), _MOST_COLUMNS)
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def text(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in cells)

    def html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        head, *rows = self.cells() or [[]]
        body = "".join(line(row, "td") for row in rows)
        table = f"<table><thead>{line(head, 'th')}</thead><tbody>{body}</tbody></table>"
        return f'<div style="max-height: 30em; overflow: auto">{table}</div>'

    def dataframe(self) -> Any:
        pandas, columns = require("pandas", "pandas", "to_dataframe()"), self.flat()
        index = pandas.Index(np.array(columns[0].values), name=columns[0].name) if self.indexed else None
        rest = columns[self.indexed :]
        frame = pandas.DataFrame({at: np.array(column.values) for at, column in enumerate(rest)}, index=index)
        frame.columns = [column.name for column in rest]
        frame.attrs["units"] = {column.name: column.unit for column in columns if column.unit}
        return frame


def matrix_table(matrix: Any, labels: Sequence[str], unit: str = "") -> Table:
    """A square matrix, with the same labels for its rows and its columns."""
    columns = [Column(str(label), matrix[:, at], unit) for at, label in enumerate(labels)]
    return Table([Column("member", list(map(str, labels))), *columns], indexed=True)
