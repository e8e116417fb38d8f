"""Several results under their names, as an analysis holds them."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from ._base import Result, columns_of, is_estimate, page, table_of, warnings_of
from ._by_member import ByMember
from ._table import Column, Table


def _numbers(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The numbers in a value and in the containers within it, each under a name."""
    if isinstance(value, numbers.Real):
        yield name, value
    elif isinstance(value, ByMember):
        for label, each in zip(value.members, value, strict=True):
            yield from _numbers(f"{name} {label}", each)
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from _numbers(f"{name} {'-'.join(map(str, key)) if isinstance(key, tuple) else key}", each)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"array of shape {value.shape}"
    text = value._title() if isinstance(value, Result) else repr(value)
    return text if len(text) <= 150 else text[:149] + "…"


class MappedResult(Result):
    """What makes a mapping of names to results a `Result` itself."""

    __slots__ = ()

    def _state(self) -> dict[str, Any]:
        return dict(cast("Mapping[str, Any]", self))

    def _table(self) -> Table:
        """A row for each number if any has an error; else the table of the first result."""
        entries = self._state()
        found = [
            pair for name, x in entries.items() if not isinstance(x, ByMember) for pair in _numbers(name, x)
        ]
        if not any(is_estimate(x) for _, x in found):
            first = next((x for x in entries.values() if isinstance(x, Result)), None)
            if first is not None:
                return table_of(first)
            if not entries:
                raise ValueError("There are no results yet. Call run() first.")
            lengths = [len(x) for x in entries.values() if isinstance(x, np.ndarray) and x.ndim == 1]
            return Table(columns_of(entries, lengths[0] if lengths else 1))
        names, values = zip(*(pair for entry in entries.items() for pair in _numbers(*entry)), strict=True)
        low, high = zip(*(getattr(x, "interval", (np.nan, np.nan)) for x in values), strict=True)
        return Table(
            [
                Column("quantity", names),
                Column(
                    "value", list(map(float, values)), error=[getattr(x, "stderr", np.nan) for x in values]
                ),
                Column("low", low),
                Column("high", high),
                Column("unit", [getattr(x, "unit", "") for x in values]),
                Column("warnings", [" ".join(warnings_of(x)) for x in values], detail=True),
            ],
            indexed=True,
        )

    def _title(self) -> str:
        return f"Results: {', '.join(self._state())}"

    def _repr_html_(self) -> str:
        entries = self._state()
        listing = [Column("name", list(entries)), Column("holds", list(map(_brief, entries.values())))]
        return page("Results", Table(listing), self)


class NamedResults(dict[str, Any], MappedResult):
    """Results by name, which are attributes too: an analysis' `results`, as `load` gives them back.

    Examples
    --------
    >>> mc.save(Gyration(u).run(), "size.npz")
    >>> mc.load("size.npz").series
    """

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"These results have no {name!r}; they are {', '.join(self)}.")
        return self[name]
