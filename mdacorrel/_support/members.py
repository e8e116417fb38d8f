"""Labels of members that know where in the topology they belong.

A `Member` is a string, so it travels wherever labels do: from an analysis through series and correlation
functions into estimates. Tables and plots by residue ask for its `site_of`.
"""

from typing import Any, NamedTuple


class Site(NamedTuple):
    """The residue of a member, and the names of its atoms, such as "N-H"; empty for a whole residue."""

    segid: str
    resid: int
    resname: str
    name: str = ""


class Member(str):
    """The label of an atom, a tuple of atoms or a residue, with the fields of its `Site`."""

    __slots__ = ("where",)
    where: tuple[Any, ...]  # a plain tuple, as there may be a million to make and to pickle

    def __new__(cls, text: str, where: tuple[Any, ...]) -> "Member":
        made = str.__new__(cls, text)
        made.where = where
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (str(self), self.where)


def site_of(label: object) -> Site | None:
    """The site of a label, if it has one."""
    return Site(*label.where) if isinstance(label, Member) else None


def reworded(label: str, text: str) -> str:
    """`text`, with the site of `label`."""
    return Member(text, label.where) if isinstance(label, Member) else text
