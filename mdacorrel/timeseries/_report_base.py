"""What the reports on a series have in common."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .._support.types import Array
from ..results._as_table import Table, member_columns
from ..results._base import Result, assumed_lines, columns_of
from ._core import Core


def per_column(values: Array) -> Any:
    """Values of shape (members, components) without the axes of length 1: a number for a scalar series."""
    squeezed = np.squeeze(values)
    return squeezed.item() if squeezed.ndim == 0 else squeezed


def about(series: Core[Any], *others: Core[Any], by_member: bool = False) -> dict[str, Any]:
    """The keywords of a `Report` on each column of a series, or on each member."""
    assumed = dict.fromkeys(line for each in (series, *others) for line in each.assumptions)
    if by_member:
        return {"assumptions": tuple(assumed), "_rows": series.members}
    units = () if series._units is None else series.units
    return {"assumptions": tuple(assumed), "_rows": series.column_labels, "_row_units": units}


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """A frozen result that prints on a line or two, however many members it covers."""

    assumptions: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    _rows: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    _row_units: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def _shown(self) -> dict[str, Any]:
        """The fields that make up the table."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def _table(self) -> Table:
        shown = self._shown()
        if self._row_units and "unit" in shown:
            shown["unit"] = np.array(self._row_units)
        count = len(self._rows) or max(map(np.size, shown.values()))
        return Table([*(member_columns(self._rows) if self._rows[1:] else ()), *columns_of(shown, count)])

    def __repr__(self) -> str:
        shown = Report._shown(self)
        text = f"{type(self).__name__}({', '.join(f'{name}={_brief(x)}' for name, x in shown.items())})"
        return text + assumed_lines(self)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=4, threshold=8, edgeitems=2, separator=", ").split())
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
