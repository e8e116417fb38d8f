"""`ByMember`: a tuple with a result for each atom, bond, residue or molecule."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from .._support.conversion import for_time
from .._support.members import Site, site_of
from ..plotting._members import Profile, profiles
from ..plotting._notes import add_notes
from ._as_table import Column, Table, member_columns
from ._base import Result, assumptions_of, is_estimate, notes_of, page, table_of, warnings_of

T = TypeVar("T")
_MOST_LISTED = 5


def concerning(warnings: Iterable[tuple[str | None, Iterable[str]]]) -> tuple[str, ...]:
    """Each of the members' warnings once, with the labels of those that it concerns."""
    concerned: dict[str, list[str | None]] = {}
    for member, messages in warnings:
        for message in messages:
            concerned.setdefault(message, []).append(member)

    def listed(members: list[str | None]) -> str:
        more = f" and {len(members) - _MOST_LISTED} more" if members[_MOST_LISTED:] else ""
        return (
            ""
            if members[0] is None
            else f" This concerns {', '.join(map(str, members[:_MOST_LISTED]))}{more}."
        )

    return tuple(message + listed(members) for message, members in concerned.items())


class ByMember(tuple[T, ...], Result):
    """A tuple with a result for each member. It prints as a table, and plots against the sequence.

    An attribute of the results is gathered over the members: ``s2.value`` and ``s2.stderr`` are arrays, and
    ``rates.r1`` is a `ByMember` of estimates. So are `resid`, `resname` and `segid`, where the members came
    from a topology. A slice, a list of positions or a mask gives a `ByMember`, and a label one result.

    Examples
    --------
    >>> s2 = mc.order_parameter(Vector(find_bonds(u, "N", "H")).run(orient="backbone"))
    >>> s2.resid, s2.value, s2.stderr
    >>> s2[s2.resname != "GLY"].plot()
    """

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self.members:
                raise KeyError(f"No member is labelled {key!r}; the first are {', '.join(self.members[:3])}.")
            key = self.members.index(key)
        if isinstance(key, list | np.ndarray) and np.ndim(key) == 1:
            return ByMember([self[at] for at in np.arange(len(self))[key].tolist()])
        found = super().__getitem__(key)
        return ByMember(found) if isinstance(key, slice) else found

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not self:
            raise AttributeError(f"'ByMember' object has no attribute {name!r}")
        if name in Site._fields and name != "name":
            sites = list(map(site_of, self.members))
            if None in sites:
                raise AttributeError(f"These members have no {name}: they did not come from a topology.")
            return np.array([getattr(site, name) for site in sites])
        found = [getattr(result, name) for result in self]
        if callable(found[0]):
            raise AttributeError(f"{name}() belongs to each member's result, as in results[0].{name}().")
        if all(isinstance(x, Result) and hasattr(x, "member") for x in found):
            return ByMember(found)
        if all(isinstance(x, str) for x in found) and len(set(found)) == 1:
            return found[0]
        plain = all(isinstance(x, numbers.Real) for x in found) or name == "interval"
        return np.array(found, dtype=np.float64) if plain else tuple(found)

    @property
    def members(self) -> tuple[str, ...]:
        """The label of each member."""
        return tuple(getattr(result, "member", None) or str(at) for at, result in enumerate(self))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, with the members that it concerns."""
        return concerning(zip(self.members, map(warnings_of, self), strict=True))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What had to be assumed on the way to these numbers."""
        return tuple(dict.fromkeys(line for result in self for line in assumptions_of(result)))

    def to(self, unit: str) -> ByMember[T]:
        """The same estimates in another unit, such as "ns"."""
        results: Sequence[Any] = self
        return ByMember([result.to(unit) for result in results])

    def _quantities(self) -> list[Column]:
        results: Sequence[Any] = self
        found = []
        for cells in zip(*(table_of(result).columns for result in results), strict=True):
            if len({(cell.name, cell.heading, cell.unit, len(cell.values)) for cell in cells}) > 1:
                raise ValueError("These results differ in kind or unit, so they make no table.")
            error = None if cells[0].error is None else np.array([cell.error[0] for cell in cells])
            found.append(cells[0]._replace(values=[cell.values[0] for cell in cells], error=error))
        return found

    def _table(self) -> Table:
        warned = [" ".join(warnings_of(result)) for result in self]
        *place, label = member_columns(self.members)
        quantities = self._quantities()
        columns = [*place, *quantities, label] if place else [label, *quantities]
        return Table([*columns, Column("warnings", warned, detail=True)])

    def _marked(self) -> Table:
        """The table with a star for each member that has a warning."""
        stars = ["*" if warnings_of(result) else "" for result in self]
        return Table([*self._table().columns, Column("", stars, detail=not any(stars))])

    def _title(self) -> str:
        names = [column.heading or column.name for column in self._quantities() if column.error is not None]
        return f"{', '.join(names) or 'Results'} of {len(self)} members"

    def __repr__(self) -> str:
        return "\n".join([self._marked().text(), *notes_of(self)]) if self else "ByMember(())"

    def _repr_html_(self) -> str:
        return page(self._title(), self._marked(), self)

    def _state(self) -> dict[str, Any]:
        return {"results": tuple(self)}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(state["results"])

    def plot(
        self,
        ax: Any = None,
        *,
        unit: str | None = None,
        time_unit: str | None = None,
        notes: bool = True,
        **style: Any,
    ) -> Any:
        """Draw the values against the sequence, with bars of one standard error, and return the axes.

        A member with a warning has an open marker. Results of several numbers, such as NMR rates, get a panel
        for each, and `ax` is then as many axes.

        Parameters
        ----------
        unit
            The unit to show, such as "µm²/s".
        time_unit
            The unit of those values that are times or their inverse, such as "ns".
        notes
            Write the warnings and assumptions under the plot.
        **style
            Goes to matplotlib's ``errorbar``.
        """
        if unit is not None and not all(map(is_estimate, self)):
            raise ValueError("unit= is for one quantity. Choose it first, as in rates.r1.plot(unit=...).")
        columns = (self if unit is None else self.to(unit))._quantities()
        if time_unit is not None and unit is None:
            columns = [x.to(for_time(x.unit, time_unit) or x.unit) for x in columns]
        panels = [Profile(x.label, x.values, x.error) for x in columns if x.error is not None]
        if not panels:
            raise ValueError("These results hold no estimates, so there is nothing to draw.")
        doubtful = [bool(warnings_of(result)) for result in self]
        ax = profiles(self.members, panels, doubtful, ax=ax, **style)
        return add_notes(ax, notes_of(self) if notes else ())
