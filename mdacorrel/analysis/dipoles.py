"""Dipole moments."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.groups import Compounds, check_compound, sort_into, spread
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support.constants import DEBYE_PER_E_ANGSTROM
from .._support.types import Array
from .base import XYZ, SeriesAnalysis

__all__ = ["Dipole"]

NEUTRAL = 1e-4  # e: a smaller net charge is the rounding of a topology file


def centered_charges(setup: InnerSetup, atoms: Array, starts: Array, mass: bool) -> Array:
    """Charges q' for which each compound's sum of q' r is its dipole about its own centre."""
    charges = setup.charges(atoms)
    net, weights = spread(charges, starts), np.ones(len(atoms))
    if mass and (charged := np.abs(net) > NEUTRAL).any():
        weights[charged] = setup.masses(atoms[charged])
        weights[spread(weights, starts) == 0] = 1
    return np.asarray(charges - net * weights / spread(weights, starts))


class Dipole(SeriesAnalysis):
    """The dipole moment in Debye: the sum of q (r - r0) over the atoms, with r0 their centre.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    compound
        None for the whole group; or "residues", "molecules", "fragments" or "segments" for a member each.
    mass
        Take the centre of mass for r0, and not that of geometry. It matters only with a net charge.
    origin
        Take the origin for r0 (CORREL's OXYZ).
    average
        Give the mean over the members.
    pbc
        Make molecules whole, and bring charged ones of one compound next to each other.
    verbose
        Show a progress bar.
    """

    _name, _unit, _components = "dipole", "D", XYZ
    _summed = False
    """Whether the compounds' dipoles are added up."""

    def __init__(
        self,
        atoms: Any,
        *,
        compound: str | None = None,
        mass: bool = False,
        origin: bool = False,
        average: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        atoms = as_atoms(atoms)
        super().__init__(atoms.universe, np.array(atoms.indices), pbc=pbc, verbose=verbose)
        self._compound = check_compound(compound)
        if self._compound == "atoms":
            raise ValueError(
                'An atom has no dipole. Use compound="residues" or "molecules", or None for all.'
            )
        self._mass, self._origin, self._average = bool(mass), bool(origin), bool(average)

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        atoms, starts, self._members = sort_into(setup.topology, self._atoms, self._compound)
        charges = setup.charges(atoms) if self._origin else centered_charges(setup, atoms, starts, self._mass)
        molecules = setup.topology.molecules[atoms]
        ions = np.abs(np.bincount(molecules, setup.charges(atoms))).max() > NEUTRAL
        compounds = np.repeat(starts, np.diff(starts, append=len(atoms)))
        spanning = (molecules != molecules[compounds]).any()
        group = setup.group(atoms, "together" if ions and spanning else "molecules")
        if self._summed:
            starts, self._members = starts[:1], ["all"]
        self._dipoles = Compounds(group, starts, charges * DEBYE_PER_E_ANGSTROM)
        self._mean_weights = np.ones(len(starts)) if self._average else None

    def _formula(self, view: InnerView) -> Array:
        return self._dipoles.sums(view.positions(self._dipoles.group))

    def _keep_members(self, members: slice) -> None:
        self._dipoles = self._dipoles[members]
