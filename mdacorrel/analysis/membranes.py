"""Flat bilayers: their two leaflets, and the order of their lipids' bonds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.elements import numbered
from .._atoms.groups import ONE_SET, Group
from .._atoms.setup import InnerSetup
from .._atoms.topology import System
from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.assumptions import in_history
from .._support.members import Member, Site
from .._support.messages import check_choice, warn
from .._support.types import Array
from ..frames.block import Block
from ..geometry.periodic import Box
from ..geometry.vectors import dot
from ..geometry.whole import molecule_numbers
from ..relaxation._coefficients import from_samples
from ..results import ByMember
from ._tuples import Linked
from .base import XYZ

__all__ = ["LipidOrder", "find_leaflets"]


def find_leaflets(heads: Any, normal: str = "z") -> tuple[Any, Any]:
    """The lipids of the upper and of the lower leaflet of a flat bilayer, as AtomGroups of whole molecules.

    A lipid belongs to the side of the bilayer's middle on which its head lies, in the frame on which the
    Universe stands. The faces of the box may cut the bilayer anywhere.

    Parameters
    ----------
    heads
        An AtomGroup with one or more atoms of each lipid's head, such as ``u.select_atoms("name P")``.
    normal
        The axis across the bilayer.
    """
    check_choice("normal", normal, XYZ)
    heads = as_atoms(heads)
    universe = heads.universe
    system = System(universe, frame := Block.of_positions(universe.atoms.positions, universe.dimensions))
    lipids = np.flatnonzero(np.isin(system.molecules, system.molecules[heads.indices]))
    group = Group.of(system, lipids, box := Box.of(frame.cells), ONE_SET, None)
    group = group.sparing_filled(frame.fields["positions"], box)
    heights = group.place(frame.fields["positions"], box)[0, :, XYZ.index(normal)]
    owners, is_head = (
        np.unique(system.molecules[lipids], return_inverse=True)[1],
        np.isin(lipids, heads.indices),
    )
    tops, middles = (
        np.bincount(owners, heights * part) / np.bincount(owners, part) for part in (is_head, lipids >= 0)
    )
    upper = tops > (tops.min() + tops.max()) / 2
    for _ in range(10):  # halfway between the leaflets, however many lipids each has
        if upper.any() and not upper.all():
            upper = tops > (tops[upper].mean() + tops[~upper].mean()) / 2
    if upper.all() or not upper.any():
        raise ValueError(
            f"The {len(tops)} heads do not lie in two layers along {normal}. Select both leaflets."
        )
    if (astray := np.where(upper, tops < middles, tops > middles)).mean() > 0.05:
        warn(
            f"{astray.sum()} of {len(tops)} lipids have their heads towards the middle, so this does not "
            f"seem to be one flat bilayer across {normal}. Check the heads and normal=; for a curved "
            "membrane, use MDAnalysis' LeafletFinder."
        )
    return universe.atoms[lipids[upper[owners]]], universe.atoms[lipids[~upper[owners]]]


@dataclass(frozen=True, eq=False)
class _Tally:
    rows: tuple[Array, ...]
    """For each block, the (frames, carbons) means."""
    sums: Array
    """Of each bond, over the frames."""

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(self.rows + other.rows, self.sums + other.sums)


class LipidOrder(Linked):
    """The order parameter S = <3 cos² θ - 1> / 2 of each carbon, for the angle θ of its bonds to the normal.

    The mean is over the frames, the lipids and the carbon's hydrogens. S is negative for an ordered chain,
    and papers plot -S. Carbons are told apart by the names of their residues and atoms, and are listed
    chain by chain.

    Parameters
    ----------
    *groups
        The bonds, each with its carbon first, from `find_bonds` or in any form that `TupleSeries` takes.
    normal
        The axis across the bilayer.
    hydrogens
        Give a member for each hydrogen, and not for each carbon.
    pbc
        Use minimum images.
    verbose
        Show a progress bar.

    Attributes
    ----------
    results.order
        An `Estimate` for each carbon. Its error comes from the differences between the lipids.
    results.series, results.timeseries
        Each carbon's mean over the lipids in every frame, which shows whether the bilayer has settled.

    Examples
    --------
    >>> LipidOrder(find_bonds(lipids, "C3?*", "H")).run().results.order.plot()  # doctest: +SKIP
    """

    _size, _name = 2, "order parameter"

    def __init__(
        self,
        *groups: Any,
        normal: str = "z",
        hydrogens: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, pbc=pbc, verbose=verbose)
        check_choice("normal", normal, XYZ)
        self._normal, self._hydrogens = XYZ.index(normal), bool(hydrogens)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        self._link(setup)
        system = setup.topology
        if (system.elements[self._atoms[:, 0]] == "H").all():
            self._atoms = self._atoms[:, ::-1]
        carbons, others = self._atoms.T
        if (labels := system.column("names", carbons)) is None:
            raise ValueError(
                "The topology has no atom names to tell the carbons apart. Add them with "
                'universe.add_TopologyAttr("names", names).'
            )
        if self._hydrogens:
            labels = labels + "-" + setup.universe.atoms.names[others]
        kinds = system.column("resnames", carbons)
        members, numbers = numbered(labels if kinds is None else kinds + ":" + labels)
        firsts = np.unique(numbers, return_index=True)[1]
        if kinds is not None:
            sites = [Site("", None, str(kinds[at]), str(labels[at])) for at in firsts]
            members = [Member(text, tuple(site)) for text, site in zip(members, sites, strict=True)]
        # A topology may list the start of one chain before the rest of another.
        examples = carbons[firsts]
        chains = molecule_numbers(system.chemical_bonds(examples), system.n_atoms)[examples]
        listed = np.argsort(numbered(chains)[1], kind="stable")
        self._members, self._carbons = [members[at] for at in listed], np.argsort(listed)[numbers]
        self._order = np.argsort(self._carbons, kind="stable")
        self._counts = np.bincount(self._carbons)
        self._lipids = system.molecules[carbons]
        setup.note(f"{len(carbons)} bonds against the {XYZ[self._normal]} axis")

    def _evaluate(self, view: InnerView) -> Any:
        (bonds,) = self._bonds(view)
        squares = dot(bonds, bonds)
        if not (valid := (squares > 0).all(1)).all():
            raise ValueError(
                f"A bond has no length, or none that is a number, in frame {view.frames[valid.argmin()]}. If "
                "the simulation blew up, end before it with stop=."
            )
        values = 1.5 * bonds[:, :, self._normal] ** 2 / squares - 0.5
        sums = np.add.reduceat(values[:, self._order], np.cumsum(self._counts) - self._counts, axis=1)
        return _Tally((sums / self._counts,), values.sum(0))

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        found = super()._finish(np.concatenate(result.rows)[:, :, None], joined)
        means, assumptions, estimates = result.sums / len(joined.frames), in_history(self._history), []
        for carbon, member in enumerate(self._members or ()):
            bonds = self._carbons == carbon
            lipids = np.unique(self._lipids[bonds], return_inverse=True)[1]
            sums, counts = np.bincount(lipids, means[bonds]), np.bincount(lipids)
            without = (sums.sum() - sums) / (counts.sum() - counts) if len(sums) > 1 else []
            samples = np.append(sums.sum() / counts.sum(), without)
            estimates.append(
                from_samples(samples, "S", "", "members", assumptions=assumptions, member=member)
            )
        return {"order": ByMember(estimates), **found}
