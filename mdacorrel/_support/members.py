"""Labels of members that know where in the topology they belong.

A `Member` is a string, so it travels wherever labels do: from an analysis through series and correlation
functions into estimates. Tables and plots by residue read its `site`.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple


class Site(NamedTuple):
    """The residue of a member, and the names of its atoms, such as "N-H"; empty for a whole residue."""

    segid: str
    resid: int
    resname: str
    name: str = ""


class Member(str):
    """The label of an atom, a tuple of atoms or a residue, with its `site`."""

    __slots__ = ("site",)
    site: Site

    def __new__(cls, text: str, site: Site) -> "Member":
        made = super().__new__(cls, text)
        made.site = site
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (str(self), self.site)


def site_of(label: object) -> Site | None:
    """The site of a label, if it has one."""
    return label.site if isinstance(label, Member) else None


def reworded(label: str, text: str) -> str:
    """`text`, with the site of `label`."""
    return Member(text, label.site) if isinstance(label, Member) else text


def joined(atoms: Sequence[str]) -> str:
    """The label of a tuple. It belongs to the residue with most of its atoms, or the first such."""
    text, sites = "-".join(atoms), [atom.site for atom in atoms if isinstance(atom, Member)]
    if len(sites) < len(atoms):
        return text
    residues = [site[:3] for site in sites]
    residue = residues[0] if len(sites) <= 2 else Counter(residues).most_common(1)[0][0]
    return Member(text, Site(*residue, "-".join([site.name for site in sites])))
