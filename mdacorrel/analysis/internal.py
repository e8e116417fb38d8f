"""Internal coordinates: distances, angles and torsions."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.view import InnerView
from .._engine.job import Joined
from .._support.messages import warn_ignored
from .._support.types import Array
from ..geometry.internal import angle, mean_angle, torsion
from ..geometry.vectors import norm
from ._tuples import Linked

__all__ = ["Angle", "Bond", "Dihedral", "Distance", "Improper"]


class Distance(Linked):
    """The distance in Å within each pair of atoms.

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    whole
        Measure between two atoms of one molecule through that molecule, however far apart they are, as for a
        chain's end-to-end distance. Atoms of different molecules still take the minimum image, and so do
        those of a molecule that is bonded to its own image, such as an endless sheet.

    Examples
    --------
    >>> ends = u.select_atoms("name CA")[[0, -1]]
    >>> Distance(ends).run().results.series.histogram().plot()
    """

    _size, _name, _unit, _any_distance = 2, "distance", "Å", True

    def _formula(self, view: InnerView) -> Array:
        return norm(*self._bonds(view))

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        self._check_lengths(result)
        return super()._finish(result, joined)


class Bond(Distance):
    """The length in Å of each bond. The atoms need not be bonded in the topology.

    Examples
    --------
    >>> Bond(find_bonds(u, "CA", "CB")).run().results.series.mean()
    """

    _name, _any_distance = "bond length", False


class Angle(Linked):
    """The angle in degrees at the middle one of three atoms. It takes the arguments of `Distance`.

    Examples
    --------
    >>> Angle(trp.atoms.select_atoms("name N", "name CA", "name C")).run().results.series.mean()
    """

    _size, _name, _unit = 3, "angle", "deg"

    def _formula(self, view: InnerView) -> Array:
        first, second = self._bonds(view)
        return angle(-first, second)


class Dihedral(Linked):
    """The torsion of four atoms in degrees, from -180 to 180, with IUPAC's sign.

    It takes the arguments of `Distance`, and:

    Parameters
    ----------
    circular
        For `average`: take each angle within 180 degrees of the members' circular mean, so that 179 and -179
        give 180. False gives CORREL's arithmetic mean, which for these is 0.

    Examples
    --------
    >>> Dihedral([trp.phi_selection(), trp.psi_selection()]).run().results.series.circular_mean()
    """

    _size, _name, _unit = 4, "dihedral", "deg"

    def __init__(
        self,
        *groups: Any,
        average: bool = False,
        circular: bool = True,
        whole: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, whole=whole, pbc=pbc, verbose=verbose)
        self._circular = bool(circular)
        if not (circular or average):
            warn_ignored("circular=False", "without average=True")

    def _formula(self, view: InnerView) -> Array:
        return torsion(*self._bonds(view))

    def _mean(self, values: Array, weights: Array) -> Array:
        if not self._circular:
            return super()._mean(values, weights)
        return np.asarray(mean_angle(values[:, :, 0], weights)[:, None, None])


class Improper(Dihedral):
    """The improper torsion of four atoms in the order given, which is their `Dihedral`.

    Examples
    --------
    >>> Improper(trp.atoms.select_atoms("name CA", "name N", "name C", "name CB")).run().results.series
    """

    _name = "improper"
