"""Sums over many like groups, which CHARMM calls a prototype set."""

from __future__ import annotations

from typing import Any

import numpy as np
from MDAnalysis.core.groups import Atom

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.groups import Compounds, Group, check_compound, sort_into, spread
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support.messages import warn_ignored
from .._support.types import Array
from .base import XYZ, SeriesAnalysis
from .dipoles import centered_charges, charged_sets, warn_of_free_ions

__all__ = ["GroupDipole", "GroupVelocity"]


class _Groups(SeriesAnalysis):
    """A vector for each of several groups, which may overlap."""

    _components = XYZ

    def __init__(
        self,
        groups: Any,
        *,
        compound: str | None = "residues",
        mass: bool = False,
        total: bool = True,
        average: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        listed = isinstance(groups, list | tuple) and len(groups) > 0 and not isinstance(groups[0], Atom)
        parts = [as_atoms(group) for group in (groups if listed else [groups])]
        atoms = np.concatenate([part.indices for part in parts])
        super().__init__(common_universe(parts), atoms, pbc=pbc, verbose=verbose)
        self._numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts]) if listed else None
        self._compound, self._mass = check_compound(compound), bool(mass)
        self._total, self._average = bool(total) and not average, bool(average)
        if listed and compound != "residues":
            warn_ignored(f"compound={compound!r}", "on a list, whose groups are taken as they are")

    def _sort(self, setup: InnerSetup) -> tuple[Array, Array]:
        """The atoms in runs, one for each group, and where each starts."""
        kept = setup.keeps(self._atoms)
        atoms = self._atoms[kept]
        if self._numbers is None:
            atoms, starts, labels = sort_into(setup.topology, atoms, self._compound)
        else:
            starts = np.unique(self._numbers[kept], return_index=True)[1]
            labels = setup.labels(atoms[starts])
        self._members = ["sum"] if self._total else labels
        self._mean_weights = np.ones(len(starts)) if self._average else None
        return atoms, starts

    def _evaluate(self, view: InnerView) -> Array:
        values = super()._evaluate(view)
        return values.sum(1, keepdims=True) if self._total else values


class GroupDipole(_Groups):
    """The sum of the dipole moments of several groups in Debye, each taken about its own centre.

    It differs from the `Dipole` of all their atoms only if groups are charged.

    Parameters
    ----------
    groups
        A list of AtomGroups; or one group or Universe, which `compound` divides.
    compound
        "residues", "molecules", "fragments" or "segments".
    mass
        Take the centre of mass of each group, and not that of geometry.
    total, average
        ``total=False`` gives a member for each group, and ``average=True`` their mean, in place of the sum.
    pbc
        Make each group whole across the periodic boundary.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> GroupDipole(water, compound="residues").run().results.series
    """

    _name, _unit = "group dipole", "D"

    def _setup(self, setup: InnerSetup) -> None:
        atoms, starts = self._sort(setup)
        charges = centered_charges(setup, atoms, starts, self._mass) * setup.dipole_factor
        self._dipoles = Compounds(charged_sets(setup, atoms, starts), starts, charges)
        warn_of_free_ions(setup, self._dipoles.group)

    def _formula(self, view: InnerView) -> Array:
        return self._dipoles.sums(view.positions(self._dipoles.group))


class GroupVelocity(_Groups):
    """The sum of the velocities of the centres of several groups, in Å/ps.

    The arguments are those of `GroupDipole`.

    Examples
    --------
    >>> GroupVelocity(water, compound="residues", mass=True).run().results.series
    """

    _name, _unit, _needs = "group velocity", "Å/ps", ("velocities",)

    def _setup(self, setup: InnerSetup) -> None:
        atoms, starts = self._sort(setup)
        weights = setup.masses(atoms) if self._mass else np.ones(len(atoms))
        if not (totals := spread(weights, starts)).all():
            raise ValueError(f"{setup.topology.describe(atoms[totals == 0])} have no mass. Leave them out.")
        self._centers = Compounds(Group(atoms), starts, weights / totals)

    def _formula(self, view: InnerView) -> Array:
        return self._centers.sums(view.velocities(self._centers.group.atoms))
