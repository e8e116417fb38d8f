"""Internal coordinates: distances, angles and torsions."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.view import InnerView
from .._support.types import Array
from ..geometry.internal import angle, mean_angle, torsion
from ..geometry.vectors import norm
from .base import TupleSeries

__all__ = ["Angle", "Bond", "Dihedral", "Distance", "Improper"]


class Distance(TupleSeries):
    """The distance in Å within each pair of atoms. It takes the arguments of `TupleSeries`."""

    _size, _name, _unit = 2, "distance", "Å"

    def _formula(self, view: InnerView) -> Array:
        return norm(*view.bonds(self._atoms))


class Bond(Distance):
    """The length in Å of each bond. The atoms need not be bonded in the topology."""

    _name = "bond length"


class Angle(TupleSeries):
    """The angle in degrees at the middle one of three atoms. It takes the arguments of `TupleSeries`."""

    _size, _name, _unit = 3, "angle", "deg"

    def _formula(self, view: InnerView) -> Array:
        first, second = view.bonds(self._atoms)
        return angle(-first, second)


class Dihedral(TupleSeries):
    """The torsion of four atoms in degrees, from -180 to 180, with IUPAC's sign.

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    circular
        For `average`: take each angle within 180 degrees of the members' circular mean, so that 179 and -179
        give 180. False gives CORREL's arithmetic mean, which for these is 0.
    """

    _size, _name, _unit = 4, "dihedral", "deg"

    def __init__(
        self,
        *groups: Any,
        average: bool = False,
        circular: bool = True,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, pbc=pbc, verbose=verbose)
        self._circular = bool(circular)

    def _formula(self, view: InnerView) -> Array:
        return torsion(*view.bonds(self._atoms))

    def _mean(self, values: Array, weights: Array) -> Array:
        if not self._circular:
            return super()._mean(values, weights)
        return np.asarray(mean_angle(values[:, :, 0], weights)[:, None, None])


class Improper(Dihedral):
    """The improper torsion of four atoms in the order given, which is their `Dihedral`."""

    _name = "improper"
