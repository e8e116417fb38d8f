"""Labels of members that know where in the topology they belong.

A `Member` is a string, so it travels wherever labels do: from an analysis through series and correlation
functions into estimates. Tables and plots by residue ask for its `site_of`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Site(NamedTuple):
    """The residue of a member, and the names of its atoms, such as "N-H"; empty for a whole residue.

    A mean over all the residues of one name, such as that of a lipid's carbon, has no `resid`.
    """

    segid: str
    resid: int | None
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


def sites_of(labels: Sequence[str] | None) -> list[list[Any] | None] | None:
    """The sites of some labels as a file stores them; None if no label has one."""
    sites = [None if site is None else list(site) for site in map(site_of, labels or ())]
    return sites if any(sites) else None


def with_sites(labels: Sequence[str], sites: Sequence[Sequence[Any] | None]) -> list[str]:
    """Labels with the sites that `sites_of` gave for them."""
    return [
        Member(text, tuple(Site(*site))) if site else text for text, site in zip(labels, sites, strict=True)
    ]
