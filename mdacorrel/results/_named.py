"""Several results under their names, as an analysis holds them."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

import numpy as np

from ._as_table import Column, Table
from ._base import Result, columns_of, is_estimate, notes_of, page, state_of, table_of, warnings_of
from ._by_member import ByMember


def numbers_in(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The numbers in a value and in the containers and results within it, each under a name."""
    parts: Iterable[tuple[Any, Any]] = ()
    if isinstance(value, numbers.Real):
        yield name, value
    elif isinstance(value, ByMember):
        parts = zip(value.members, value, strict=True)
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, Result) and dataclasses.is_dataclass(value):
        parts = [(key, x) for key, x in state_of(value).items() if key[0] != "_" and isinstance(x, Result)]
    for key, each in parts:
        yield from numbers_in(
            each, f"{name} {'-'.join(map(str, key)) if isinstance(key, tuple) else key}".strip()
        )


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"array of shape {value.shape}"
    if isinstance(value, Mapping):
        text = f"for {', '.join(map(str, value))}"
    else:
        text = value._title() if isinstance(value, Result) else repr(value)
    return text if len(text) <= 150 else text[:149] + "…"


class MappedResult(Result):
    """What makes a mapping of names to results a `Result` itself."""

    __slots__ = ()

    def _state(self) -> dict[str, Any]:
        return dict(cast("Mapping[str, Any]", self))

    def _table(self) -> Table:
        """The table of the first result, if that is the only one by member or no number has an error.

        Otherwise a row for each number.
        """
        entries = self._state()
        if not entries:
            raise ValueError("There are no results yet. Call run() first.")
        found = list(numbers_in(entries))
        first = next((x for x in entries.values() if isinstance(x, Result)), None)
        only_by_member = (
            isinstance(first, ByMember) and sum(isinstance(x, ByMember) for x in entries.values()) == 1
        )
        if first is not None and (only_by_member or not any(is_estimate(x) for _, x in found)):
            return table_of(first)
        if not any(is_estimate(x) for _, x in found):
            lengths = [len(x) for x in entries.values() if isinstance(x, np.ndarray) and x.ndim == 1]
            return Table(columns_of(entries, lengths[0] if lengths else 1))
        names, values = zip(*found, strict=True)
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

    def __str__(self) -> str:
        entries = self._state()
        width = max(map(len, entries), default=0)
        return (
            "\n".join([*(f"{name:{width}}  {_brief(x)}" for name, x in entries.items()), *notes_of(self)])
            or "{}"
        )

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
