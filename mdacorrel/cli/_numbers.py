"""The numbers that a command has reported, as the table that --numbers writes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..results import Result
from ..results._as_table import Column, Table

_WHOSE = ("selection", "segid", "resid", "resname", "member")


@dataclass(frozen=True, eq=False)
class Numbers(Result):
    """A row for each of a `Report`'s records."""

    records: Sequence[Mapping[str, Any]]

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(line for record in self.records for line in record["assumptions"]))

    def _column(self, name: str, missing: Any = "") -> list[Any]:
        return [missing if record.get(name) is None else record[name] for record in self.records]

    def _title(self) -> str:
        return ", ".join(dict.fromkeys(self._column("name")))

    def _table(self) -> Table:
        whose = [Column(name, self._column(name)) for name in _WHOSE]
        intervals = self._column("interval", (math.nan, math.nan))
        return Table(
            [
                *(column for column in whose if set(column.values) - {""}),
                Column("quantity", self._column("name")),
                Column("value", self._column("value"), error=self._column("stderr", math.nan)),
                Column("low", [low for low, _ in intervals]),
                Column("high", [high for _, high in intervals]),
                Column("unit", self._column("unit")),
                Column("method", self._column("method")),
                Column("warnings", [" ".join(lines) for lines in self._column("warnings")]),
            ]
        )
